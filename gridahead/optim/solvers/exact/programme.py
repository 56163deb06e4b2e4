"""A mixed-integer linear programme, written in blocks of columns and rows, and HiGHS at work on it."""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from highspy import HighsModelStatus as Status
from numpy.typing import ArrayLike
from scipy.sparse import coo_array

from gridahead.common.arrays import Floats, Ints
from gridahead.common.errors import GridaheadError

NONE = -1  # in place of a column or a row: no entry
RELATIVE_GAP = 1e-4
DEVEX = 1  # a pricing rule; a fifth faster than the default on long horizons
_USUAL_ENDS = (Status.kOptimal, Status.kTimeLimit)

Term = tuple[ArrayLike, Ints]  # coefficients, and a column for each row or a stack of such


@dataclass(frozen=True)
class Within:
    low: ArrayLike
    high: ArrayLike


Setting = tuple[Ints, ArrayLike | Within]  # columns, and their values


class SolverError(GridaheadError):
    """HiGHS gave up for a reason other than time."""


def delayed(columns: Ints, steps: int = 1) -> Ints:
    """For each step, the column of some steps before."""
    earlier = np.full_like(columns, NONE)
    earlier[..., steps:] = columns[..., : max(columns.shape[-1] - steps, 0)]
    return earlier


def read(values: Floats, columns: Ints) -> Floats:
    """Zero where there is no column."""
    return np.where(columns == NONE, 0.0, values[columns])


def at_first_step(values: ArrayLike, steps: int) -> Floats:
    """What stands in for the missing column before the first step."""
    return np.where(np.arange(steps) == 0, np.asarray(values, float)[..., None], 0.0)


@dataclass(frozen=True)
class Outcome:
    values: Floats | None  # of the columns, if a solution was found
    bound: float  # no solution costs less
    finished: bool


class Programme:
    def __init__(self, cost_scale: float) -> None:
        self.cost_scale = cost_scale  # HiGHS's tolerances are absolute, so it gets costs near 1
        self.column_count = self.row_count = 0
        self.minimums: list[tuple[Ints, float]] = []
        """Columns that are zero or at least so much. Only branch and bound needs whole numbers for them."""
        self.shortfalls: list[Ints] = []
        """Columns that stand for a store's missing energy."""
        self._columns: list[Floats] = []
        self._rows: list[Floats] = []
        self._entries: list[tuple[Ints, Ints, Floats]] = []

    def columns(
        self,
        shape: int | tuple[int, ...],
        high: ArrayLike,
        cost: ArrayLike = 0,
        low: ArrayLike = 0,
        whole: bool = False,
    ) -> Ints:
        block = np.array([np.broadcast_to(part, shape).ravel() for part in (low, high, cost, whole)], float)
        self._columns.append(block)
        self.column_count += block.shape[1]
        return np.arange(self.column_count - block.shape[1], self.column_count).reshape(shape)

    def rows(
        self, shape: int | tuple[int, ...], *terms: Term, low: ArrayLike = -np.inf, high: ArrayLike = np.inf
    ) -> Ints:
        block = np.array([np.broadcast_to(part, shape).ravel() for part in (low, high)], float)
        self._rows.append(block)
        self.row_count += block.shape[1]
        rows = np.arange(self.row_count - block.shape[1], self.row_count).reshape(shape)
        self.add(rows, *terms)
        return rows

    def equations(self, shape: int | tuple[int, ...], *terms: Term, equal: ArrayLike = 0) -> Ints:
        return self.rows(shape, *terms, low=equal, high=equal)

    def add(self, rows: Ints, *terms: Term) -> None:
        for coefficients, columns in terms:
            row, column, value = np.broadcast_arrays(rows, columns, np.asarray(coefficients, float))
            given = (row != NONE) & (column != NONE) & (value != 0)
            self._entries.append((row[given], column[given], value[given]))

    def column_table(self) -> Floats:
        return np.concatenate(self._columns, axis=1)

    def with_switches(self) -> "Programme":
        """A copy in which whole numbers keep the minimums."""
        whole, high = deepcopy(self), self.column_table()[1]
        for columns, least in self.minimums:
            on = whole.columns(len(columns), 1, whole=True)
            whole.rows(len(columns), (1, columns), (-least, on), low=0)
            whole.rows(len(columns), (1, columns), (-high[columns], on), high=0)
        return whole

    def loaded(self, *, relaxed: bool) -> highspy.Highs:
        low, high, cost, whole = self.column_table()
        row_low, row_high = np.concatenate(self._rows, axis=1)
        row, column, value = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        matrix = coo_array((value, (row, column)), shape=(self.row_count, self.column_count)).tocsc()
        highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        _set(highs, output_flag=False, threads=1, mip_rel_gap=RELATIVE_GAP)
        sizes = (self.column_count, self.row_count, matrix.nnz)
        form = (int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0)
        bounds = (cost / self.cost_scale, low, high, row_low, row_high)
        kinds = (whole * (not relaxed)).astype(np.int32)
        status = highs.passModel(*sizes, *form, *bounds, matrix.indptr, matrix.indices, matrix.data, kinds)
        if status == highspy.HighsStatus.kError:
            raise SolverError("HiGHS failed to load the programme. Check for an extreme price or limit.")
        return highs  # type: ignore[no-any-return]


class Relaxation:
    """The programme with fractions allowed. Solved again with some columns held, it starts from where it was."""

    def __init__(self, programme: Programme) -> None:
        self._highs, self._cost_scale = programme.loaded(relaxed=True), programme.cost_scale
        table = programme.column_table()
        self._limits, self._costs = table[:2], table[2]
        self._held = np.zeros(0, np.int32)
        _set(self._highs, simplex_dual_edge_weight_strategy=DEVEX)

    def hold(self, settings: list[Setting]) -> None:
        """Fix these columns, and free any that were fixed before."""
        limits = self._limits.copy()
        for columns, value in settings:
            given = columns != NONE
            low, high = (value.low, value.high) if isinstance(value, Within) else (value, value)
            low, high = (np.broadcast_to(each, columns.shape)[given] for each in (low, high))
            limits[:, columns[given]] = (
                low,
                np.minimum(high, limits[1, columns[given]]) if isinstance(value, Within) else high,
            )
        held = np.flatnonzero((limits != self._limits).any(axis=0)).astype(np.int32)
        changed, self._held = np.union1d(held, self._held), held
        self._highs.changeColsBounds(len(changed), changed, limits[0, changed], limits[1, changed])

    def add_costs(self, costs: Floats) -> None:
        """Its solutions' costs are no bound after this."""
        columns, self._costs = np.arange(len(costs), dtype=np.int32), self._costs + costs
        self._highs.changeColsCost(len(costs), columns, self._costs / self._cost_scale)

    def marginal_costs(self, rows: Ints) -> Floats:
        """Of the last solve."""
        return np.asarray(np.take(self._highs.getSolution().row_dual, rows) * self._cost_scale)

    @property
    def iterations(self) -> int:
        """Of the last solve."""
        return int(self._highs.getInfo().simplex_iteration_count)

    def solve(self, deadline: float) -> Outcome:
        """With columns held there may well be no solution. With none held, that is a failure."""
        status = self._run(deadline)
        if status not in _USUAL_ENDS and not len(self._held):
            _set(self._highs, presolve="off")  # it can trip over a programme that is only just feasible
            status = self._run(deadline)
            if status not in _USUAL_ENDS:
                raise _failure(self._highs, status)
        if status != Status.kOptimal:
            return Outcome(None, -math.inf, False)
        cost = self._highs.getInfo().objective_function_value * self._cost_scale
        return Outcome(np.array(self._highs.getSolution().col_value), cost, True)

    def _run(self, deadline: float) -> Status:
        # The time limit of a linear programme counts its earlier runs too.
        return _run(self._highs, deadline, self._highs.getRunTime())


def branch_and_bound(programme: Programme, deadline: float, *, enough: float | None = None) -> Outcome:
    """With `enough`, only a bound is wanted, and none higher than that."""
    programme = programme.with_switches() if programme.minimums else programme
    if not programme.column_table()[3].any():
        return Relaxation(programme).solve(deadline)
    highs = programme.loaded(relaxed=False)
    if enough is not None:
        _set(highs, objective_bound=enough / programme.cost_scale, mip_heuristic_effort=0.0)
        for heuristic in ("feasibility_jump", "rins", "rens", "root_reduced_cost"):
            _set(highs, **{f"mip_heuristic_run_{heuristic}": False})
    status = _run(highs, deadline)
    all_pruned = enough is not None and status in (Status.kInfeasible, Status.kObjectiveBound)
    if status not in _USUAL_ENDS and not all_pruned:
        raise _failure(highs, status)
    info, bound = highs.getInfo(), -math.inf
    found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    if info.valid and info.mip_node_count >= 0:
        bound = info.mip_dual_bound * programme.cost_scale
    if enough is not None:  # what was pruned is only known to cost more than that
        bound = enough if all_pruned else min(bound, enough)
    return Outcome(np.array(highs.getSolution().col_value) if found else None, bound, status == Status.kOptimal)


def _set(highs: highspy.Highs, **options: Any) -> None:
    for name, value in options.items():
        highs.setOptionValue(name, value)


def _run(highs: highspy.Highs, deadline: float, spent_seconds: float = 0.0) -> Status:
    if (seconds_left := deadline - time.monotonic()) <= 0:
        return Status.kTimeLimit
    _set(highs, time_limit=spent_seconds + seconds_left)
    # A thread's first solve fixes HiGHS's thread count there. On a thread of our own, no other caller's is touched.
    with ThreadPoolExecutor(1) as own_thread:
        failed = own_thread.submit(highs.run).result() == highspy.HighsStatus.kError
    return Status.kSolveError if failed else highs.getModelStatus()


def _failure(highs: highspy.Highs, status: Status) -> SolverError:
    return SolverError(f'HiGHS failed with the status "{highs.modelStatusToString(status)}".')
