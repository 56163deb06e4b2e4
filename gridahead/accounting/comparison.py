"""Several solvers on one problem, each run priced by the checker."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from gridahead.accounting.ledger import bill
from gridahead.common.logs import log
from gridahead.optim.baseline import baseline_schedule
from gridahead.optim.checker import check
from gridahead.optim.operation import Cost, Operation
from gridahead.optim.options import Solution, SolveOptions
from gridahead.optim.problem import Problem
from gridahead.optim.solvers.catalogue import solver_named
from gridahead.optim.solvers.exact.solver import lower_bound
from gridahead.optim.solvers.settings import Entrant

BOUND_SECONDS = 20.0


@dataclass(frozen=True)
class Attempt:
    label: str
    options: SolveOptions
    solution: Solution
    cost: Cost
    bill: float  # the money before wear


@dataclass(frozen=True)
class Comparison:
    attempts: list[Attempt]
    usual_cost: float
    usual_bill: float
    lower_bound: float | None

    @property
    def runs(self) -> pd.DataFrame:
        """A row for each solver and seed."""
        return pd.DataFrame(
            {
                "solver": attempt.label,
                "seed": attempt.options.seed,
                "cost": attempt.cost.total,
                "gap": self._gap(attempt.cost.total),
                "seconds": attempt.solution.seconds,
                "evaluations": attempt.solution.convergence[-1][0] if attempt.solution.convergence else math.nan,
                "bill": attempt.bill,
                "wear": attempt.cost.wear,
            }
            for attempt in self.attempts
        )

    @property
    def table(self) -> pd.DataFrame:
        """A row for each solver, the cheapest first: means over the seeds, and the best and the worst cost."""
        runs = self.runs.groupby("solver", sort=False)
        table = runs[["cost", "gap", "seconds", "evaluations"]].mean()
        table.insert(1, "best", runs["cost"].min())
        table.insert(2, "worst", runs["cost"].max())
        table.insert(3, "spread", runs["cost"].std())
        table["runs"] = runs.size()
        return table.sort_values("cost", kind="stable")

    @property
    def warnings(self) -> list[str]:
        found = [f"{attempt.label}: {text}" for attempt in self.attempts for text in attempt.solution.warnings]
        if short := {
            attempt.label: None for attempt in self.attempts if attempt.cost.unserved + attempt.cost.shortfall
        }:
            found.append(
                f"A run of {', '.join(short)} leaves load unserved or a store short. "
                "Its cost includes unserved_price for that, which is not money."
            )
        if self.lower_bound is None:
            found.append("No lower bound was proved in time, so there are no gaps.")
        return list(dict.fromkeys(found))

    def _gap(self, cost: float) -> float:
        """As a share of the bound, which means nothing if that is about zero."""
        bound = self.lower_bound
        return (cost - bound) / abs(bound) if bound and abs(bound) > 1e-3 * abs(self.usual_bill) else math.nan


def compare_solvers(problem: Problem, field: Sequence[Entrant], seeds: int) -> Comparison:
    """Unlike a plan, a run that is dearer than the baseline stands as it is."""
    attempts = []
    for place, entrant in enumerate(field, 1):
        log.info(f"Running {entrant.label} ({place} of {len(field)}).")
        for options in entrant.seeded(seeds):
            solution = solver_named(options.solver)(problem, options)
            cost = check(problem, solution.schedule)
            attempts.append(
                Attempt(entrant.label, options, solution, cost, bill(Operation(problem, solution.schedule)))
            )
    usual = Operation(problem, baseline_schedule(problem))
    return Comparison(attempts, usual.cost.total, bill(usual), _bound(problem, attempts))


def _bound(problem: Problem, attempts: list[Attempt]) -> float | None:
    if proved := [attempt.solution.lower_bound for attempt in attempts if attempt.solution.lower_bound is not None]:
        return max(proved)
    best = min(attempts, key=lambda attempt: attempt.cost.total).solution.schedule
    return lower_bound(problem, best, BOUND_SECONDS)
