"""A store's columns and rows. Energy is counted in kW·steps."""

from dataclasses import dataclass

import numpy as np

from gridahead.common.arrays import Bools, Floats, Ints
from gridahead.optim.assets.store import RESERVE_OUT_PER_DAY, RESERVE_TAKEN, Store
from gridahead.optim.problem import Problem
from gridahead.optim.solvers.exact.detail import Detail
from gridahead.optim.solvers.exact.programme import NONE, Programme, Setting, Within, at_first_step, delayed, read
from gridahead.optim.solvers.exact.wear_layers import soc_range, wear_pieces
from gridahead.optim.solvers.exact.wear_rows import add_cycles, add_levels

NOISE_KW = NOISE_SOC = 1e-7


@dataclass(frozen=True)
class StoreColumns:
    """For each step of the horizon; NONE where there is no such column."""

    store: Store
    step_hours: float
    charge: Ints
    discharge: Ints
    charging: Ints

    def power_kw(self, values: Floats) -> Floats:
        """The one signed power that stores what the two columns do together."""
        charged, discharged = (
            self.store.stored_kw(kw) for kw in (read(values, self.charge), -read(values, self.discharge))
        )
        return self.store.power_kw(charged + discharged)

    def burnt_kw(self, values: Floats) -> Floats:
        return read(values, self.charge) - read(values, self.discharge) - self.power_kw(values)

    def outside(self, values: Floats) -> tuple[Bools, Bools]:
        """The steps that end under soc_min, and those that end over soc_max."""
        soc = self.store.course(self.power_kw(values), self.step_hours).soc
        return soc < self.store.soc_min - NOISE_SOC, soc > self.store.soc_max + NOISE_SOC

    def rounded(self, values: Floats) -> list[Setting]:
        """One direction for each step, and off or on at the minimum power at least."""
        power_kw, (is_under, is_over) = self.power_kw(values), self.outside(values)
        # A battery may rest outside its limits only if it faces them.
        runs = power_kw > self.store.min_charge_kw / 2
        up = (runs | is_under) & ~is_over
        settings: list[Setting] = [(self.charging, up), (self.charge[~up], 0), (self.discharge[up], 0)]
        if least_kw := self.store.min_charge_kw:
            settings += [(self.charge[~runs], 0), (self.charge[up & runs], Within(least_kw, np.inf))]
        return settings


def add_store(programme: Programme, problem: Problem, store: Store, detail: Detail) -> StoreColumns:
    columns, may_burn = np.full((3, problem.steps), NONE), _burning_may_pay(problem, store, detail)
    for steps, visit in store.visits():
        columns[:, steps] = _add_visit(programme, problem, visit, detail, may_burn[steps], store.kwh_per_electric_kwh)
    return StoreColumns(store, problem.step_hours, *columns)


def _add_visit(
    programme: Programme, problem: Problem, store: Store, detail: Detail, may_burn: Bools, kwh_per_electric_kwh: float
) -> tuple[Ints, Ints, Ints]:
    duty, hours, (low, high) = store.duty, problem.step_hours, soc_range(store)
    steps, full, kept = len(duty.present), store.capacity_kwh / hours, store.kept_share(hours)
    gain, loss, most = store.charge_efficiency * duty.cop, 1 / store.discharge_efficiency, (high - low) * full
    most_charge_kw, most_discharge_kw = (
        np.minimum(store.max_charge_kw, (most + duty.draw_kw) / gain),
        min(store.max_discharge_kw, most / loss),
    )
    missing_price, none = problem.shortfall_price * hours / kwh_per_electric_kwh, np.full(steps, NONE)

    charge = programme.columns(steps, most_charge_kw * (most_charge_kw >= store.min_charge_kw))
    if store.min_charge_kw:
        programme.minimums.append((charge, store.min_charge_kw))
    initial, final = (store.soc_initial - low) * full, (store.soc_final - low) * full
    shortfall = programme.columns(1, np.inf, missing_price)
    programme.shortfalls.append(shortfall)
    if not (most_discharge_kw or duty.draw_kw.any() or duty.reserve_soc.any()) and kept == 1:
        # A level that only rises needs no columns, which keeps a large fleet's programme small.
        room = max(store.soc_max - store.soc_initial, 0) * full
        programme.add(programme.rows(1, high=room), (gain, charge))
        programme.add(programme.rows(1, (1, shortfall), low=final - initial), (gain, charge))
        return charge, none, none

    parts = wear_pieces(store, detail.pieces, detail.layers)
    flat_price = min(part.prices.min() for part in parts) if parts[0].fills is not None else 0.0
    discharge = (
        programme.columns(steps, most_discharge_kw, flat_price / full * loss) if store.max_discharge_kw else none
    )
    unmet = programme.columns(steps, duty.draw_kw, missing_price) if duty.draw_kw.any() else none
    programme.shortfalls.append(unmet[unmet != NONE])
    stored = programme.columns(steps, most)  # above the lowest SOC
    flows = (-gain, charge), (loss, discharge), (-1, unmet)
    before = at_first_step(kept * initial, steps) - duty.draw_kw
    programme.equations(steps, (1, stored), (-kept, delayed(stored)), *flows, equal=before)
    programme.rows(1, (1, stored[-1:]), (1, shortfall), low=final)
    if duty.reserve_soc.any():
        _add_reserve(programme, stored, (duty.reserve_soc - low) * full, missing_price, hours)

    under, over = (store.soc_min - low) * full, (high - store.soc_max) * full
    at = np.flatnonzero((may_burn & bool(most_discharge_kw)) | bool(under or over))
    charging = none.copy()
    charging[at] = programme.columns(len(at), 1, whole=True)
    programme.rows(len(at), (1, charge[at]), (-most_charge_kw[at], charging[at]), high=0)
    programme.rows(len(at), (1, discharge[at]), (most_discharge_kw, charging[at]), high=most_discharge_kw)
    # Each flow alone keeps its limit. That also stops a relaxation from burning energy in a full battery.
    programme.rows(len(at), (1, stored[at]), (-gain[at], charge[at]), (under, charging[at]), low=under)
    programme.rows(len(at), (1, stored[at]), (loss, discharge[at]), (over, charging[at]), high=most)
    if (under or over) and kept == 1:
        _add_no_way_back(programme, stored, charging, most, under, over)

    if parts[0].fills is None:
        add_cycles(programme, parts[0], stored, initial, full)
    elif sum(len(part.prices) for part in parts) > 1:
        add_levels(programme, parts, stored, flat_price, full)
    return charge, discharge, charging


def _add_reserve(programme: Programme, stored: Ints, reserve: Floats, missing_price: float, hours: float) -> None:
    at, dip = np.flatnonzero(reserve > 0), np.full(len(stored), NONE)
    dip[at] = programme.columns(len(at), np.inf, missing_price * RESERVE_OUT_PER_DAY * hours / 24)
    programme.rows(len(at), (1, stored[at]), (1, dip[at]), low=reserve[at])
    taken = programme.columns(len(at), np.inf, missing_price * RESERVE_TAKEN)
    programme.shortfalls += [dip[at], taken]
    programme.rows(len(at), (1, taken), (-1, dip[at]), (1, delayed(dip)[at]), low=0)


def _burning_may_pay(problem: Problem, store: Store, detail: Detail) -> Bools:
    """The steps in which charging and discharging at once could gain something, and so must be ruled out."""
    paid_to_use = (problem.import_price < 0) | bool(store.min_charge_kw)
    must_take_kw = sum(unit.min_kw for unit in problem.units)
    if detail.lean or not ((problem.import_price < 0).any() or must_take_kw):
        return paid_to_use
    outlet_kw = problem.load_kw + np.where(problem.export_price >= 0, problem.max_export_kw, 0)
    return paid_to_use | (sum(each.max_discharge_kw for each in problem.stores) + must_take_kw > outlet_kw)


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
