"""The `gridahead` command: its subcommands, and how a failure becomes a message and an exit status."""

import io
import sys
import traceback
from collections.abc import Sequence
from typing import Annotated

import typer

from gridahead.cli import bill, data, model_versions, operations, planning, studies
from gridahead.common.errors import InputError, explain
from gridahead.common.logs import logging_to_stderr, tell
from gridahead.common.own_process import claim_process

# The commands' files import nothing heavy, so that --help is quick.
COMMANDS = (
    *data.COMMANDS,
    *planning.COMMANDS,
    model_versions.models,
    bill.bill,
    *studies.COMMANDS,
    *operations.COMMANDS,
)
FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for _command in COMMANDS:
    app.command(epilog="With --debug, a failure shows its traceback.")(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"gridahead {version('gridahead')}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"]})
def _options(
    debug: Annotated[bool, typer.Option("--debug", help="Show tracebacks and Prefect's log.")] = False,
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Tells a site with solar, a battery and flexible loads what to do tomorrow. Start with `gridahead demo`."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command. The status is 0 when its result was written, 2 for bad input, and 1 otherwise."""
    if arguments is None:
        claim_process()
    words = list(sys.argv[1:] if arguments is None else arguments)
    debug = "--debug" in words  # taken out here, so that it may stand before or after any command
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a name that the terminal lacks must not fail the run
    try:
        with logging_to_stderr(debug):
            app([word for word in words if word != "--debug"], prog_name="gridahead")
    except SystemExit as leaving:
        if leaving.code == INTERRUPTED:
            tell("Interrupted.")
            return FAILED
        return int(leaving.code or 0)
    except Exception as error:
        if debug:
            traceback.print_exc()
        tell(f"Error: {explain(error)}")
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    return 0
