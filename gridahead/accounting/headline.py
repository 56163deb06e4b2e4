"""A plan with its cost and saving, as the ledger expects them."""

from dataclasses import dataclass, replace

import pandas as pd

from gridahead.accounting.ledger import Ledger, Saving
from gridahead.common.arrays import runs
from gridahead.common.formats import Span
from gridahead.optim.baseline import baseline_schedule
from gridahead.optim.operation import Operation
from gridahead.optim.planner import Plan
from gridahead.tariffs.demand import DemandCharge


@dataclass(frozen=True, kw_only=True)
class PricedPlan(Plan):
    day: Operation  # the published steps
    baseline_day: Operation
    baseline_schedule: pd.DataFrame
    saving: Saving

    @property
    def step_hours(self) -> float:
        return self.day.problem.step_hours

    @property
    def soc_initial(self) -> float | None:
        return store.soc_initial if (store := self.day.problem.battery) else None

    @property
    def outages(self) -> list[Span]:
        """There are none on an island."""
        return [self._span(run) for run in runs(~self.day.problem.grid_up) if self.horizon.problem.grid_up.any()]

    @property
    def sheds(self) -> list[tuple[str, pd.Timestamp, pd.Timestamp]]:
        """The windows for which a load is shed."""
        loads_on, windows = self.day.schedule.loads_on, self.day.problem.sheds
        return [(shed.load, *self._span(shed.window)) for shed in windows if not loads_on[shed.load][shed.window].any()]

    def _span(self, steps: slice) -> Span:
        return self.day.problem.time_at(steps.start), self.day.problem.time_at(steps.stop)


def priced(plan: Plan, baseline_charges: tuple[DemandCharge, ...] = ()) -> PricedPlan:
    """Give the baseline's own charges if earlier plans have shaved any peak, so that none is saved twice."""
    baseline, problem, steps = plan.baseline, plan.baseline.problem, slice(0, len(plan.schedule))
    if baseline_charges:
        problem = replace(problem, demand_charges=baseline_charges)
        baseline = Operation(problem, baseline_schedule(problem))
    return PricedPlan(
        **vars(plan),
        day=plan.horizon.part(steps),
        baseline_day=baseline.part(steps),
        baseline_schedule=baseline.part(steps).table(),
        saving=Ledger(plan.horizon, baseline).so_far(steps.stop),
    )
