"""pymoo's GA with its default operators and population, given the time that the search took."""

import time
from statistics import mean, median

import numpy as np

from gridahead.optim.assets.asset import KW_TOLERANCE
from gridahead.optim.checker import check
from gridahead.optim.operation import Operation
from scheduler.plain_genes import gene_counts, schedules
from scheduler.run import progress, search
from scheduler.tables import Target, gap, percent, seconds, table, times


def measure(run):
    _evolve(run.cases()[0].problem, 0)  # so that no timed run pays for a late import
    rows = []
    for case in run.cases():
        progress(case.name)
        ga = search(case.problem, run.seeds)
        pymoo = _evolve(case.problem, ga["cpu_s"])
        rows.append({"case": case.name, "best_cost": case.reference["best_cost"], "ga": ga, "pymoo": pymoo})
    return rows


def _evolve(problem, budget_cpu_s):
    """Only pymoo's own work is on the clock, so that our slow, plain pricing is not held against it."""
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem

    class Scheduling(Problem):
        scoring_s = 0.0

        def _evaluate(self, population, out, *_, **__):
            began = time.process_time()
            members = schedules(problem, population)
            out["F"] = [Operation(problem, schedule).cost.total for schedule in members]
            out["G"] = [_imbalance_kw(problem, schedule) - KW_TOLERANCE for schedule in members]
            self.scoring_s += time.process_time() - began

    scheduling = Scheduling(n_var=sum(gene_counts(problem)), n_ieq_constr=1, xl=0.0, xu=1.0)
    algorithm = GA().setup(scheduling, seed=0, termination=("n_gen", 10**6))
    began, own_s = time.process_time(), 0.0
    while own_s <= budget_cpu_s:
        algorithm.next()
        own_s = time.process_time() - began - scheduling.scoring_s
    best = algorithm.opt[0]
    return {
        "cost": check(problem, schedules(problem, best.X[None])[0]).total if best.feas else None,
        "scored": algorithm.evaluator.n_eval,
        "own_cpu_s": own_s,
        "scoring_cpu_s": scheduling.scoring_s,
    }


def _imbalance_kw(problem, schedule):
    """The one rule that decoding cannot always keep: a generator's minimum may have nowhere to go."""
    supply_kw = schedule.grid_kw + problem.renewable_kw - schedule.curtailed_kw + schedule.unserved_kw
    supply_kw = supply_kw + sum(schedule.generator_kw.values())
    return np.abs(supply_kw - problem.demand_kw(schedule.loads_on) - schedule.battery_kw).max()


def report(rows):
    header = ["case", "`ga`, s", "its mean gap", "pymoo, CPU s", "free scoring, CPU s", "schedules", "its gap"]
    ours = [gap(mean(row["ga"]["costs"]), row["best_cost"]) for row in rows]
    theirs = [gap(row["pymoo"]["cost"], row["best_cost"]) for row in rows]
    lines = [
        [
            row["case"],
            times(row["ga"]),
            percent(our_gap),
            *(seconds(row["pymoo"][key]) for key in ("own_cpu_s", "scoring_cpu_s")),
            row["pymoo"]["scored"],
            "no valid plan" if their_gap is None else percent(their_gap, 1),
        ]
        for row, our_gap, their_gap in zip(rows, ours, theirs, strict=True)
    ]
    our_median, their_median = median(ours), median(float("inf") if value is None else value for value in theirs)
    measured = f"median gap {percent(our_median)} against {percent(their_median, 1)}"
    target = Target("Closer than a stock pymoo GA in the same time", measured, our_median < their_median)
    return table(header, lines), [target]
