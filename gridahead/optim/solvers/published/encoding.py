"""A schedule as a real vector, and that vector as bits."""

from itertools import pairwise

import numpy as np

from gridahead.common.arrays import Bools, Floats
from gridahead.optim.dispatch import dispatch
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Schedule, Switching
from gridahead.optim.solvers.published.bids import Bids
from gridahead.optim.solvers.published.kernels.scoring import score
from gridahead.optim.solvers.published.model import build_model, new_work

BATTERY_BITS = 4  # a direction, and a power in sevenths
CAP_BITS = 7


class Encoding:
    """The genes, series by series. The battery's run from −1 to 1, and all others from 0 to 1.

    - `battery`: each step's power, as a share of the limit in its direction.
    - `starts`: where in its window a job starts. An interruptible job has one for each step that it runs.
    - `sheds`, `units`: from a half up, the load is shed, or the generator is on in that step.
    - `cap`: with a demand charge, the import above which running generators take over.
    """

    def __init__(self, problem: Problem, bids: Bids | None = None) -> None:
        self.problem, self._bids = problem, bids
        self._model = model = build_model(problem, bids)
        self._work = new_work(model)
        edges = [0, *(int(model.plant[f"first_{name}_gene"][0]) for name in ("start", "shed", "unit"))]
        edges.append(edges[-1] + len(problem.units) * problem.steps)
        edges.append(edges[-1] + int(model.plant["cap_gene"][0] >= 0))
        self.series = [slice(*ends) for ends in pairwise(edges)]
        self.battery, self.starts, self.sheds, self.units, self.cap = self.series
        self.lower, self.upper = np.zeros(edges[-1]), np.ones(edges[-1])
        self.lower[self.battery] = -1
        self.effort = problem.steps * (1 + len(problem.units)) + len(model.pieces)
        self.start_choices = model.pieces["choices"]

    def costs(self, population: Floats) -> Floats:
        """What each row costs once it is repaired. The genes themselves stay as they are."""
        costs = np.empty(len(population))
        score(self._model, self._work, np.ascontiguousarray(population, float), costs)
        return costs

    def schedule(self, genes: Floats) -> Schedule:
        self.costs(genes[None])
        problem, work = self.problem, self._work
        loads_on = {load.name: np.zeros(problem.steps, bool) for load in problem.loads}
        jobs = problem.jobs
        for piece, start in zip(self._model.pieces, work.starts, strict=True):
            loads_on[jobs[piece["job"]].load][start : start + piece["run_steps"]] = True
        for shed, gene in zip(problem.sheds, genes[self.sheds], strict=True):
            loads_on[shed.load][shed.window] = gene < 0.5
        switching = Switching(loads_on, {unit.name: on > 0 for unit, on in zip(problem.units, work.on, strict=True)})
        battery_kw = np.where(np.abs(work.states["battery_kw"]) > 1e-9, work.states["battery_kw"], 0.0)
        if self._bids:
            return self._bids.dispatch(problem, switching, battery_kw)
        cap_kw = genes[self.cap] * self._model.plant["highest_cap_kw"]
        return dispatch(problem, switching, [battery_kw], cap_kw.repeat(problem.steps) if cap_kw.size else None)

    def usual_genes(self) -> Floats:
        """The battery idle, jobs at their usual start, nothing shed, generators off, and no cap."""
        genes, pieces = np.zeros(len(self.lower)), self._model.pieces
        first = np.array([job.usual_first_step for job in self.problem.jobs])[pieces["job"]]
        earlier_pieces = np.arange(len(pieces)) - np.searchsorted(pieces["job"], pieces["job"])
        genes[self.starts] = (first + earlier_pieces - pieces["first_step"] + 0.5) / pieces["choices"]
        genes[self.cap] = 1
        return genes


class BitEncoding:
    """Each gene as a binary number, highest bit first, with just enough bits to reach all its choices."""

    def __init__(self, encoding: Encoding) -> None:
        widths = np.ones(len(encoding.lower), np.int64)
        widths[encoding.battery], widths[encoding.cap] = BATTERY_BITS, CAP_BITS
        widths[encoding.starts] = np.maximum(np.ceil(np.log2(encoding.start_choices)), 1)
        ends = np.cumsum(widths)
        self.size = int(widths.sum())
        self._battery, self._firsts, self._numbers = encoding.battery, ends - widths, 2.0**widths
        self._weights = (2 ** (ends.repeat(widths) - 1 - np.arange(self.size))).astype(np.uint16)

    def genes(self, bits: Bools) -> Floats:
        numbers = np.add.reduceat(bits * self._weights, self._firsts, axis=1, dtype=np.uint16)
        genes = (numbers + 0.5) / self._numbers
        charges, power = np.divmod(numbers[:, self._battery], 2 ** (BATTERY_BITS - 1))
        genes[:, self._battery] = np.where(charges, 1.0, -1.0) * power / (2 ** (BATTERY_BITS - 1) - 1)
        return np.asarray(genes)
