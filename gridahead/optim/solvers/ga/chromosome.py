"""Which bit of a chromosome means what.

Its rows are each generator's on/off series, each job's steps and each shed's. Two more kinds make
the rest of the problem convex: the side of the meter where export pays more than import, and the
steps that a battery spends outside its limits. The battery's series and the peak import to allow
are kept beside the bits, in `Population`.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gridahead.common.arrays import Bools, runs
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Switching
from gridahead.optim.solvers.ga import layout
from gridahead.optim.solvers.ga.layout import Records

# What it costs to run a job away from its usual steps, or from an earlier plan's, as a share of its energy's worth.
USUAL_RELUCTANCE = 2e-5
PLANNED_RELUCTANCE = 2e-3


@dataclass(frozen=True)
class Chromosome:
    problem: Problem
    rows: Records
    genes: Records

    @classmethod
    def of(cls, problem: Problem, earlier: Switching | None) -> "Chromosome":
        described = _describe_rows(problem)
        rows = np.zeros(len(described), layout.ROW)
        for name in layout.ROW.names or ():
            rows[name] = [row.get(name, 0) for row in described]
        lengths = rows["end"] - rows["first"]
        rows["offset"] = np.cumsum(lengths) - lengths - rows["first"]
        genes = np.zeros(int(lengths.sum()), layout.GENE)
        genes["key"] = np.random.default_rng(0).integers(-(2**63), 2**63 - 1, len(genes))
        chromosome = cls(problem, rows, genes)

        preferred = chromosome.bits(earlier or problem.baseline_switching())
        power_kw = [unit.max_kw for unit in problem.units] + [load.power_kw for load in problem.jobs + problem.sheds]
        worth = np.zeros(len(rows))
        worth[: len(power_kw)] = np.multiply(power_kw, problem.step_hours * problem.price_scale)
        reluctance = USUAL_RELUCTANCE if earlier is None else PLANNED_RELUCTANCE
        genes["cost"] = np.repeat(worth, lengths) * reluctance * np.where(preferred, -0.5, 0.5)
        rows["start_cost"] += worth * USUAL_RELUCTANCE / 4  # among equal plans, the fewest switches
        for shed, row in zip(problem.sheds, rows[rows["kind"] == layout.SHED], strict=True):
            genes["cost"][row["offset"] + row["first"]] -= shed.penalty
        return chromosome

    def bits(self, switching: Switching) -> NDArray[np.uint8]:
        """The switching as bits. Where it does not fit this problem, the baseline's takes its place."""
        problem, bits = self.problem, np.zeros(len(self.genes), np.uint8)
        usual = problem.baseline_switching()
        parts: list[Bools] = []
        for unit in problem.units:
            on = switching.generator_on.get(unit.name, usual.generator_on[unit.name])
            parts.append(on if unit.keeps_minimum_times(on) else usual.generator_on[unit.name])
        for job in problem.jobs:
            on = switching.loads_on.get(job.load, usual.loads_on[job.load])[job.window]
            fits = on.sum() == job.run_steps and (job.interruptible or len(runs(on)) == 1)
            parts.append(on if fits else usual.loads_on[job.load][job.window])
        for shed in problem.sheds:
            on = switching.loads_on.get(shed.load, usual.loads_on[shed.load])[shed.window]
            parts.append(np.full(len(on), on.any()))
        known = np.concatenate([np.zeros(0, bool), *parts])
        bits[: len(known)] = known
        has_surplus = problem.renewable_kw > problem.load_kw
        for row in self.rows[len(parts) :]:
            is_outside = row["kind"] == layout.OUTSIDE_LIMITS
            bits[self._place(row)] = True if is_outside else has_surplus[row["first"] : row["end"]]
        return bits

    def switching(self, bits: NDArray[np.uint8]) -> Switching:
        problem, units = self.problem, len(self.problem.units)
        generator_on = {
            unit.name: bits[self._place(row)] > 0 for unit, row in zip(problem.units, self.rows, strict=False)
        }
        loads_on = {load.name: np.zeros(problem.steps, bool) for load in problem.loads}
        for load, row in zip(problem.jobs + problem.sheds, self.rows[units:], strict=False):
            loads_on[load.load][load.window] = bits[self._place(row)]
        return Switching(loads_on, generator_on)

    @staticmethod
    def _place(row: Records) -> slice:
        return slice(row["offset"] + row["first"], row["offset"] + row["end"])


def _describe_rows(problem: Problem) -> list[dict[str, float]]:
    """A row's tickets are its share of the moves."""
    steps, days = problem.steps, problem.steps * problem.step_hours / 24
    per_day = math.sqrt(24 / problem.step_hours)
    rows: list[dict[str, float]] = [
        {
            "kind": layout.GENERATOR,
            "end": steps,
            "switch": 1 << index,
            "start_cost": unit.start_cost,
            "stop_cost": unit.stop_cost,
            "min_up": unit.min_up_steps,
            "min_down": unit.min_down_steps,
            "initially_on": unit.initially_on,
            "held_steps": unit.held_steps,
            "tickets": math.ceil(8 * per_day * days),
        }
        for index, unit in enumerate(problem.units)
    ]
    for job in problem.jobs:
        slack = job.window.stop - job.window.start - job.run_steps
        freedom = math.sqrt(slack) * (job.run_steps**0.25 if job.interruptible else 1)
        kind = layout.SPLIT_JOB if job.interruptible else layout.BLOCK_JOB
        rows.append(_load_row(kind, job.window, job.power_kw, job.run_steps, math.ceil(freedom)))
    rows += [_load_row(layout.SHED, shed.window, shed.power_kw, 0, 1) for shed in problem.sheds]
    two_sided = (problem.export_price > problem.import_price) & (problem.max_export_kw > 0)
    rows += [
        {
            "kind": layout.METER_SIDE,
            "first": run.start,
            "end": run.stop,
            "switch": layout.EXPORTING,
            "tickets": 2 * (run.stop - run.start),
        }
        for run in runs(two_sided)
    ]
    if (battery := problem.sole_store) and not battery.soc_min <= battery.soc_initial <= battery.soc_max:
        rows.append(
            {"kind": layout.OUTSIDE_LIMITS, "end": steps, "switch": layout.OUTSIDE, "tickets": math.ceil(3 * days)}
        )
    return rows


def _load_row(kind: int, window: slice, power_kw: float, run_steps: int, tickets: int) -> dict[str, float]:
    return {
        "kind": kind,
        "first": window.start,
        "end": window.stop,
        "power_units": round(power_kw / layout.KW_PER_UNIT),
        "run_steps": run_steps,
        "tickets": tickets,
    }
