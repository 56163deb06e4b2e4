import re
import sys
from typing import Annotated, Any

import typer

import gridahead
from gridahead.cli.console import show_warnings
from gridahead.common.errors import InputError
from gridahead.common.logs import tell

_SETTING = re.compile(
    r"`(column|unit|timezone|stamps|date_order|meter|sheet|time_column|decimal|encoding)(?:: (.*?))?`"
)


def _text(metavar: str, meaning: str) -> Any:
    return typer.Option(metavar=metavar, help=meaning)


def read(
    file: Annotated[str, typer.Argument(metavar="FILE", help="CSV, TSV, xlsx, JSON, NEM12 or Green Button; or a zip.")],
    column: Annotated[str | None, _text("C", "A name or a position from 1; or a sensor or channel.")] = None,
    unit: Annotated[str | None, _text("U", "Like kW, W, kWh, Wh or per_MWh.")] = None,
    timezone: Annotated[str | None, _text("Z", "For stamps without an offset, like Europe/Berlin or UTC+10.")] = None,
    stamps: Annotated[str | None, _text("start|end", "Which edge of its interval a stamp marks.")] = None,
    date_order: Annotated[str | None, _text("dmy|mdy", "For dates like 01/02/2024.")] = None,
    meter: Annotated[str | None, _text("M", "Only the rows that name this meter.")] = None,
    sheet: Annotated[str | None, _text("S", "Only this sheet, or this file of an archive.")] = None,
    counter: Annotated[bool | None, typer.Option(help="Whether the values are a running total.")] = None,
    time_column: Annotated[str | None, _text("C", "Where a file has several columns of times.")] = None,
    decimal: Annotated[str | None, _text(".|,", "For numbers like 1,234.")] = None,
    encoding: Annotated[str | None, _text("E", "Like cp1251.")] = None,
) -> None:
    """Show how a file is understood: CSV on stdout, and what was assumed on stderr."""
    choices: dict[str, Any] = {"stamps": stamps, "date_order": date_order, "decimal": decimal}
    try:
        result = gridahead.read(
            file,
            column=column,
            unit=unit,
            timezone=timezone,
            meter=meter,
            sheet=sheet,
            counter=counter,
            time_column=time_column,
            encoding=encoding,
            **choices,
        )
    except InputError as error:
        raise InputError(_with_flags(str(error))) from error
    for note in result.notes:
        tell(f"{note[0].upper()}{note[1:]}.".replace("set `counter: false`", "give --no-counter"))
    show_warnings(map(_with_flags, result.warnings))
    lines = (
        f"{time.isoformat()},{f'{value + 0.0:.12g}' if value == value else ''}\n"
        for time, value in zip(result.values.index, result.values.tolist(), strict=True)
    )
    sys.stdout.write("time,value\n")
    sys.stdout.writelines(lines)


def _with_flags(message: str) -> str:
    """A message names the keys of site.yaml. Here they are flags."""
    flags = dict.fromkeys(f"--{key.replace('_', '-')}" for key, _ in _SETTING.findall(message))
    return f"{message} (With `read`: {', '.join(flags)}.)" if flags else message
