"""The battery's columns and rows. Energy is counted in kW·steps."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gridahead.common.arrays import Bools, Floats, Ints
from gridahead.optim.assets.store import Store
from gridahead.optim.problem import Problem
from gridahead.optim.solvers.exact.detail import Detail
from gridahead.optim.solvers.exact.programme import NONE, Programme, Setting, at_first_step, delayed
from gridahead.optim.solvers.exact.wear_layers import Piece, soc_range, wear_pieces


@dataclass(frozen=True)
class BatteryColumns:
    battery: Store
    step_hours: float
    charge: Ints
    discharge: Ints
    charging: Ints

    def power_kw(self, values: Floats) -> Floats:
        """The one signed power that stores what the two columns do together."""
        charged, discharged = (self.battery.stored_kw(kw) for kw in (values[self.charge], -values[self.discharge]))
        return self.battery.power_kw(charged + discharged)

    def burnt_kw(self, values: Floats) -> Floats:
        return values[self.charge] - values[self.discharge] - self.power_kw(values)

    def rounded(self, values: Floats) -> list[Setting]:
        """One direction for each step."""
        power_kw = self.power_kw(values)
        soc = self.battery.soc_path(power_kw, self.step_hours)[1:]
        # A battery may rest outside its limits only if it faces them.
        up = ((power_kw > 0) | (soc < self.battery.soc_min - 1e-7)) & (soc <= self.battery.soc_max + 1e-7)
        directed = self.charging != NONE
        return [(self.charging[directed], up[directed]), (self.charge[~up], 0), (self.discharge[up], 0)]


def add_battery(programme: Programme, problem: Problem, battery: Store, detail: Detail) -> BatteryColumns:
    steps, full = problem.steps, battery.capacity_kwh / problem.step_hours
    low, high = soc_range(battery)
    most_charge_kw = min(battery.max_charge_kw, (high - low) * full / battery.charge_efficiency)
    most_discharge_kw = min(battery.max_discharge_kw, (high - low) * full * battery.discharge_efficiency)
    parts = wear_pieces(battery, detail.pieces, detail.layers)
    flat_price = min(part.prices.min() for part in parts) if parts[0].fills is not None else 0.0

    charge = programme.columns(steps, most_charge_kw)
    discharge = programme.columns(steps, most_discharge_kw, flat_price / full / battery.discharge_efficiency)
    stored = programme.columns(steps, (high - low) * full)  # above the lowest SOC
    initial = (battery.soc_initial - low) * full
    gain, loss = battery.charge_efficiency, 1 / battery.discharge_efficiency
    flows = (-gain, charge), (loss, discharge)
    programme.equations(steps, (1, stored), (-1, delayed(stored)), *flows, equal=at_first_step(initial, steps))

    under, over = (battery.soc_min - low) * full, (high - battery.soc_max) * full
    at = np.flatnonzero(_burning_may_pay(problem, battery, detail) | bool(under or over))
    charging = np.full(steps, NONE)
    charging[at] = programme.columns(len(at), 1, whole=True)
    programme.rows(len(at), (1, charge[at]), (-most_charge_kw, charging[at]), high=0)
    programme.rows(len(at), (1, discharge[at]), (most_discharge_kw, charging[at]), high=most_discharge_kw)
    # Each flow alone keeps its limit. That also stops a relaxation from burning energy in a full battery.
    programme.rows(len(at), (1, stored[at]), (-gain, charge[at]), (under, charging[at]), low=under)
    programme.rows(len(at), (1, stored[at]), (loss, discharge[at]), (over, charging[at]), high=(high - low) * full)
    if under or over:
        _add_no_way_back(programme, stored, charging, (high - low) * full, under, over)

    shortfall = programme.columns(1, np.inf, problem.shortfall_price * problem.step_hours)
    programme.rows(1, (1, stored[-1:]), (1, shortfall), low=(battery.soc_final - low) * full)

    if parts[0].fills is None:
        _add_cycles(programme, parts[0], stored, initial, full)
    elif sum(len(part.prices) for part in parts) > 1:
        _add_levels(programme, parts, stored, flat_price, full)
    return BatteryColumns(battery, problem.step_hours, charge, discharge, charging)


def _burning_may_pay(problem: Problem, battery: Store, detail: Detail) -> Bools:
    """The steps in which charging and discharging at once could gain something, and so must be ruled out."""
    paid_to_use = problem.import_price < 0
    must_take_kw = sum(unit.min_kw for unit in problem.units)
    if detail.lean or not (paid_to_use.any() or must_take_kw):
        return paid_to_use
    outlet_kw = problem.load_kw + np.where(problem.export_price >= 0, problem.max_export_kw, 0)
    return paid_to_use | (battery.max_discharge_kw + must_take_kw > outlet_kw)


def _add_no_way_back(
    programme: Programme, stored: Ints, charging: Ints, most: float, under: float, over: float
) -> None:
    """How far a battery is outside its limits never grows. Whole numbers imply that, but a relaxation must be told."""
    steps = len(stored)
    outside = programme.columns(steps, 1)  # as a share of how far it starts outside
    programme.rows(steps - 1, (1, outside[1:]), (-1, outside[:-1]), high=0)
    if over:
        programme.rows(steps, (1, stored), (-over, outside), high=most - over)
        programme.rows(steps, (1, stored), (-most, outside), low=0)
        programme.rows(steps, (1, outside), (1, charging), high=1)
    else:
        programme.rows(steps, (1, stored), (under, outside), low=under)
        programme.rows(steps, (1, stored), (most, outside), high=most)
        programme.rows(steps, (1, outside), (-1, charging), high=0)


def _add_levels(programme: Programme, parts: list[Piece], stored: Ints, flat_price: float, full: float) -> None:
    """Every discharge has paid the flat price already; a layer adds what its own price is above that."""
    steps, fills = len(stored), []
    for part in parts:
        assert part.fills is not None
        fill = programme.columns((len(part.widths), steps), part.widths[:, None] * full)
        dearer = part.prices > flat_price
        fall = programme.columns(fill[dearer].shape, np.inf, (part.prices[dearer, None] - flat_price) / full)
        initial = at_first_step(part.fills[dearer] * full, steps)
        programme.rows(fall.shape, (1, fall), (1, fill[dearer]), (-1, delayed(fill[dearer])), low=initial)
        fills.append((fill, part.widths.sum() * full))
    programme.equations(steps, (-1, stored), *((1, fill) for fill, _ in fills))
    for (lower, lower_width), (upper, upper_width) in pairwise(fills):
        reached = programme.columns(steps, 1, whole=True)
        programme.rows(steps, (1, lower), (-lower_width, reached), low=0)
        programme.rows(steps, (1, upper), (-upper_width, reached), high=0)


def _add_cycles(programme: Programme, part: Piece, stored: Ints, initial: float, full: float) -> None:
    """Half of the rises and falls together is the falls and half of the net rise."""
    steps, prices = len(stored), part.prices[:, None] / full
    net_rise = np.r_[-0.5, np.zeros(steps - 1), 0.5]
    fill = programme.columns((len(prices), steps + 1), part.widths[:, None] * full, prices * net_rise)
    programme.equations(1, (1, fill[:, :1]), equal=initial)
    programme.equations(steps, (1, fill[:, 1:]), (-1, stored))
    fall = programme.columns((len(prices), steps), np.inf, prices)
    programme.rows(fall.shape, (1, fall), (1, fill[:, 1:]), (-1, fill[:, :-1]), low=0)
