"""A checked schedule with all that is published about it."""

import math
from dataclasses import dataclass, field

import pandas as pd

from gridahead.optim.control.rule import Rule
from gridahead.optim.cost import Cost


@dataclass(frozen=True)
class Saving:
    """Money against the usual day.

    Energy that goes unserved, or is missing from the battery at the end, is priced as if it had been bought.
    """

    bill: float  # energy, demand, generation and shedding, without wear
    usual_bill: float
    before_wear: float  # usual_bill − bill, and the sum of the three levers
    after_wear: float
    battery: float
    shifting: float
    shedding: float
    unserved_kwh: float
    usual_unserved_kwh: float
    shortfall_kwh: float
    stored_kwh: float  # how much fuller the battery ends than it starts; not in the bill
    deferred_kwh: float  # how much less the shiftable loads use than on the usual day, as jobs cross midnight
    deferred_cost: float  # that energy at the price of the small hours; taken off usual_bill, to compare equal work


@dataclass(frozen=True)
class ForecastBasis:
    """The forecast that a plan rests on."""

    issued_at: pd.Timestamp
    quantiles: pd.DataFrame  # load_p10_kw, load_p50_kw, … on the schedule's index
    model_versions: dict[str, str]


@dataclass(frozen=True)
class Plan:
    schedule: pd.DataFrame  # the columns of schedule.csv, indexed by local time
    baseline_schedule: pd.DataFrame
    step_hours: float
    soc_initial: float | None
    outages: list[tuple[pd.Timestamp, pd.Timestamp]]  # none on an island
    sheds: list[tuple[str, pd.Timestamp, pd.Timestamp]]  # the windows for which a load is shed
    cost: Cost
    usual_cost: Cost
    saving: Saving
    horizon_cost: float  # of the whole search, which may look beyond the schedule
    lower_bound: float | None  # no valid schedule of that horizon costs less
    solver: str
    seed: int
    solve_seconds: float
    convergence: list[tuple[int, float]]  # (schedules scored, best cost so far)
    warnings: list[str] = field(default_factory=list)
    peak_kw: float = math.inf  # import above this would raise the demand charge
    rule: Rule | None = None  # None without a battery
    forecast: ForecastBasis | None = None  # None when the inputs were given
