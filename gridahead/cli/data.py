"""The commands that read a site's files."""

import re
import sys
from collections.abc import Sequence
from typing import Annotated, Any

import typer

import gridahead
from gridahead.cli.console import show_warnings, working
from gridahead.cli.parameters import SitePath, option
from gridahead.common.errors import InputError
from gridahead.common.logs import tell


def init(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="The new site's folder.")],
    files: Annotated[list[str] | None, typer.Argument(metavar="[FILE...]", help="Default: those in DIR/data.")] = None,
    timezone: Annotated[str | None, option("Z", "The site's, like Europe/Berlin.")] = None,
    location: Annotated[str | None, option("LAT,LON", "Like 48.14,11.58.")] = None,
    country: Annotated[str | None, option("CC", "For public holidays, like DE.")] = None,
    currency: Annotated[str | None, option("CUR", "Like EUR.")] = None,
    import_price: Annotated[float | None, option("X", "What a kWh from the grid costs.")] = None,
    export_price: Annotated[float | None, option("X", "What a kWh to the grid earns.")] = None,
    urdb: Annotated[str | None, option("FILE", "The tariff, from OpenEI's Utility Rate Database.")] = None,
    battery_kwh: Annotated[float | None, option("X", "The battery's capacity.")] = None,
    battery_kw: Annotated[float | None, option("X", "The battery's power.")] = None,
    load: Annotated[str | None, option("C", "The column of consumption, or none.")] = None,
    grid: Annotated[str | None, option("C", "The column of the grid meter, or none.")] = None,
    solar: Annotated[str | None, option("C", "The column of solar generation, or none.")] = None,
    wind: Annotated[str | None, option("C", "The column of wind generation, or none.")] = None,
    unit: Annotated[str | None, option("U", "For meters that name none, like kW or kWh.")] = None,
    stamps: Annotated[str | None, option("start|end", "Which edge of its interval a meter's stamp marks.")] = None,
    date_order: Annotated[str | None, option("dmy|mdy", "For dates like 01/02/2024.")] = None,
    decimal: Annotated[str | None, option(".|,", "For numbers like 1,234.")] = None,
    meter: Annotated[str | None, option("M", "Where a file has rows for several meters.")] = None,
    sheet: Annotated[str | None, option("S", "Where several sheets cover the same times.")] = None,
) -> None:
    """Write a site.yaml for your files. On a terminal, it asks for what they do not say."""
    columns = {"load": load, "grid": grid, "solar": solar, "wind": wind}
    reading = dict(unit=unit, stamps=stamps, date_order=date_order, decimal=decimal, meter=meter, sheet=sheet)  # noqa: C408
    result = gridahead.init(
        folder,
        files or (),
        timezone=timezone,
        location=location,
        country=country,
        currency=currency,
        import_price=import_price,
        export_price=export_price,
        urdb=urdb,
        battery_kwh=battery_kwh,
        battery_kw=battery_kw,
        columns={key: value for key, value in columns.items() if value},
        reading={key: value for key, value in reading.items() if value},
        ask=_ask if sys.stdin.isatty() and sys.stderr.isatty() else None,
    )
    for name, source in result.data.items():
        terms = [source.get("column", "the values"), *(f"+ {each}" for each in source.get("plus", ()))]
        print(f"{name}: {' '.join([*terms, *(f'- {each}' for each in source.get('minus', ()))])} in {source['path']}")
    if result.urdb:
        print(f"tariff: the URDB record in {result.urdb}")
    show_warnings(result.warnings)
    print(f"Wrote {result.site_file}. Check it, then run: gridahead ingest {folder}")


def _ask(question: str, proposal: str, choices: Sequence[str]) -> str:
    tell("\n".join([question, *(f"  {number}. {choice}" for number, choice in enumerate(choices, 1))]))
    by_number = {str(number): choice for number, choice in enumerate(choices, 1)}
    while True:
        print(f"[{proposal}] " if proposal else "> ", end="", file=sys.stderr, flush=True)
        if not (line := sys.stdin.readline()):
            raise InputError("The questions were not all answered, so nothing was written.")
        answer = line.strip() or proposal
        if not choices or answer in choices or answer in by_number:
            return answer if answer in choices else by_number.get(answer, answer)
        tell(f"Give a number from 1 to {len(choices)}.")


_SETTING = re.compile(
    r"`(column|unit|timezone|stamps|date_order|meter|sheet|time_column|decimal|encoding)(?:: (.*?))?`"
)


def read(
    file: Annotated[str, typer.Argument(metavar="FILE", help="CSV, TSV, xlsx, JSON, NEM12 or Green Button; or a zip.")],
    column: Annotated[str | None, option("C", "A name or a position from 1; or a sensor or channel.")] = None,
    unit: Annotated[str | None, option("U", "Like kW, W, kWh, Wh or per_MWh.")] = None,
    timezone: Annotated[str | None, option("Z", "For stamps without an offset, like Europe/Berlin or UTC+10.")] = None,
    stamps: Annotated[str | None, option("start|end", "Which edge of its interval a stamp marks.")] = None,
    date_order: Annotated[str | None, option("dmy|mdy", "For dates like 01/02/2024.")] = None,
    meter: Annotated[str | None, option("M", "Only the rows that name this meter.")] = None,
    sheet: Annotated[str | None, option("S", "Only this sheet, or this file of an archive.")] = None,
    counter: Annotated[bool | None, typer.Option(help="Whether the values are a running total.")] = None,
    time_column: Annotated[str | None, option("C", "Where a file has several columns of times.")] = None,
    decimal: Annotated[str | None, option(".|,", "For numbers like 1,234.")] = None,
    encoding: Annotated[str | None, option("E", "Like cp1251.")] = None,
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


def ingest(site: SitePath) -> None:
    """Read new data, store it, and report its quality."""
    with working():
        result = gridahead.ingest(site)
    print("\n".join(result.summary))
    show_warnings(result.warnings)
    print(f"Data quality: {result.report}")


COMMANDS = (init, read, ingest)
