"""Carrying plans out against the measurements, a day after another."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from gridahead.flows.battery_kw import battery_kw
from gridahead.optim.control.plain import as_planned_kw
from gridahead.optim.control.rule import generated_kw, limits_of
from gridahead.optim.control.thresholds import soc_after
from gridahead.optim.dispatch import dispatch
from gridahead.optim.options import SolveOptions
from gridahead.optim.plan import Plan
from gridahead.optim.problem import Floats, Problem, Switching
from gridahead.optim.schedule import Schedule
from gridahead.plans.carried_state import EarlierPlan, SocReading, carry_to, stated_peak_kw
from gridahead.plans.day_ahead import plan_day
from gridahead.site.clock import issue_instant, midnight
from gridahead.studies.backtest.period import Period


@dataclass(frozen=True, eq=False)
class Replay:
    plans: list[Plan]
    realised: Schedule


def replay(
    period: Period,
    options_for: Callable[[date], SolveOptions],
    *,
    follows_meter: bool = True,
    on_day: Callable[[], None] = lambda: None,
) -> Replay:
    """Plan each day from the state that the days before left. Without `follows_meter`, the planned kW are run."""
    site, whole = period.site, period.problem
    soc = np.full(whole.steps + 1, whole.battery.soc_initial if whole.battery else np.nan)
    grid_kw = np.full(whole.steps, np.nan)
    plans: list[Plan] = []
    earlier: list[EarlierPlan] = []
    days: list[Schedule] = []
    for day_forecast in period.day_forecasts:
        steps, reading = period.steps_of[day_forecast.day], None
        known_steps = int((whole.times <= issue_instant(site, day_forecast.day)).sum()) - 1
        if plans and whole.battery:
            reading = SocReading(float(soc[known_steps]), whole.times[known_steps])
        metered_kw = pd.Series(grid_kw, whole.times.tz_convert("UTC")).iloc[: max(known_steps, 0)]
        carried = carry_to(site, midnight(site, day_forecast.day), earlier[-32:], reading, metered_kw)
        plan = plan_day(site, day_forecast, carried, options_for(day_forecast.day))
        days.append(_carry_out(whole.part(steps), plan, soc[steps.start : steps.stop + 1], follows_meter))
        grid_kw[steps] = days[-1].grid_kw
        plans.append(plan)
        earlier.append(EarlierPlan(day_forecast.day, plan.schedule, stated_peak_kw(site)))
        on_day()
    return Replay(plans, Schedule.joined(days))


def _carry_out(day: Problem, plan: Plan, soc: Floats, follows_meter: bool) -> Schedule:
    """Switch as planned, run the battery, and let the rest balance. Writes the SOC after soc[0]."""
    table = plan.schedule
    switching = Switching(
        {name: table[f"load_{name}_kw"].to_numpy() > 0 for name, _ in day.load_power_kw},
        {unit.name: table[f"generator_{unit.name}_on"].to_numpy() > 0 for unit in day.units},
    )
    net_kw, power_kw = day.demand_kw(switching.loads_on) - day.renewable_kw, np.zeros(day.steps)
    if day.battery and follows_meter:
        limits = limits_of(day.battery)
        for step, time in enumerate(day.times):
            power_kw[step] = battery_kw(plan, time, float(soc[step]), float(net_kw[step]))
            soc[step + 1] = soc_after(limits, day.step_hours, soc[step], power_kw[step])
    elif day.battery:
        battery = replace(day.battery, soc_initial=soc[0])
        left_kw = net_kw - generated_kw(table)
        power_kw = as_planned_kw(replace(day, battery=battery), table["battery_kw"].to_numpy(), left_kw)
        soc[:] = battery.soc_path(power_kw, day.step_hours)
    return dispatch(day, switching, power_kw, np.full(day.steps, plan.peak_kw))
