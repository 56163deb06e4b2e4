"""The commands and their options, from the Typer app."""

from typing import Any

import typer

from gridahead.cli.main import app
from tools.reference.markdown import link, paragraphs, table


def commands() -> list[str]:
    group: Any = typer.main.get_command(app)
    overview = [(link(name, f"`{name}`"), paragraphs(each.help)[0]) for name, each in group.commands.items()]
    parts = ["## All commands", table(["Command", "What it does"], overview)]
    for name, command in group.commands.items():
        rows = [(f"`{_as_typed(each)}`", _meaning(each)) for each in command.params]
        parts += [f"## `{name}`", f"```text\n{_usage(name, command.params)}\n```", " ".join(paragraphs(command.help))]
        parts.append(table(["Argument or option", "Meaning"], rows))
    return parts


def _is_argument(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "argument")


def _as_typed(parameter: Any) -> str:
    if _is_argument(parameter):
        return str(parameter.metavar.strip("[]"))
    flags = ", ".join([*parameter.opts, *parameter.secondary_opts])
    return flags if parameter.is_flag else f"{flags} {parameter.metavar}"


def _usage(name: str, parameters: list[Any]) -> str:
    words = [_as_typed(each) if each.required else f"[{_as_typed(each)}]" for each in parameters if _is_shown(each)]
    options = [] if all(map(_is_shown, parameters)) else ["[OPTIONS]"]
    return " ".join(["gridahead", name, *words, *options])


def _is_shown(parameter: Any) -> bool:
    return _is_argument(parameter) or parameter.required


def _meaning(parameter: Any) -> str:
    default = parameter.default
    if default is None or isinstance(default, bool):
        return str(parameter.help)
    return f"{parameter.help} Default: `{f'{default:g}' if isinstance(default, float) else default}`."
