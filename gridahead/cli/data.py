"""The commands that read a site's files."""

import re
import sys
from typing import Annotated, Any

import typer

import gridahead
from gridahead.cli.console import ask, show_warnings, working
from gridahead.cli.parameters import SitePath, option
from gridahead.common.errors import InputError
from gridahead.common.logs import tell


def init(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="The new site's folder.")],
    files: Annotated[
        list[str] | None, typer.Argument(metavar="[FILE...]", help="Your data files. Default: those in DIR/data.")
    ] = None,
    timezone: Annotated[str | None, option("Z", "The site's time zone, like Europe/Berlin.")] = None,
    location: Annotated[str | None, option("LAT,LON", "Latitude and longitude, like 48.14,11.58.")] = None,
    country: Annotated[str | None, option("CC", "The country, for public holidays, like DE.")] = None,
    currency: Annotated[str | None, option("CUR", "The currency, like EUR.")] = None,
    import_price: Annotated[float | None, option("X", "What an imported kWh costs outside any period.")] = None,
    export_price: Annotated[float | None, option("X", "What a kWh to the grid earns.")] = None,
    import_period: Annotated[
        list[str] | None,
        option("P", 'Times with another price, like "jun-sep mon-fri 17:00-21:00 0.45". May be repeated.'),
    ] = None,
    demand_charge: Annotated[
        list[str] | None,
        option("P", 'The price per kW of a month\'s peak, like 12 or "09:00-22:00 12". May be repeated.'),
    ] = None,
    tariff: Annotated[
        str | None,
        option("FILE", "A YAML file with a `tariff:` block, or a URDB record. Other options replace its keys."),
    ] = None,
    urdb: Annotated[str | None, option("FILE", "A tariff from OpenEI's Utility Rate Database (URDB).")] = None,
    battery_kwh: Annotated[float | None, option("X", "The battery's capacity in kWh.")] = None,
    battery_kw: Annotated[float | None, option("X", "The battery's power in kW.")] = None,
    battery_wear: Annotated[
        float | None, option("X", "The cost of wear for each discharged kWh. Default: 10% of the mean import price.")
    ] = None,
    load: Annotated[str | None, option("C", "The column of consumption, or none.")] = None,
    grid: Annotated[str | None, option("C", "The column of the grid meter, or none.")] = None,
    solar: Annotated[str | None, option("C", "The column of solar generation, or none.")] = None,
    wind: Annotated[str | None, option("C", "The column of wind generation, or none.")] = None,
    unit: Annotated[
        str | None, option("U", "The unit for files that name none, like kWh, or kWh,per_MWh for a meter and a price.")
    ] = None,
    stamps: Annotated[str | None, option("start|end", "Which edge of its interval a meter's stamp marks.")] = None,
    date_order: Annotated[str | None, option("dmy|mdy", "The order in dates like 01/02/2024.")] = None,
    decimal: Annotated[str | None, option(".|,", "The decimal mark, for numbers like 1,234.")] = None,
    meter: Annotated[str | None, option("M", "Which meter, if a file has rows for several.")] = None,
    sheet: Annotated[str | None, option("S", "Which sheet, if several cover the same times.")] = None,
) -> None:
    """Start a site: write a site.yaml for your data files.

    It copies the files into DIR/data and works out which column is which. On a terminal, it asks for whatever the files
    and the options do not say. It overwrites nothing.
    """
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
        import_periods=import_period or (),
        demand_charges=demand_charge or (),
        tariff=tariff,
        urdb=urdb,
        battery_kwh=battery_kwh,
        battery_kw=battery_kw,
        battery_wear_per_kwh=battery_wear,
        columns={key: value for key, value in columns.items() if value},
        reading={key: value for key, value in reading.items() if value},
        ask=ask if sys.stdin.isatty() and sys.stderr.isatty() else None,
    )
    for name, source in result.data.items():
        terms = [source.get("column", "the values"), *(f"+ {each}" for each in source.get("plus", ()))]
        print(f"{name}: {' '.join([*terms, *(f'- {each}' for each in source.get('minus', ()))])} in {source['path']}")
    if result.urdb:
        print(f"tariff: the URDB record in {result.urdb}")
    if result.data:
        print(f"Put later exports into {result.site_file.parent / 'data'}, under any name.")
    if result.assumed:
        print("\n  ".join(["Assumed, so compare these with the battery's datasheet:", *result.assumed]))
    show_warnings(result.warnings)
    print(f"Wrote {result.site_file}. Check it, then run: gridahead ingest {folder}")


_SETTING = re.compile(
    r"`(column|unit|timezone|stamps|date_order|meter|sheet|time_column|decimal|encoding)(?:: (.*?))?`"
)


def read(
    file: Annotated[str, typer.Argument(metavar="FILE", help="CSV, a workbook, JSON, NEM12 or XML; or a zip.")],
    column: Annotated[str | None, option("C", "The column's name or position from 1, or a sensor or channel.")] = None,
    unit: Annotated[str | None, option("U", "The unit, like kW, W, kWh, Wh or per_MWh.")] = None,
    timezone: Annotated[
        str | None, option("Z", "The time zone of stamps without an offset, like Europe/Berlin or UTC+10.")
    ] = None,
    stamps: Annotated[str | None, option("start|end", "Which edge of its interval a stamp marks.")] = None,
    date_order: Annotated[str | None, option("dmy|mdy", "The order in dates like 01/02/2024.")] = None,
    meter: Annotated[str | None, option("M", "Only the rows that name this meter.")] = None,
    sheet: Annotated[str | None, option("S", "Only this sheet, or this file of an archive.")] = None,
    counter: Annotated[bool | None, typer.Option(help="Whether the values are a running total.")] = None,
    time_column: Annotated[str | None, option("C", "Which column of times, if the file has several.")] = None,
    decimal: Annotated[str | None, option(".|,", "The decimal mark, for numbers like 1,234.")] = None,
    encoding: Annotated[str | None, option("E", "The text encoding, like cp1251.")] = None,
) -> None:
    """Show how a data file is understood.

    It prints the series as CSV with the columns `time` and `value`, at even steps that are named by their start. Power
    and energy are in kW, prices are per kWh, and gaps are empty. What it had to assume goes to stderr.
    """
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
    """Read new data, store it, and report its quality.

    It prints each series' span, its gaps and the readings that were left out. Your files are never changed.
    """
    with working():
        result = gridahead.ingest(site)
    print("\n".join(result.summary))
    show_warnings(result.warnings)
    print(f"Data quality: {result.report}")


COMMANDS = (init, read, ingest)
