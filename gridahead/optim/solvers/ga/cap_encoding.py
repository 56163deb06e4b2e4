"""A problem's demand charges as the compiled search's caps."""

from typing import NamedTuple

import numpy as np

from gridahead.common.arrays import Floats, Ints
from gridahead.optim.problem import Problem
from gridahead.optim.solvers.ga import layout
from gridahead.optim.solvers.ga.layout import Records
from gridahead.optim.solvers.peak_terms import PeakTerms, is_convex, reachable_pieces
from gridahead.tariffs.demand import DemandCharge, Piece

Picks = tuple[int, ...]
"""For each charge whose curve is not convex, the piece that its billed demand is held to."""


class Caps(NamedTuple):
    peaks: Records
    ends: Ints
    """Caps × steps: the step after the last of the billing interval; 0 where the cap does not hold."""
    master: Floats
    """The first table of `joint_caps`. It is empty for linear charges that do not overlap."""
    constant: float = 0.0
    """What the charges cost beside the search's figure."""


def most_import_kw(problem: Problem) -> float:
    load_kw = np.vstack([problem.load_kw, *(problem.scenarios.load_kw if problem.scenarios else ())]).max(axis=0)
    drawn_kw = sum(load.power_kw for load in problem.loads) + sum(store.max_charge_kw for store in problem.stores)
    return float(np.minimum(load_kw + drawn_kw, problem.max_import_kw).max())


def encode_caps(problem: Problem, picks: Picks) -> Caps:
    charges = [charge for charge in problem.demand_charges if charge.is_billed]
    overlap = sum((charge.interval >= 0 for charge in charges), np.zeros(1, int)).max() > 1
    if not overlap and all(charge.is_linear for charge in charges):
        peaks = np.array([(charge.price_per_kw, charge.so_far_kw) for charge in charges], layout.PEAK)
        billed = [np.flatnonzero(charge.interval >= 0) for charge in charges]
        ends = [_ends(problem, steps, charge.interval[steps]) for charge, steps in zip(charges, billed, strict=True)]
        return Caps(peaks, np.array(ends, np.int64).reshape(-1, problem.steps), np.zeros((0, 0)))
    terms, picked = PeakTerms(most_import_kw(problem)), iter(picks)
    for charge, pieces in charge_curves(problem):
        terms.add(charge, pieces if is_convex(pieces) else [pieces[next(picked)]])
    # An interval shares out what the caps on shorter ones leave.
    caps = sorted(terms.caps, key=lambda cap: np.unique(cap.interval, return_counts=True)[1].max())
    peaks = np.array([*[(0.0, 0.0)] * len(caps), (1.0, layout.UNPRICED * problem.money_scale)], layout.PEAK)
    ends = [_ends(problem, cap.steps, cap.interval) for cap in caps]
    master = _master(terms, [cap.column for cap in caps], problem.power_scale_kw, problem.money_scale)
    return Caps(peaks, np.array(ends), master, terms.constant)


def charge_curves(problem: Problem) -> list[tuple[DemandCharge, list[Piece]]]:
    billed = [charge for charge in problem.demand_charges if charge.is_billed]
    most_kw = most_import_kw(problem) if billed else 0.0
    return [(charge, reachable_pieces(charge, most_kw)) for charge in billed]


def _ends(problem: Problem, steps: Ints, interval: Ints) -> Ints:
    """Of two runs in one interval, with unbilled steps between, each keeps to the cap alone."""
    lasts = np.flatnonzero(np.r_[(np.diff(interval) != 0) | (np.diff(steps) > 1), True])
    ends = np.zeros(problem.steps, np.int64)
    ends[steps] = steps[lasts[np.searchsorted(lasts, np.arange(len(steps)))]] + 1
    return ends


def _master(terms: PeakTerms, caps: list[int], power_scale_kw: float, money_scale: float) -> Floats:
    """Its rows are the cost, each column (the caps first, the running cost last), and the constraints."""
    order = caps + [column for column in range(len(terms.columns)) if column not in caps]
    limits = [({at: -1.0}, -column.high) for at, column in enumerate(terms.columns) if column.high < np.inf]
    width = len(order) + 2
    master = np.zeros((width + len(terms.rows) + len(limits), width))
    master[:width, :width] = np.eye(width)
    master[0] = [0.0, *(terms.columns[column].cost * power_scale_kw / money_scale for column in order), 1.0]
    for row, (coefficients, low) in enumerate(terms.rows + limits, width):
        master[row] = [-low / power_scale_kw, *(coefficients.get(column, 0.0) for column in order), 0.0]
    return master
