"""One site's closed loop. It has no clock and no connection of its own, so a test can play days through it."""

import math
import threading
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, timedelta, timezone
from typing import Any
from zoneinfo import ZoneInfo

from gridahead.common.errors import UNREADABLE, GridaheadError, explain
from gridahead.common.files import file_version
from gridahead.common.formats import without_figures
from gridahead.common.logs import log
from gridahead.data.live.bounds import PlannedSizes
from gridahead.data.soc import post_readings
from gridahead.plans.file_names import SCHEDULE
from gridahead.plans.folders import day_folder
from gridahead.plans.in_force import schedule_in_force
from gridahead.plans.overrides import Kind, Override, in_force, read_overrides, replaced, write_overrides
from gridahead.service.live.action_log import Action, log_action
from gridahead.service.live.following import Following
from gridahead.service.live.instruments import Instruments
from gridahead.service.live.running_plan import VALID_FOR, RunningPlan
from gridahead.service.live.setpoint import Setpoint, equipment_names
from gridahead.service.served import ServedSite
from gridahead.site.live_series import level_keys
from gridahead.site.settings import Site
from gridahead.site.values import DAY

LEAST_GAP, LONGEST_GAP = timedelta(seconds=1), timedelta(seconds=9)
KEEP_LEVELS_EVERY = timedelta(seconds=60)
LEVEL_CHANGE = 0.05  # is kept at once


class LiveSite:
    """`hear`, `tick` and `order` are quick and touch no file before the setpoint is out. `keep_up` does the rest."""

    def __init__(self, served: ServedSite) -> None:
        self.served, self.site = served, served.settings
        self.publish: Callable[[Setpoint], object] = lambda setpoint: None
        self.setpoint: Setpoint | None = None
        self.plans: dict[date, RunningPlan] = {}
        self.instruments = Instruments(self.site)
        self.faults: dict[str, str] = {}
        """What is wrong with the store or the broker, by a key of its own."""
        self._lock, self._zone, self._following = threading.RLock(), ZoneInfo(self.site.timezone), Following()
        self._versions: dict[date, object] = {}
        self._has_news, self._is_stopped, self._basis = False, False, object()
        self._kept_levels: tuple[dict[str, float], datetime] | None = None
        self._said: set[str] = set()
        try:
            self._overrides = read_overrides(served.folder)
        except (GridaheadError, OSError) as error:  # it may have held a pause
            self._overrides, self.faults["overrides"] = [], explain(error)

    @property
    def is_live(self) -> bool:
        return self.site.control.mqtt is not None or bool(self.instruments.sensors)

    def overrides(self, now: datetime) -> dict[Kind, Override]:
        return in_force(self._overrides, now)

    def hear(self, values: dict[str, float | str], now: datetime) -> None:
        """Each reading in kW or as a fraction, or else what is wrong with it."""
        with self._lock:
            self.instruments.hear(values, now.timestamp())
            self._has_news = True
            self.tick(now)

    def order(self, kind: Kind, new: Override | None, now: datetime, by: str) -> None:
        """It takes effect even if it cannot be stored, which is then raised."""
        with self._lock:
            if new is None and kind not in self.overrides(now):
                return
            self._overrides, self._has_news = replaced(self._overrides, kind, new, now), True
            self.faults.pop("overrides", None)
            self.tick(now, at_once=True)
        level = f" at {new.soc:.0%}" if new and new.soc else ""
        what = f"{level} until {new.until.astimezone(self._zone):%Y-%m-%d %H:%M}" if new else " is ended"
        log_action(
            self.served.folder, Action(time=now.astimezone(self._zone), by=by, what=f"{kind.capitalize()}{what}.")
        )
        try:
            write_overrides(self.served.folder, self._overrides)
        except OSError as error:
            raise GridaheadError(f"The order is in force, but will not outlast a restart. {explain(error)}") from None

    def tick(self, now: datetime, *, at_once: bool = False) -> None:
        """Publish a setpoint if one is due."""
        with self._lock:
            gap = abs(now - self.setpoint.time) if self.setpoint else LONGEST_GAP
            if (gap < LEAST_GAP and not at_once) or self._is_stopped or not self.is_live:
                return
            now = self._local(now)
            plan, overrides = self.plans.get(now.date()), self.overrides(now)
            readings, lacking = self.instruments.usable(now.timestamp())
            basis = plan, plan and plan.step_at(now), lacking, tuple(overrides)
            if self._has_news or gap >= LONGEST_GAP or basis != self._basis:
                self._has_news, self._basis = False, basis
                self._following.check(self.site, self.setpoint, readings, now.timestamp())
                self._send(self._decided(now, plan, readings, lacking, overrides))

    def stop(self, now: datetime) -> None:
        with self._lock:
            self._is_stopped = True
            if self.is_live:
                self._send(self._fallback(self._local(now), "gridahead has stopped"))
        self._write(now, is_stopping=True)

    def reading_faults(self, now: datetime) -> dict[str, str | None]:
        """For each reading that has come or should, why it is not used."""
        with self._lock:
            faults = self.instruments.faults(now.timestamp())
        if self._following.soc_is_stuck:
            faults["soc"] = "is stuck while the battery's meter shows power"
        return faults

    def problems(self, now: datetime) -> list[str]:
        of_readings = [f"The {name} reading {fault}." for name, fault in self.reading_faults(now).items() if fault]
        broken = [f"The last good site.yaml stays in force. {self.served.error}"] if self.served.error else []
        return [*broken, *self.faults.values(), *of_readings, *self._following.problems]

    def keep_up(self, now: datetime) -> None:
        """Take in a new site.yaml or plan, store what has been read, and log new problems."""
        site = self.served.settings
        if site.control.mqtt or self.instruments.sensors:
            self.take_plans(now)
            self._write(now)
            problems = {without_figures(each)[:60]: each for each in self.problems(now)}
            for kind in problems.keys() - self._said:
                if "has not come yet" not in problems[kind]:
                    log.warning(f"{self.served.id}: {problems[kind]}")
            self._said = set(problems)
        elif site is not self.site:
            self._take(site, {})

    def take_plans(self, now: datetime) -> None:
        """Those of today and tomorrow, if they or site.yaml have changed."""
        site = self.served.settings
        today = now.astimezone(ZoneInfo(site.timezone)).date()
        versions: dict[date, object] = {
            day: file_version(day_folder(site, day) / SCHEDULE) for day in (today, today + DAY)
        }
        if site is self.site and versions == self._versions:
            return
        plans = {}
        for day, version in versions.items():
            if site is self.site and version == self._versions.get(day) and day in self.plans:
                plans[day] = self.plans[day]
            elif version:
                with suppress(GridaheadError, *UNREADABLE):
                    plans[day] = RunningPlan(site, schedule_in_force(site, day))
        self._versions = versions
        self._take(site, plans)

    def _take(self, site: Site, plans: dict[date, RunningPlan]) -> None:
        planned = PlannedSizes(
            highest_kw=max((plan.highest_kw for plan in plans.values()), default=math.inf),
            highest_renewable_kw=max((plan.highest_renewable_kw for plan in plans.values()), default=math.inf),
            lowest_load_kw=min((plan.lowest_load_kw for plan in plans.values()), default=0.0),
        )
        with self._lock:
            self.site, self.plans, self._zone = site, plans, ZoneInfo(site.timezone)
            self.instruments.adopt(site, planned)

    def _decided(
        self,
        now: datetime,
        plan: RunningPlan | None,
        readings: dict[str, float],
        lacking: str | None,
        overrides: dict[Kind, Override],
    ) -> Setpoint:
        if pause := overrides.get("pause"):
            return self._fallback(now, f"control is paused until {pause.until.astimezone(self._zone):%a %H:%M}")
        if "overrides" in self.faults:
            return self._fallback(now, "the operator's orders cannot be read")
        if plan is None or plan.step_at(now) is None:
            return self._fallback(now, "there is no plan for now")
        if lacking or self._following.soc_is_stuck:
            return self._fallback(now, lacking or "the soc reading is stuck")
        try:
            return plan.setpoint(now, readings, overrides, self.setpoint)
        except Exception as error:  # whatever it is, the equipment must hear something safe
            log.debug("The setpoint failed.", exc_info=True)
            return self._fallback(now, f"no setpoint could be worked out ({explain(error)})")

    def _fallback(self, now: datetime, because: str) -> Setpoint:
        powers: dict[str, Any] = {kind: dict.fromkeys(names) for kind, names in equipment_names(self.site).items()}
        why = f"The equipment runs by itself, because {because}."
        return Setpoint(time=now, valid_until=now + VALID_FOR, mode="fallback", why=why, **powers)

    def _local(self, now: datetime) -> datetime:
        """At a fixed offset, since sums of times in a zone would be wrong when the clocks change."""
        return now.astimezone(timezone(now.astimezone(self._zone).utcoffset() or timedelta(0)))

    def _send(self, setpoint: Setpoint) -> None:
        self.setpoint = setpoint
        self.publish(setpoint)

    def _write(self, now: datetime, *, is_stopping: bool = False) -> None:
        with self._lock:
            recorder, keys = self.instruments.recorder, level_keys(self.site)
            unwritten = recorder.unwritten(now.timestamp(), is_stopping=is_stopping)
            readings = self.instruments.usable(now.timestamp())[0]
        levels = {keys[name]: min(max(value, 0.0), 1.0) for name, value in readings.items() if name in keys}
        kept, kept_at = self._kept_levels or ({}, now)
        has_moved = any(abs(level - kept.get(key, -1)) > LEVEL_CHANGE for key, level in levels.items())
        try:
            for name, means in unwritten.items():
                recorder.write(name, means)
            if levels and (has_moved or abs(now - kept_at) >= KEEP_LEVELS_EVERY):
                post_readings(self.served.folder, levels, now)
                self._kept_levels = levels, now
            self.faults.pop("store", None)
        except OSError as error:
            self.faults["store"] = f"Readings are kept in memory until they can be stored. {explain(error)}"
