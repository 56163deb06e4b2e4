"""A schedule of period numbers, as a few windows and as words."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

from gridahead.site.periods import MONTHS
from gridahead.site.urdb.record import Record, RecordError, Settings, is_blank, number, shown, sized
from gridahead.site.urdb.tiers import Tier

ALL_MONTHS = range(12)
MAX_NAME_LENGTH = 80
DAY_KINDS = ("weekday", "weekend")
Structure = Sequence[Sequence[Tier]]


class Hour(NamedTuple):
    """A cell of a schedule. January is month 0."""

    month: int
    days: str
    hour: int


def hours_by_period(record: Record, kind: str, structure: Structure) -> dict[int, list[Hour]]:
    """When each period of `energy` or `demand` holds. One that never does is left out."""
    name, schedules = f"{kind}ratestructure", [f"{kind}{days}schedule" for days in DAY_KINDS]
    given = [each for each in schedules if each in record.fields]
    if not given:
        _needs_no_schedule(schedules[0], name, structure)
        return {0: [Hour(month, days, hour) for month in ALL_MONTHS for days in DAY_KINDS for hour in range(24)]}
    hours = defaultdict(list)
    for days, schedule in zip(DAY_KINDS, schedules, strict=True):
        if schedule not in given and len(structure) > 1:
            record.note(schedule, f"{days}s, which have no schedule and follow that of the other days")
        source = schedule if schedule in given else given[0]
        for month, row in enumerate(sized(record.fields[source], 12, "month", source)):
            for hour, cell in enumerate(sized(row, 24, "hour", f"{source}[{month}]")):
                hours[_period(cell, f"{source}[{month}][{hour}]", name, structure)].append(Hour(month, days, hour))
    _note_unused(record, name, structure, hours)
    return dict(sorted(hours.items()))


def period_by_month(record: Record, structure: Structure) -> list[int]:
    """The period of flat demand in each month."""
    name, schedule = "flatdemandstructure", "flatdemandmonths"
    if schedule not in record.fields:
        _needs_no_schedule(schedule, name, structure)
        return [0] * 12
    cells = sized(record.fields[schedule], 12, "month", schedule)
    periods = [_period(cell, f"{schedule}[{month}]", name, structure) for month, cell in enumerate(cells)]
    _note_unused(record, name, structure, periods)
    return periods


def _needs_no_schedule(schedule: str, name: str, structure: Structure) -> None:
    if len(structure) > 1:
        raise RecordError(
            f"`{schedule}` is missing, so nothing says when the {len(structure)} periods of `{name}` hold."
        )


def _period(cell: Any, where: str, name: str, structure: Structure) -> int:
    period = number(cell, where)
    if (is_blank(cell) and len(structure) > 1) or not (period.is_integer() and 0 <= period < len(structure)):
        known = f"the periods 0 to {len(structure) - 1}" if len(structure) > 1 else "period 0"
        raise RecordError(f"`{where}` is {shown(cell)}, but `{name}` has only {known}.")
    return int(period)


def _note_unused(record: Record, name: str, structure: Structure, used: Collection[int]) -> None:
    for period, tiers in enumerate(structure):
        if period not in used and any(tier.price for tier in tiers):
            record.note(f"{name}[{period}]", "a period that has a price, but no time in the schedule")


def windows(hours: Iterable[Hour]) -> list[Settings]:
    """Periods of site.yaml that cover exactly these hours. The whole year is one with no keys."""
    by_day = defaultdict(set)
    for each in hours:
        by_day[each.month, each.days].add(each.hour)
    months_of = defaultdict(list)
    for month in ALL_MONTHS:
        weekday, weekend = (_runs(by_day[month, days], 24) for days in DAY_KINDS)
        for run in dict.fromkeys(weekday + weekend):
            days = "" if run in weekday and run in weekend else "weekdays" if run in weekday else "weekends"
            months_of[days, run].append(month)
    found = []
    for (days, (first, last)), months in months_of.items():
        times = {} if (first, last) == (0, 23) else {"from": f"{first:02d}:00", "to": f"{last + 1:02d}:00"}
        found.append(season(months) | ({"days": days} if days else {}) | times)
    return found


def season(months: Collection[int]) -> Settings:
    """The `months` key, unless it is the whole year."""
    return {} if len(set(months)) == 12 else {"months": month_names(months)}


def month_names(months: Collection[int]) -> str:
    """Like `Nov-Feb, Jul`."""
    runs = (dict.fromkeys(MONTHS[month][:3].title() for month in run) for run in _runs(months, 12))
    return ", ".join("-".join(ends) for ends in runs)


def period_name(period: int, hours: Sequence[Hour]) -> str:
    """Like `period 3 (May-Oct, weekdays 12:00-18:00)`. It counts from 1, as OpenEI's pages do."""
    own, months = windows(hours), season({each.month for each in hours}).get("months", "")
    times_by_days = defaultdict(list)
    if len(own) <= 3 and all(window.get("months", "") == months for window in own):
        for window in own:
            times = f"{window['from']}-{window['to']}" if "from" in window else ""
            times_by_days[window.get("days", "")].append(times)
    parts = [months, *(f"{days} {' and '.join(times)}".strip() for days, times in times_by_days.items())]
    name = f"period {period + 1} ({', '.join(filter(None, parts))})"
    return name if any(parts) and len(name) <= MAX_NAME_LENGTH else f"period {period + 1}"


def _runs(members: Collection[int], cycle: int) -> list[tuple[int, int]]:
    """The first and last of each unbroken run. One may pass midnight or New Year."""
    if len(set(members)) == cycle:
        return [(0, cycle - 1)]
    runs = []
    for first in sorted(each for each in set(members) if (each - 1) % cycle not in members):
        length = next(ahead for ahead in range(cycle) if (first + ahead) % cycle not in members)
        runs.append((first, (first + length - 1) % cycle))
    return runs
