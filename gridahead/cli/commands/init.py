import sys
from collections.abc import Sequence
from typing import Annotated, Any

import typer

import gridahead
from gridahead.cli.console import show_warnings
from gridahead.common.errors import InputError
from gridahead.common.logs import tell


def _option(metavar: str, meaning: str) -> Any:
    return typer.Option(metavar=metavar, help=meaning)


def init(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="The new site's folder.")],
    files: Annotated[list[str] | None, typer.Argument(metavar="[FILE...]", help="Default: those in DIR/data.")] = None,
    timezone: Annotated[str | None, _option("Z", "The site's, like Europe/Berlin.")] = None,
    location: Annotated[str | None, _option("LAT,LON", "Like 48.14,11.58.")] = None,
    country: Annotated[str | None, _option("CC", "For public holidays, like DE.")] = None,
    currency: Annotated[str | None, _option("CUR", "Like EUR.")] = None,
    import_price: Annotated[float | None, _option("X", "What a kWh from the grid costs.")] = None,
    export_price: Annotated[float | None, _option("X", "What a kWh to the grid earns.")] = None,
    battery_kwh: Annotated[float | None, _option("X", "The battery's capacity.")] = None,
    battery_kw: Annotated[float | None, _option("X", "The battery's power.")] = None,
    load: Annotated[str | None, _option("C", "The column of consumption, or none.")] = None,
    grid: Annotated[str | None, _option("C", "The column of the grid meter, or none.")] = None,
    solar: Annotated[str | None, _option("C", "The column of solar generation, or none.")] = None,
    wind: Annotated[str | None, _option("C", "The column of wind generation, or none.")] = None,
    unit: Annotated[str | None, _option("U", "For meters that name none, like kW or kWh.")] = None,
    stamps: Annotated[str | None, _option("start|end", "Which edge of its interval a meter's stamp marks.")] = None,
    date_order: Annotated[str | None, _option("dmy|mdy", "For dates like 01/02/2024.")] = None,
    decimal: Annotated[str | None, _option(".|,", "For numbers like 1,234.")] = None,
    meter: Annotated[str | None, _option("M", "Where a file has rows for several meters.")] = None,
    sheet: Annotated[str | None, _option("S", "Where several sheets cover the same times.")] = None,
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
        battery_kwh=battery_kwh,
        battery_kw=battery_kw,
        columns={key: value for key, value in columns.items() if value},
        reading={key: value for key, value in reading.items() if value},
        ask=_ask if sys.stdin.isatty() and sys.stderr.isatty() else None,
    )
    for name, source in result.data.items():
        terms = [source.get("column", "the values"), *(f"+ {each}" for each in source.get("plus", ()))]
        print(f"{name}: {' '.join([*terms, *(f'- {each}' for each in source.get('minus', ()))])} in {source['path']}")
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
