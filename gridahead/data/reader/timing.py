"""When a table's rows are, by the settings and the file's evidence: the zone, the step, and the stamped edge."""

from dataclasses import dataclass, replace

import numpy as np

from gridahead.common.arrays import Floats
from gridahead.common.errors import InputError
from gridahead.data.reader import intervals
from gridahead.data.reader.request import DoubtError, NoStepError, Remarks, Request, count
from gridahead.data.reader.stamp_columns import END_WORDS, says
from gridahead.data.reader.table import Table, matches
from gridahead.data.reader.timeline import Timeline, read_timeline, stamps_in
from gridahead.data.readings import DAY_S, HOUR_S, Readings
from gridahead.site.sources import Source

_ORDERS = {"dmy": "the day first", "mdy": "the month first", "ymd": "the year first"}


@dataclass(frozen=True)
class Timing:
    timeline: Timeline
    request: Request
    timezone: str
    all_end: bool
    """Whether the stamps end the intervals of every column."""

    @property
    def source(self) -> Source:
        return self.request.source

    def ends(self, position: int) -> bool:
        by_format = not self.source.stamps and position in self.timeline.table.end_stamped
        return self.timeline.length_s is None and (self.all_end or by_format)

    def at_own_step(self, numbers: Floats, remarks: Remarks) -> tuple["Timing", Floats]:
        """An hourly column in a table of quarter hours has values in every fourth row. The others are not its rows."""
        timeline, filled = self.timeline, ~np.isnan(numbers)
        if timeline.length_s is not None or not 3 <= filled.sum() <= 0.55 * len(filled):
            return self, numbers
        waits = np.diff(np.flatnonzero(filled))
        if waits.min() < 2 or np.mean(waits == waits.min()) < 0.9:
            return self, numbers
        remarks.assumed.append(f"the column has a value in one row of {waits.min()}, so its step is that much longer")
        timeline = replace(timeline, table=timeline.table.keeping(filled), stamp_s=timeline.stamp_s[filled])
        return replace(self, timeline=timeline), numbers[filled]

    def spacing(self, known_step_s: int | None) -> intervals.Spacing:
        table, stamp_s, length_s = self.timeline.table, self.timeline.stamp_s, self.timeline.length_s
        is_level, holds = self.request.is_level, table.on_change if self.source.holds is None else self.source.holds
        if length_s is not None:
            self._refuse_coarse(float(np.median(length_s)), np.inf if is_level else intervals.LONGEST_STEP_S)
            return intervals.Spacing(length_s, True)
        in_order = bool((np.diff(stamp_s) > 0).all())
        distinct_s, places = (stamp_s, np.arange(len(stamp_s))) if in_order else np.unique(stamp_s, return_inverse=True)
        if len(distinct_s) <= 1:
            if len(stamp_s) and not (holds and is_level) and (known_step_s is None or len(stamp_s) > 2):
                raise NoStepError(
                    f"{table.place(0)}: this is the only time in the file, so it has no step. Export more."
                )
            return intervals.Spacing(np.full(len(stamp_s), known_step_s or HOUR_S), not holds, holds)
        spacing = intervals.spacing(distinct_s, ends=self.all_end)
        if is_level and self.source.holds is None and len(distinct_s) > 0.9 * len(stamp_s):
            holds = holds or intervals.are_changes(distinct_s, spacing)
        longest_s: float = intervals.LONGEST_STEP_S
        if holds:  # changes may come at any pace, but a meter's row each day is a daily sum
            longest_s = DAY_S // 2 if spacing.is_even and len(distinct_s) > 2 and not is_level else np.inf
        self._refuse_coarse(float(spacing.step_s.max()), longest_s)
        return intervals.Spacing(spacing.step_s[places], spacing.is_even and not holds, holds)

    def _refuse_coarse(self, step_s: float, longest_s: float) -> None:
        if step_s > longest_s:
            raise NoStepError(
                f"{self.timeline.table.name} has a reading every {step_s / HOUR_S:.3g} hours, which is too coarse to "
                "schedule on. Export it at a step of 60 minutes or less."
            )

    def placed(
        self, rows: Readings, position: int, spacing: intervals.Spacing, whole: Table, remarks: Remarks
    ) -> Readings:
        """Gives each row, which so far starts at its stamp, its own interval. `whole` has the file's other rows too."""
        table, ends, length_s = self.timeline.table, self.ends(position), rows.length_s
        centred = table.centred and not self.source.stamps
        if spacing.holds and not ends and not rows.issued_s.any():
            remarks.assumed.append("each value holds until the next")
            logged_s = read_timeline(whole, self.timezone, self.timeline.date_order).stamp_s
            length_s = intervals.held_lengths_s(rows, np.unique(logged_s), is_level=self.request.is_level)
            if self.request.quantity == "price" and not table.on_change and len(rows) > 1:
                length_s[-1] = length_s[:-1].max()  # a list of prices says nothing of how long its last one lasts
        elif not spacing.is_even and not rows.issued_s.any():
            remarks.assumed.append("the times are uneven, so each value lasts as long as the wait beside it")
            length_s = intervals.uneven_lengths_s(rows.start_s, intervals.Spacing(length_s, False), ends=ends)
        if self.timeline.length_s is None and not self.source.stamps and not spacing.holds:
            marks = "mark the middles of" if centred else "end" if ends else "start"
            hint = "; but they run up to midnight, so check whether to set `stamps: end`"
            remarks.assumed.append(
                f"stamps {marks} their intervals{hint * (self.timeline.runs_to_midnight and not ends)}"
            )
        start_s = rows.start_s - (length_s if ends else length_s // 2 if centred else 0)
        return Readings.joined([replace(rows, start_s=start_s, length_s=length_s)])

    def remark(self, position: int, remarks: Remarks) -> None:
        table, skipped, timezone = self.timeline.table, self.timeline.skipped, self.timezone
        if table.format:
            remarks.assumed.append(f"the format is {table.format}")
        if self.timeline.date_order and not self.source.date_order:
            remarks.assumed.append(f"dates have {_ORDERS[self.timeline.date_order]}")
        if self.timeline.is_local and not self.source.timezone:
            reason = "as the file implies" if table.timezone else "since they have no offset"
            remarks.assumed.append(f"stamps are read in {timezone}, {reason}")
        elif self.timeline.is_local and table.timezone not in (None, timezone):
            remarks.assumed.append(f"stamps are read in {timezone}, as set, although the file implies {table.timezone}")
        if table.cut_line:
            remarks.warnings.append(
                f"{table.name}, line {table.cut_line}: the file breaks off here; the row is left out."
            )
        if len(skipped):
            dropped = f"{skipped.place(0)}: dropped {count(len(skipped), 'row')} at a time that {timezone} skipped"
            if matches(skipped.columns[position], "[1-9]").any():
                remarks.warnings.append(f"{dropped}. If the file's clock never changes, set `timezone`, like UTC+1.")
            else:
                remarks.notes.append(dropped)


def with_chosen_stamps(table: Table, source: Source, issue_column: int | None) -> Table:
    if source.time_column is not None:
        position = table.find(source.time_column, "time_column")
        if position not in (*table.stamps.date, table.stamps.clock):
            return replace(table, stamps=stamps_in(table, position, "time_column"))
    elif issue_column in table.stamps.date:
        raise InputError(f"{table.name}: the first stamp in a row is the issue time. Name the other in `time_column`.")
    return table


def read_timing(table: Table, request: Request, issue_column: int | None) -> Timing:
    source = request.source
    timezone = source.timezone or table.timezone or request.timezone

    def timeline_with(ends: bool) -> Timeline:
        try:
            return read_timeline(table, timezone, source.date_order, ends=ends, issue_column=issue_column)
        except DoubtError:
            if request.habits.date_order is None:
                raise
        return read_timeline(table, timezone, request.habits.date_order, ends=ends, issue_column=issue_column)

    if source.stamps:
        return Timing(timeline_with(source.stamps == "end"), request, timezone, source.stamps == "end")
    names = [table.header[position] for position in (*table.stamps.date, table.stamps.clock) if position is not None]
    ends = any(says(name, END_WORDS) for name in names) or len(table.end_stamped) == len(table.header)
    timeline = timeline_with(ends)
    # No interval starts at 24:00.
    ends = ends or (timeline.has_24 and timeline.runs_to_midnight)
    return Timing(timeline_with(ends), request, timezone, ends)
