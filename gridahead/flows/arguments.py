"""Arguments as people give them, checked before any work starts."""

import math
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path

import pandas as pd

from gridahead.common.errors import InputError
from gridahead.site.clock import local_instant, moment_instant, tomorrow
from gridahead.site.settings import Site
from gridahead.site.values import parse_clock_time, parse_fraction, parse_moment

MAX_SEED = 2**32 - 1


def checked_day(site: Site, given: date | str | None, flag: str = "--date") -> date:
    """The day asked for, or tomorrow on the site's clock."""
    if given is None:
        return tomorrow(site)
    try:
        day = given if isinstance(given, date) else date.fromisoformat(given.strip())
    except ValueError:
        raise InputError(f'{flag}: "{given}" is not a date. Write it like 2024-02-21.') from None
    if not 1971 <= day.year <= 2200:
        raise InputError(f"{flag}: {day} is outside the years 1971 to 2200. Check the year.")
    return day.date() if isinstance(day, datetime) else day


def checked_out(given: str | Path, *of_others: str) -> Path:
    """`of_others` are files that show another command's results, whose report this one would overwrite."""
    folder = Path(given).expanduser()
    if blocker := next((path for path in (folder, *folder.parents) if path.exists() and not path.is_dir()), None):
        raise InputError(f"--out: {blocker} is a file. Give a folder.")
    if found := next((name for name in of_others if (folder / name).exists()), None):
        raise InputError(f"--out: {folder} holds the results of another command, such as {found}. Give another folder.")
    return folder


def checked_soc(site: Site, given: float | str | None) -> float | None:
    if given is None:
        return None
    if not site.every_battery:
        raise InputError("--soc: the site has no battery. Leave --soc out, or add `battery` to site.yaml.")
    try:
        soc = float(parse_fraction(given))
    except ValueError:
        raise InputError(f'--soc: "{given}" is not a state of charge. Write it like 0.55 or 55%.') from None
    if not 0 <= soc <= 1:
        example = f"{soc / 100:g} or {soc:g}%" if 1 < soc <= 100 else "0.55 or 55%"
        raise InputError(f"--soc: {given} is not a fraction from 0 to 1. Write it like {example}.")
    return soc


def checked_moment(site: Site, given: datetime | str | None) -> pd.Timestamp:
    """The instant asked for, or now, in UTC. A time with no date is today's, and one with no offset is the site's."""
    now = pd.Timestamp.now("UTC").floor("s")
    if given is None:
        return now
    with suppress(ValueError):
        if isinstance(given, str):
            return local_instant(now.tz_convert(site.timezone).date(), parse_clock_time(given), site.timezone)
    try:
        moment = parse_moment(given if isinstance(given, str) else given.isoformat())
    except ValueError as error:
        raise InputError(f"--at: {error}") from None
    return moment_instant(moment, site.timezone)


def check_seed(seed: int) -> None:
    if not 0 <= seed <= MAX_SEED:
        raise InputError(f"--seed: {seed} is out of range. Give a whole number from 0 to {MAX_SEED}.")


def check_count(flag: str, count: int, least: int, most: int) -> None:
    if not least <= count <= most:
        raise InputError(f"{flag}: {count} is out of range. Give a whole number from {least} to {most:,}.")


def check_positive(flag: str, value: float | None, what: str, unit: str) -> None:
    if value is not None and not 0 < value < math.inf:
        raise InputError(f"{flag}: {value:g} is not {what}. Give {unit}, above 0.")
