"""A plan as tables: when each load and generator switches, and the battery's rule by stretch of time."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from gridahead.accounting.headline import PricedPlan
from gridahead.common import formats
from gridahead.common.arrays import runs
from gridahead.common.formats import Span, percent, quantity
from gridahead.optim.assets.flexible_load import load_column
from gridahead.optim.assets.generator import on_column, output_column
from gridahead.optim.assets.store import Store
from gridahead.report.charts import TimeAxis
from gridahead.site.equipment import FlexibleLoad
from gridahead.site.settings import Site
from gridahead.site.stores import Battery, HeatStore, StoreSettings

IDLE_KW = 1e-4
LONGEST_PAUSE_HOURS = 0.25  # a battery that pauses for no longer is still in the same charge or discharge
SOC_ROUNDING = 0.05
LEAST_SHARE_MOVED = 0.005  # of a store's capacity; less does not show in a level that is given in whole percent
TRICKLE_SHARE = 0.05  # of a store's power; a short burst above it may be what keeps a peak down


@dataclass(frozen=True)
class Action:
    begins: pd.Timestamp
    times: list[str]
    verb: str
    subject: str
    detail: str


@dataclass
class Day:
    """A day's actions, each list in order of time."""

    changes: list[Action] = field(default_factory=list)
    battery: list[Action] = field(default_factory=list)
    stores: list[Action] = field(default_factory=list)
    as_usual: list[Action] = field(default_factory=list)


def switching_by_day(site: Site, plan: PricedPlan, axis: TimeAxis) -> dict[date, Day]:
    """An action belongs to the day on which it begins."""
    days = {day: Day() for day in axis.edges[:-1].date}
    loads = [pair for load in site.flexible_loads for pair in _load_actions(load, plan, axis)]
    generators = [(action, False) for unit in site.generators for action in _generator_actions(unit.name, plan, axis)]
    for action, is_usual in sorted(loads + generators, key=lambda pair: pair[0].begins):
        day = days[action.begins.date()]
        (day.as_usual if is_usual else day.changes).append(action)
    stores = [*site.batteries, *site.storing_loads]
    named = [(each, action) for each in stores for action in _store_actions(each, f"{each.name} ", plan, axis)]
    for store, action in sorted(named, key=lambda pair: pair[1].begins):
        day = days[action.begins.date()]
        (day.battery if isinstance(store, Battery) else day.stores).append(action)
    for action in _store_actions(site.battery, "", plan, axis) if site.battery else ():
        days[action.begins.date()].battery.append(action)
    return days


def _by_day(spans: list[Span]) -> defaultdict[date, list[Span]]:
    days = defaultdict(list)
    for times in spans:
        days[times[0].date()].append(times)
    return days


def _action(spans: list[Span], verb: str, subject: str, detail: str) -> Action:
    return Action(spans[0][0], [formats.span(times) for times in spans], verb, subject, detail)


def _load_actions(load: FlexibleLoad, plan: PricedPlan, axis: TimeAxis) -> Iterator[tuple[Action, bool]]:
    """Each action, and whether it is what the load usually does."""
    planned, usual = (
        _by_day(axis.spans(table[load_column(load.name)])) for table in (plan.schedule, plan.baseline_schedule)
    )
    shed = _by_day([(begins, ends) for name, begins, ends in plan.sheds if name == load.name])
    power = quantity(load.power_kw, "kW")
    for day in sorted({*planned, *usual, *shed}):
        if shed[day]:
            yield _action(shed[day], "Shed", load.name, f"{power}, off for the whole window"), False
        if planned[day] and (planned[day] == usual[day] or shed[day]):
            yield _action(planned[day], "Run", load.name, power), True
        elif planned[day]:
            usually = formats.listing([formats.span(times) for times in usual[day]])
            yield _action(planned[day], "Run", load.name, f"{power}, usually {usually}" if usually else power), False
        elif not shed[day]:
            yield _action(usual[day], "Leave off", load.name, f"{power}, moved to another day of its window"), False


def _generator_actions(name: str, plan: PricedPlan, axis: TimeAxis) -> Iterator[Action]:
    power_kw = plan.schedule[output_column(name)].to_numpy()
    for run in runs(plan.schedule[on_column(name)].to_numpy(bool)):
        low, high = formats.number(power_kw[run].min()), formats.number(power_kw[run].max())
        level = low if low == high else f"{low} to {high}"
        detail = f"generator at {level} kW, {quantity(power_kw[run].sum() * plan.step_hours, 'kWh')}"
        yield _action([(axis.edges[run.start], axis.edges[run.stop])], "Run", name, detail)


def _store_actions(store: StoreSettings, name: str, plan: PricedPlan, axis: TimeAxis) -> Iterator[Action]:
    power_kw, filling = (
        plan.schedule[f"{store.key}_kw"].to_numpy(),
        "Heat" if isinstance(store, HeatStore) else "Charge",
    )
    busy = np.flatnonzero(np.abs(power_kw) > IDLE_KW)
    if not len(busy):
        return
    turns = (np.diff(np.sign(power_kw[busy])) != 0) | ((np.diff(busy) - 1) * plan.step_hours > LONGEST_PAUSE_HOURS)
    capacity_kwh = store.usable_kwh if isinstance(store, HeatStore) else store.capacity_kwh
    rated_kw = store.max_power_kw if isinstance(store, HeatStore) else store.max_charge_kw
    for steps in np.split(busy, np.flatnonzero(turns) + 1):
        flow_kw = np.abs(power_kw[steps])
        is_slight = flow_kw.sum() * plan.step_hours < LEAST_SHARE_MOVED * capacity_kwh
        if is_slight and flow_kw.max() < TRICKLE_SHARE * rated_kw:
            continue
        level = percent(plan.schedule[store.level_column].iloc[steps[-1]], 2 if is_slight else 0)
        pauses = ", with pauses" if steps[-1] - steps[0] >= len(steps) else ""
        yield _action(
            [(axis.edges[steps[0]], axis.edges[steps[-1] + 1])],
            filling if power_kw[steps[0]] > 0 else "Discharge",
            f"{name}to {level}",
            f"{quantity(flow_kw.sum() * plan.step_hours, 'kWh')}, at up to {quantity(flow_kw.max(), 'kW')}{pauses}",
        )


@dataclass(frozen=True)
class RuleTable:
    headings: list[str]
    rows: list[tuple[str, list[str]]]


def rule_table(battery: Store, plan: PricedPlan, axis: TimeAxis) -> RuleTable:
    """A threshold that rests the battery shows as a dash, and a column of nothing else is left out."""
    rule, low, high = plan.schedule, battery.soc_min, battery.soc_max

    def socs(name: str, resting: float) -> list[str]:
        values = rule[f"rule_{name}_soc"].to_numpy()
        rounded = np.clip(np.round(values / SOC_ROUNDING) * SOC_ROUNDING, low, high)
        return [
            formats.MISSING if abs(np.clip(value, low, high) - resting) < SOC_ROUNDING / 2 else formats.percent(shown)
            for value, shown in zip(values, rounded, strict=True)
        ]

    columns = {
        "Charge from the grid up to": socs("charge_to", low),
        "Store surplus up to": socs("store_to", low),
        "Cover load down to": socs("cover_to", high),
        "Export down to": socs("export_to", high),
        "Import cap": [formats.quantity(kw, "kW") for kw in rule["rule_import_cap_kw"]],
        "Lowest cap": [formats.quantity(kw, "kW") for kw in rule["rule_lowest_cap_kw"]],
        "Keep in reserve": socs("reserve", low),
    }
    table = pd.DataFrame({heading: cells for heading, cells in columns.items() if set(cells) != {formats.MISSING}})
    firsts = np.flatnonzero((table != table.shift()).any(axis="columns")).tolist()
    rows = [
        (formats.span((axis.edges[first], axis.edges[end]), dated=not axis.is_one_day), table.iloc[first].tolist())
        for first, end in zip(firsts, [*firsts[1:], len(table)], strict=False)
    ]
    return RuleTable(list(table.columns), rows)
