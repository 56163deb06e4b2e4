"""How some past days really went, from the meters, the prices that were charged and the plans in force."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from gridahead.accounting.conditions import measured_conditions
from gridahead.accounting.ledger import Ledger
from gridahead.accounting.meters import base_load, battery_borne_out, battery_is_in_load, reconciled
from gridahead.accounting.simulator import baseline_day, column, simulate, simulate_baseline
from gridahead.accounting.storing_loads import as_run, stand_ins_of
from gridahead.common.arrays import Bools
from gridahead.data.history import DataAsOf
from gridahead.optim.assets.flexible_load import load_column
from gridahead.optim.assets.windows import LoadProgress, usual_on
from gridahead.optim.builder import InitialState, build_problem
from gridahead.optim.operation import INPUT_COLUMNS, Operation
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Schedule
from gridahead.site.clock import days_of
from gridahead.site.settings import Site
from gridahead.site.stores import BATTERIES
from gridahead.site.values import DAY
from gridahead.tariffs.market import charged_prices
from gridahead.tariffs.usage import Usage

PRICE_COLUMNS = ("import_price", "export_price")


def _powers_filled(table: pd.DataFrame) -> pd.DataFrame:
    return table.fillna({name: 0.0 for name in INPUT_COLUMNS if name not in PRICE_COLUMNS})


def _filled_from(table: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """As `combine_first` gives for the same rows, in a twentieth of its time."""
    columns = table.columns.union(other.columns)
    own, others = (each.reindex(columns=columns).to_numpy(float) for each in (table, other))
    return pd.DataFrame(np.where(np.isnan(own), others, own), table.index, columns)


@dataclass(frozen=True, eq=False)
class MeasuredInputs:
    """The columns of inputs.csv as they turned out, with what was expected standing in for what is missing."""

    table: pd.DataFrame
    measured: Bools
    priced: Bools

    @classmethod
    def of(cls, site: Site, expected: pd.DataFrame, known: DataAsOf) -> "MeasuredInputs":
        """With nothing expected either, a power is zero and so counts on neither side, and a price stays NaN."""
        times = pd.DatetimeIndex(expected.index)
        powers_kw, prices = known.measured.add_suffix("_kw").reindex(times), known.prices.reindex(times)
        table = expected.reindex(columns=INPUT_COLUMNS).astype(float)
        if site.tariff.changes or not site.tariff.is_always_linear:  # a plan's prices may be outdated, or marginal
            table[[name for name in PRICE_COLUMNS if name not in prices]] = np.nan
        table.update(powers_kw.join(charged_prices(site, prices, site.step)))
        if "solar_kw" not in powers_kw:  # a plan shows the negative part of a net load as solar
            table["solar_kw"] = table["solar_kw"].mask(powers_kw["load_kw"].notna())
        measured, priced = (each.notna().all(axis="columns").to_numpy(bool) for each in (powers_kw, prices))
        conditions = measured_conditions(site, known, times)
        for name in conditions.columns.intersection(expected.columns):
            conditions[name] = conditions[name].fillna(expected[name])
        return cls(_powers_filled(table).join(conditions), measured, priced)

    def problem(self, site: Site, initial: InitialState) -> Problem:
        return problem_of_days(site, self.table, initial)


def problem_of_days(site: Site, inputs: pd.DataFrame, initial: InitialState) -> Problem:
    """For running and pricing whole days. A window belongs to the day on which it opens."""
    times = pd.date_range(inputs.index[0], inputs.index[-1] + 2 * DAY, freq=site.step)
    closed = {load.name: LoadProgress(DAY, running=False) for load in site.flexible_loads}
    table = _powers_filled(inputs.reindex(times))
    if "temperature" in table:
        table["temperature"] = table["temperature"].ffill()
    longer = build_problem(site, table, replace(initial, loads=closed))
    return longer.first(len(inputs))


@dataclass(frozen=True, eq=False)
class Actuals:
    ledger: Ledger
    inputs: MeasuredInputs
    has_plan: Bools
    stand_ins: dict[str, Bools]
    """Each thing that stands in for a fact, in words, with the steps in which it does."""

    def usage(self, actual: Usage, baseline: Usage) -> tuple[Usage, Usage]:
        """The site's and the baseline's, with these days as the ledger has them."""
        times, ledger = self.ledger.actual.problem.times, self.ledger
        return (
            actual.corrected_by(pd.Series(ledger.actual.schedule.grid_kw, times)),
            baseline.corrected_by(pd.Series(ledger.baseline.schedule.grid_kw, times)),
        )


def actuals(
    site: Site, known: DataAsOf, planned: pd.DataFrame, initial: InitialState, baseline_usage: Usage
) -> Actuals:
    """`planned` has a row for each UTC step of some whole days: the plan in force, or NaN where there was none."""
    times, has_plan = pd.DatetimeIndex(planned.index), ~np.isnan(column(planned, "grid_kw"))
    inputs, meters = MeasuredInputs.of(site, planned, known), known.meters.reindex(times)
    base = base_load(site, known, planned)
    grid_kw, battery_kw = column(meters, "grid"), battery_borne_out(site, meters, planned, base)
    is_denied = np.abs(battery_kw - column(meters, "battery")) > 0
    is_known = has_plan | inputs.measured | ~np.isnan(grid_kw)
    loads_on = {name: on & is_known for name, on in base.loads_on.items()}
    switched = planned.assign(**{load_column(name): on.astype(float) for name, on in loads_on.items()})
    infer_battery = has_plan & inputs.measured & np.isnan(battery_kw) & ("load" in meters)
    if battery_is_in_load(site):
        battery_kw = column(planned, "battery_kw")

    rest, days, unexplained_kw, own_baseline = inputs.problem(site, initial), [], [], dict[date, Schedule]()
    store_kw = {name: kw * is_known for name, kw in base.store_kw.items()}
    stores = as_run(site, rest.stores, store_kw, meters, planned, is_known)
    rest, known_kw = replace(rest, stores=stores), {BATTERIES: battery_kw}
    # What a vehicle's charger took outside its visits is load, which the baseline has too.
    stray_kw = sum(
        (store_kw[each.name] * ~each.duty.present for each in stores if not each.is_battery), np.zeros(len(times))
    )
    inputs = replace(inputs, table=inputs.table.assign(load_kw=inputs.table["load_kw"] + stray_kw))
    rest = replace(rest, load_kw=rest.load_kw + stray_kw)
    known_kw |= {each.name: store_kw[each.name] * each.duty.present for each in stores if not each.is_battery}
    for heat in site.heat_stores:
        if heat.draw_column in meters:  # its level is then known, so the simulator can tell what it did
            known_kw[heat.key] = np.where(has_plan, column(meters, f"{heat.key}_kw"), store_kw[heat.key])
    for day, steps in days_of(rest.times).items():
        problem, plan = rest.first(steps.stop - steps.start), switched.iloc[steps]
        if not has_plan[steps].all():
            baseline = baseline_day(problem, {name: on[steps] for name, on in loads_on.items()})
            plan = _filled_from(plan, Operation(problem, baseline).table())
        simulated = simulate(problem, plan, {name: kw[steps] for name, kw in known_kw.items()})
        schedule, more_load_kw = reconciled(problem, simulated, grid_kw[steps], infer_battery[steps])
        if not has_plan[steps].any() and not simulated.battery_kw.any():
            own_baseline[day] = schedule
        days.append(schedule)
        unexplained_kw.append(more_load_kw)
        rest = rest.after(schedule)

    load_kw = inputs.table["load_kw"] + np.concatenate(unexplained_kw)
    explained = replace(inputs, table=inputs.table.assign(load_kw=load_kw))
    whole = explained.problem(site, initial)
    # What the meter saw, the connection allowed, and would have allowed the baseline.
    most_import_kw, most_export_kw = np.fmax(whole.max_import_kw, grid_kw), np.fmax(whole.max_export_kw, -grid_kw)
    whole = replace(whole, stores=stores, max_import_kw=most_import_kw, max_export_kw=most_export_kw)
    usual = {load.name: usual_on(site, load, times) & is_known for load in site.flexible_loads}
    own = whole if baseline_usage is initial.usage else explained.problem(site, replace(initial, usage=baseline_usage))
    without = replace(whole, demand_charges=own.demand_charges, billing=own.billing)
    ledger = Ledger(Operation(whole, Schedule.joined(days)), simulate_baseline(without, usual, own_baseline))

    battery_is_assumed = np.isnan(column(meters, "battery")) & ~(infer_battery & ~np.isnan(grid_kw))
    stand_ins = {
        "The plan's forecast stands in for missing measurements": has_plan & ~inputs.measured,
        "The prices that the plan expected stand in for missing prices": has_plan & ~inputs.priced,
        "There was no plan, so what has no meter is taken to have run as usual": ~has_plan & is_known,
        "There is neither a plan nor a measurement, so nothing is counted": ~is_known,
        "The battery is taken to have followed the plan": has_plan & battery_is_assumed & bool(site.every_battery),
        "The load and grid meters stand in for a battery meter that they contradict": is_denied,
        "The import is worked out from the other meters and the plan": has_plan & np.isnan(grid_kw) & whole.grid_up,
    }
    for name, on in loads_on.items():
        planned_kw = column(planned, load_column(name))
        stand_ins[f'"{name}" is taken to have run as usual, since the meter does not show it'] = (planned_kw > 0) & ~on
    stand_ins |= stand_ins_of(site, stores, base.store_kw, meters, planned)
    return Actuals(ledger, inputs, has_plan, stand_ins)
