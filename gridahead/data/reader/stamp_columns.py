"""Which columns of a table say when, and in what form."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

from gridahead.data.reader.written import parse_date, parse_time, time_in_stamp

Form = Literal["text", "compact", "epoch", "serial"]
ClockForm = Literal["text", "hhmm", "fraction", "period"]
Rows = Sequence[Sequence[str]]

TIME_WORDS = r"\w*(time|date|datum|zeit|tijd|stamp)\w*|ts|t|dt|day|tag|dag|heure|hora|fecha|dato|tid|utc|epoch|unix|mtu"
END_WORDS = "end|ending|ends|ended|to|until|till|stop|bis|ende|tot|fin|hasta|til"
_START_WORDS = "start|starting|starts|begin|beginning|from|von|ab|van|début|debut|desde|fra"
_OTHER_MOMENTS = "issued?|created|updated|exported|published|made|run|reported|read"
_PERIOD_WORDS = "hours?|hr|he|period|periode|interval|sp|hh|stunde|uur|heure|hora|ora"
_PARTS = ("year|yyyy|yr|jahr", "month|mo|monat", "day|dy|dd|tag")


@dataclass(frozen=True)
class StampColumns:
    date: tuple[int, ...]
    """One column, which may hold the time as well; or the year, the month and the day."""
    form: Form = "text"
    clock: int | None = None
    clock_form: ClockForm = "text"
    minute: int | None = None
    period_s: int | None = None
    """How long a numbered period is, where the layout shows it."""
    end: int | None = None
    """Where each interval ends, if the stamp is its start."""
    end_date: int | None = None
    """The date that goes with `end`, if that is only a time of day."""
    others: tuple[int, ...] = ()
    """Further columns of dates or times, which are not values."""

    def __contains__(self, position: int) -> bool:
        return position in (*self.date, self.clock, self.minute, self.end, *self.others)


def says(name: str, words: str) -> bool:
    """Whether one of the words stands in a name like `period_end` or `PeriodEnd`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name[:200]).replace("_", " ")
    return bool(re.search(rf"(?i)\b({words})\b", spaced))


def form_of(cell: str) -> Form | None:
    if len(cell) < 5:
        return None
    if re.fullmatch(r"(19|20)\d{6}(\d\d){0,3}", cell) and parse_date(cell[:8]).ymd > 0 and parse_time(cell[8:])[0] >= 0:
        return "compact"
    if re.fullmatch(r"([6-9]\d{8}|[123]\d{9}(\d{3}){0,3})([.,]\d+)?", cell):
        return "epoch"
    if re.fullmatch(r"[3-6]\d{4}([.,]\d+)?", cell):
        return "serial"
    return None if cell.isdecimal() or time_in_stamp(cell) is None else "text"


def date_parts(header: Sequence[str]) -> tuple[int, ...]:
    """The columns of the year, the month and the day, if the header names all three."""
    found = [[at for at, name in enumerate(header) if re.fullmatch(f"(?i){part}", name)] for part in _PARTS]
    return tuple(places[0] for places in found) if all(found) else ()


def find_stamp_columns(header: Sequence[str], rows: Rows, chosen: int | None = None) -> StampColumns | None:
    """From the first rows of data. `chosen` is the column that the user has named."""
    columns = [[row[at] for row in rows if at < len(row) and row[at]] for at in range(len(header))]
    forms = {
        at: form for at, cells in enumerate(columns) if (form := _column_form(header[at], cells, at in (0, chosen)))
    }

    def rank(at: int) -> tuple[bool, ...]:
        name = header[at]
        return (
            at != chosen,
            forms[at] != "text" and not says(name, TIME_WORDS),
            says(name, _OTHER_MOMENTS) and not says(name, TIME_WORDS),
            says(name, END_WORDS),
            len(set(columns[at])) == 1,
        )

    dated = tuple(at for at in forms if forms[at] == "text" or says(header[at], TIME_WORDS))
    ranked, parts = sorted(forms, key=rank), date_parts(header)
    if parts and chosen is None and (not ranked or forms[ranked[0]] != "text"):
        return _with_clock(header, columns, StampColumns(parts))
    found = [_stamps_from(header, columns, forms, StampColumns((at,), forms[at], others=dated)) for at in ranked[:8]]
    # A date alone gives way to a column that has the time of day as well, unless that is the same in every row.
    timed = [
        each
        for each in found
        if each.clock is not None or (_has_times(each.form, cells := columns[each.date[0]]) and len(set(cells)) > 1)
    ]
    repeats = bool(found) and 2 * len(set(columns[ranked[0]])) <= len(columns[ranked[0]])
    return next(iter((timed if repeats and chosen not in forms else []) or found), None)


def _stamps_from(
    header: Sequence[str], columns: list[list[str]], forms: dict[int, Form], stamps: StampColumns
) -> StampColumns:
    """With the columns that go with this date: its time of day, and its interval's end."""
    first = stamps.date[0]
    ends = [at for at in forms if forms[at] == stamps.form and at != first and says(header[at], END_WORDS)]
    if len(set(columns[first])) > 2:  # an end that every row shares is that of the whole export
        ends = [at for at in ends if len(set(columns[at])) > 1]
    is_start = not says(header[first], END_WORDS)
    if _has_times(stamps.form, columns[first]):
        ends += [at for at in _clocks(header, columns, stamps) if says(header[at], END_WORDS)]
    elif (timed := _with_clock(header, columns, stamps)).clock is not None:
        return replace(timed, end_date=ends[0] if ends and timed.end is not None else None)
    return replace(stamps, end=ends[0] if ends and is_start else None)


def _column_form(name: str, cells: list[str], likely: bool) -> Form | None:
    """Any number can look like a stamp, so a column of them must stand first or be named as one."""
    forms = [form_of(cell) for cell in cells[:9]]
    form = max(forms, key=lambda each: (each is not None) * forms.count(each), default=None)
    if form == "text":
        return form if likely or forms.count(form) * 2 > len(forms) else None
    named = says(name, f"{TIME_WORDS}|{_START_WORDS}|{END_WORDS}")
    return (
        form
        if likely or named or (form != "serial" and len(set(cells)) > 1 and (not name or form == "compact"))
        else None
    )


def _has_times(form: Form, cells: list[str]) -> bool:
    if form == "serial":
        return any(re.search(r"[.,]0*[1-9]", cell) for cell in cells)
    return form == "epoch" or any(parse_time(time_in_stamp(cell) or "")[0] != 0 for cell in cells)


def _mostly(cells: list[str], fits: Callable[[str], object]) -> bool:
    return sum(bool(fits(cell)) for cell in cells[:20]) * 2 > len(cells[:20])


def _clocks(header: Sequence[str], columns: list[list[str]], stamps: StampColumns) -> list[int]:
    """The columns of times of day, those that start an interval first."""
    found = [
        at
        for at, cells in enumerate(columns)
        if at not in stamps
        and (
            _mostly(cells, re.compile(r"(?i)\d\d?([:h]\d\d| ?[ap]m)").match)
            or (says(header[at], TIME_WORDS) and _mostly(cells, re.compile(r"[012]?\d(\.[0-5]\d){1,2}$").match))
        )
    ]
    return sorted(found, key=lambda at: (says(header[at], END_WORDS), len(set(columns[at])) == 1, at < stamps.date[0]))


def _counts_through_each_day(cells: list[str], dates: list[str]) -> bool:
    """Whether whole numbers, under whatever name, begin again on each date and count up as periods or times do."""
    if not all(re.fullmatch(r"\d{1,4}", cell) for cell in cells):
        return False
    by_date: dict[str, set[int]] = {}
    for date, cell in zip(dates, cells, strict=False):
        by_date.setdefault(date, set()).add(int(cell))
    days = [sorted(numbers) for numbers in by_date.values() if len(numbers) >= 23]
    steps = {later - earlier for day in days for earlier, later in pairwise(day)}
    is_even = steps == {1} or any(steps <= {step, step + 40} for step in (5, 10, 15, 30, 60))
    return (
        bool(days) and is_even and all(day[0] <= min(steps) or len(days) == 1 for day in days[: max(1, len(days) - 1)])
    )


def _with_clock(header: Sequence[str], columns: list[list[str]], stamps: StampColumns) -> StampColumns:
    if clocks := _clocks(header, columns, stamps):
        ends = [at for at in clocks[1:] if says(header[at], END_WORDS) and not says(header[clocks[0]], END_WORDS)]
        return replace(stamps, clock=clocks[0], end=ends[0] if ends else None, others=(*stamps.others, *clocks))
    for at, (name, cells) in enumerate(zip(header, columns, strict=True)):
        is_named = says(name, _PERIOD_WORDS) or re.fullmatch(f"(?i)({_START_WORDS})?.?({TIME_WORDS})", name)
        if at in stamps or re.search(r"\d|(?i:wh|kw)", name):
            continue
        if not (is_named or _counts_through_each_day(cells, columns[stamps.date[-1]])):
            continue
        if _mostly(cells, re.compile(r"(0|0?[.,]\d+|\d[.,]\d+[eE]-\d+)$").match) and not _mostly(cells, str.isdecimal):
            return replace(stamps, clock=at, clock_form="fraction")
        if _mostly(cells, re.compile(r"\d{1,4}$").match):
            hhmm = all(re.fullmatch(r"\d?\d?[0-5]?[05]", cell) for cell in cells) and max(map(len, cells)) > 2
            minutes = [other for other, each in enumerate(header) if re.fullmatch("(?i)min(ute)?s?", each)]
            return replace(
                stamps,
                clock=at,
                clock_form="hhmm" if hhmm else "period",
                minute=minutes[0] if minutes else None,
                period_s=3600 if says(name, "hours?|hr|he|stunde|uur") and not says(name, "half|quarter") else None,
            )
    return stamps
