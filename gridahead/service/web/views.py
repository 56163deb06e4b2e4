"""A site's folder as the page and the API show it. What has been read is kept until its file changes."""

import csv
import io
import threading
import time
from bisect import bisect_right
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from fastapi import HTTPException

from gridahead.common.errors import UNREADABLE, GridaheadError, explain
from gridahead.common.files import cached_by_version, file_version, read_json
from gridahead.flows.battery_kw import rule_in
from gridahead.flows.results import SiteStatus
from gridahead.flows.runs.journal import UPKEEP
from gridahead.flows.status import status
from gridahead.optim.control.rule import floor_column
from gridahead.plans.file_names import PLAN_FORMAT, SCHEDULE, SUMMARY
from gridahead.plans.folders import day_folder, planned_days
from gridahead.plans.in_force import day_ahead_version
from gridahead.plans.overrides import Kind, Override, kept_soc
from gridahead.plans.scores import DayScore, read_score, scored_days
from gridahead.service.served import ServedSite
from gridahead.service.web.answers import Instruction, Marked, PlanAnswer, Savings, SiteState
from gridahead.site.stores import BATTERIES

STATE_SECONDS = 5  # time alone can make a plan stale, and a killed run changes no file


@dataclass(frozen=True)
class StoredPlan:
    folder: Path
    summary: dict[str, Any]
    csv_text: str
    rows: list[dict[str, Any]]
    starts: list[datetime]


class SiteView(ServedSite):
    def __init__(self, site_id: str, file: Path, now: Callable[[], datetime]) -> None:
        super().__init__(site_id, file)
        self.now = now
        self._watched = file, self.folder / "store" / "status.json", self.folder / "plans"
        self._lock = threading.Lock()
        self._state: tuple[object, float, SiteState] | None = None

    def today(self) -> date:
        return self.now().astimezone(ZoneInfo(self.settings.timezone)).date()

    def kept_state(self) -> SiteState | None:
        """Without waiting: None if the state has to be read again."""
        kept = self._state
        return kept[2] if kept and time.monotonic() < kept[1] and kept[0] == self._versions() else None

    def state(self) -> SiteState:
        if state := self.kept_state():
            return state
        with self._lock:
            if not (state := self.kept_state()):
                versions, state = self._versions(), self._read_state()
                self._state = versions, time.monotonic() + STATE_SECONDS, state
            return state

    def mark(self, day: date) -> Marked:
        """A plan is stale once its day is over, or if it is the newest and a newer one should be there."""
        state = self.state()
        if state.stale and day == state.plan_day:
            return Marked(stale=True, why_stale=state.why_stale)
        if day < self.today():
            return Marked(stale=True, why_stale=f"The plan for {day} is old: its day is over.")
        if state.failure and state.failure.day == day and state.failure.command not in UPKEEP:
            return Marked(stale=True, why_stale=f"The plan for {day} is old: a later {state.failure.command} failed.")
        return Marked(stale=False, why_stale=None)

    def current_day(self) -> date:
        """Today if it has a plan; else the newest day that has."""
        if (day_folder(self.settings, today := self.today()) / SUMMARY).exists():
            return today
        if (newest := self.state().plan_day) is None:
            raise HTTPException(404, "There is no plan yet.")
        return newest

    def plan(self, day: date) -> StoredPlan:
        folder = day_folder(self.settings, day)
        while version := file_version(folder / SUMMARY):
            try:
                plan = _stored_plan(folder, (version, file_version(folder / SCHEDULE)))
            except (GridaheadError, csv.Error, *UNREADABLE):
                raise HTTPException(503, f"plans/{day} cannot be read. Plan that day again.") from None
            if file_version(folder / SUMMARY) == version:  # else a new version came between the two files
                return plan
        raise HTTPException(404, f"There is no plan for {day}.")

    def plan_answer(self, day: date) -> PlanAnswer:
        plan = self.plan(day)
        return PlanAnswer.model_construct(day=day, plan=plan.summary, schedule=plan.rows, **dict(self.mark(day)))

    def instruction(
        self,
        soc: float | None = None,
        net_load_kw: float | None = None,
        solar_kw: float | None = None,
        overrides: dict[Kind, Override] | None = None,
    ) -> Instruction:
        """Never from another day's plan: a controller that gets no instruction falls back on its own safe mode."""
        now = self.now().astimezone(ZoneInfo(self.settings.timezone))
        if pause := (overrides := overrides or {}).get("pause"):
            raise HTTPException(503, f"Control is paused until {pause.until.astimezone(now.tzinfo):%a %H:%M}.")
        if not (day_folder(self.settings, now.date()) / SUMMARY).exists():
            raise HTTPException(503, f"There is no plan for today, {now.date()}.")
        plan = self.plan(now.date())
        if (step := bisect_right(plan.starts, now) - 1) < 0:
            raise HTTPException(503, f"Today's plan starts at {plan.starts[0]:%H:%M}.")
        row, power_kw = plan.rows[step], None
        if soc is not None and net_load_kw is not None:
            rule = rule_in(plan.folder)
            power_kw = rule.battery_kw(now, soc, net_load_kw, solar_kw, kept_soc(overrides)) if rule else 0.0
        elif kept_soc(overrides):
            raise HTTPException(503, "The battery has an order to charge or keep a reserve. Give soc and net_load_kw.")
        follows_meter, power_kw = power_kw is not None, 0.0 if "hold" in overrides else power_kw
        stores = [each for each in self.settings.stores if each.level_column in row and each.key != BATTERIES]
        return Instruction(
            time=now.replace(microsecond=0),
            until=plan.starts[step] + timedelta(minutes=plan.summary["step_minutes"]),
            battery_kw=row["battery_kw"] if power_kw is None else round(power_kw, 6),
            follows_meter=follows_meter,
            planned_soc=row["soc"],
            planned_grid_kw=row["grid_kw"],
            curtailed_kw=row["curtailed_kw"],
            loads_kw=_by_name(row, "load_"),
            generators_kw=_by_name(row, "generator_"),
            batteries_kw=_each_battery_kw(plan, row, power_kw),
            vehicles_kw=_by_name(row, "vehicle_"),
            heat_stores_kw=_by_name(row, "heat_"),
            planned_levels={each.level_column: row[each.level_column] for each in stores},
            floors={each.level_column: row.get(floor_column(each.key)) or 0.0 for each in stores},
            **dict(self.mark(now.date())),
        )

    def savings(self, most_days: int, before: date | None = None) -> list[Savings]:
        """Of the last days that had a plan or changed the saving, newest first."""
        planned, found = set(planned_days(self.folder)), list[Savings]()
        for day in sorted(planned | set(scored_days(self.settings)), reverse=True):
            if len(found) < most_days and (before is None or day < before):
                score = read_score(self.settings, day)
                if day in planned or (score and score.is_worth_showing):
                    found.append(self._savings(day, score))
        return found

    def _savings(self, day: date, score: DayScore | None) -> Savings:
        expected, scores = self._planned(day), score.scores if score else {}
        return Savings(
            day=day,
            planned=expected.get("after_wear"),
            planned_net=expected.get("net_after_wear"),
            realised=scores.get("realised_after_wear"),
            realised_net=scores.get("realised_net_after_wear"),
            provisional=score is not None
            and min(scores.get(f"{name}_share", 0) for name in ("measured", "priced")) < 1,
            rests_on=score.rests_on if score else [],
        )

    def planned_saving(self, day: date) -> float | None:
        """The headline of the whole day, after wear."""
        expected = self._planned(day)
        return expected.get("net_after_wear", expected.get("after_wear"))

    def _planned(self, day: date) -> dict[str, float]:
        """A replan's own figures cover only what was left of its day."""
        with suppress(GridaheadError, *UNREADABLE):
            return dict(day_ahead_version(self.settings, day)[1]["saving"])
        return {}

    def _versions(self) -> object:
        return [file_version(path) for path in self._watched]

    def _read_state(self) -> SiteState:
        try:
            found = status(self.file, now=self.now())
        except (GridaheadError, OSError) as error:
            newest, why = max(planned_days(self.folder), default=None), f"No new plan can be made. {explain(error)}"
            found = SiteStatus(
                name="", last_run=None, failure=None, plan_day=newest, plan_folder=None, stale=True, why_stale=why
            )
        keys = ("plan_day", "last_run", "failure", "failures", "stale", "why_stale")
        shown = {key: getattr(found, key) for key in keys}
        return SiteState(id=self.id, name=self.settings.name, timezone=self.settings.timezone, **shown)


@cached_by_version(256)
def _stored_plan(folder: Path, _versions: object) -> StoredPlan:
    summary, text = read_json(folder / SUMMARY, PLAN_FORMAT), (folder / SCHEDULE).read_text(encoding="utf-8")
    rows: list[dict[str, Any]] = [
        {name: cell if name == "time" else float(cell) if cell else None for name, cell in row.items()}
        for row in csv.DictReader(io.StringIO(text))
    ]
    starts = [datetime.fromisoformat(row["time"]) for row in rows]
    ends = starts[-1] + timedelta(minutes=summary["step_minutes"])
    if ends.date() == starts[0].date() or any(row["battery_kw"] is None or row["grid_kw"] is None for row in rows):
        raise ValueError("the schedule is cut short")
    return StoredPlan(folder, summary, text, rows, starts)


def _by_name(row: dict[str, Any], prefix: str) -> dict[str, float]:
    named = {column: kw for column, kw in row.items() if column.startswith(prefix) and column.endswith("_kw")}
    return {column[len(prefix) : -3]: kw for column, kw in named.items() if column != f"{prefix}kw" and kw is not None}


def _each_battery_kw(plan: StoredPlan, row: dict[str, Any], total_kw: float | None) -> dict[str, float]:
    """What the rule adds to the planned powers is shared by the room that each battery's limit leaves."""
    planned_kw = _by_name(row, "battery_")
    if total_kw is None or not planned_kw:
        return planned_kw
    more_kw = total_kw - sum(planned_kw.values())
    key, sign = ("max_charge_kw", 1) if more_kw > 0 else ("max_discharge_kw", -1)
    room_kw = {name: plan.summary["batteries"][f"battery_{name}"][key] - sign * kw for name, kw in planned_kw.items()}
    share = more_kw / max(sum(room_kw.values()), 1e-9)
    return {name: round(kw + share * room_kw[name], 6) for name, kw in planned_kw.items()}
