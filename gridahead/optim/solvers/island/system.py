"""An island's units, and one hour of them as a space that the published methods can search."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import minimize

from gridahead.common.arrays import Floats
from gridahead.common.errors import GridaheadError

KW_PER_MW = 1000.0
TOLERANCES = (1e-14, 1e-12, 1e-10)  # rounding can keep SLSQP from ever meeting the finest
LINE_SEARCH_STALLED = 8  # how SLSQP ends when rounding hides any further gain


@dataclass(frozen=True)
class System:
    """An hour costs Σ a·P² + b·P + c with P in MW, and loses Kron's Σ Pᵢ·Kᵢⱼ·Pⱼ with P in kW."""

    names: tuple[str, ...]
    a: Floats
    b: Floats
    c: Floats
    kron: Floats  # symmetric

    def cost(self, power_kw: Floats) -> Floats:
        power_mw = power_kw / KW_PER_MW
        return np.asarray(power_mw**2 @ self.a + power_mw @ self.b + self.c.sum())

    def loss_kw(self, power_kw: Floats) -> Floats:
        return np.asarray((power_kw @ self.kron * power_kw).sum(axis=-1))

    def delivered_kw(self, power_kw: Floats) -> Floats:
        return np.asarray(power_kw.sum(axis=-1) - self.loss_kw(power_kw))

    def delivered_by_the_next_kw(self, power_kw: Floats) -> Floats:
        return np.asarray(1 - 2 * power_kw @ self.kron)


@dataclass(frozen=True)
class Hour:
    system: System
    demand_kw: float
    available_kw: Floats

    @cached_property
    def fullest_kw(self) -> Floats:
        """The outputs that deliver most: all that is available, unless a unit's last kW adds more than a kW of loss."""
        system, available_kw = self.system, self.available_kw
        if not available_kw.any() or (system.delivered_by_the_next_kw(available_kw) >= 0).all():
            return available_kw
        total_kw = available_kw.sum()
        shares = minimize(
            lambda shares: -system.delivered_kw(shares * available_kw) / total_kw,
            np.zeros(len(available_kw)),
            jac=lambda shares: -system.delivered_by_the_next_kw(shares * available_kw) * available_kw / total_kw,
            bounds=[(0, 1)] * len(available_kw),
            options={"ftol": 1e-15, "gtol": 1e-12},
        ).x
        return np.asarray(shares * available_kw)

    @property
    def unserved_kw(self) -> float:
        return max(self.demand_kw - float(self.system.delivered_kw(self.fullest_kw)), 0.0)

    @property
    def has_choice(self) -> bool:
        return 0 < self.demand_kw < float(self.system.delivered_kw(self.fullest_kw))

    def balanced_kw(self, shares: Floats) -> Floats:
        """The repair. Rows that deliver too much move straight towards nothing, and the others towards the fullest.

        Delivery is quadratic along either way, so the place where it meets the demand has a closed form.
        """
        system, power_kw = self.system, shares * self.available_kw
        is_over = (system.delivered_kw(power_kw) >= self.demand_kw)[:, None]
        under_kw = np.where(is_over, 0.0, power_kw)
        way_kw = np.where(is_over, power_kw, self.fullest_kw) - under_kw
        lacking_kw = self.demand_kw - system.delivered_kw(under_kw)
        slope_kw = (system.delivered_by_the_next_kw(under_kw) * way_kw).sum(axis=1)
        root_kw = np.sqrt(np.maximum(slope_kw**2 - 4 * system.loss_kw(way_kw) * lacking_kw, 0))
        distance = np.minimum(2 * lacking_kw / np.maximum(slope_kw + root_kw, 1e-300), 1)
        return np.asarray(under_kw + distance[:, None] * way_kw)


class WeightedHour:
    """A gene is a unit's share of what it has available. The objective is `cost_weight`·cost + `loss_weight`·loss."""

    def __init__(self, hour: Hour, cost_weight: float, loss_weight: float) -> None:
        self.hour, self.cost_weight, self.loss_weight = hour, cost_weight, loss_weight
        self.effort = len(hour.available_kw)
        self.lower, self.upper = np.zeros(self.effort), np.ones(self.effort)

    def objective(self, power_kw: Floats) -> Floats:
        system = self.hour.system
        return self.cost_weight * system.cost(power_kw) + self.loss_weight * system.loss_kw(power_kw)

    def costs(self, population: Floats) -> Floats:
        return self.objective(self.hour.balanced_kw(population))


def best_shares(space: WeightedHour) -> Floats:
    """Cost and loss are convex and rise with output, so a local solver finds the optimum, which just meets demand."""
    hour, system = space.hour, space.hour.system
    demand_kw, available_kw = hour.demand_kw, hour.available_kw

    def slope(power_kw: Floats) -> Floats:
        marginal_cost = (2 * system.a * power_kw / KW_PER_MW + system.b) / KW_PER_MW
        return np.asarray(space.cost_weight * marginal_cost + space.loss_weight * 2 * system.kron @ power_kw)

    # Outputs are in shares of the demand, and the objective is scaled to a slope near 1.
    start_kw = hour.balanced_kw(space.upper[None])[0]
    scale, start = float(slope(start_kw) @ start_kw) or 1.0, float(space.objective(start_kw))
    for tolerance in TOLERANCES:
        found = minimize(
            lambda parts: (space.objective(parts * demand_kw) - start) / scale,
            start_kw / demand_kw,
            jac=lambda parts: slope(parts * demand_kw) * demand_kw / scale,
            method="SLSQP",
            bounds=[(0, most) for most in available_kw / demand_kw],
            constraints={
                "type": "ineq",
                "fun": lambda parts: system.delivered_kw(parts * demand_kw) / demand_kw - 1,
                "jac": lambda parts: system.delivered_by_the_next_kw(parts * demand_kw),
            },
            options={"ftol": tolerance, "maxiter": 1000},
        )
        if found.success or found.status == LINE_SEARCH_STALLED:
            return np.asarray(np.clip(found.x * demand_kw / np.maximum(available_kw, 1e-300), 0, 1))
    raise GridaheadError(f"The exact dispatch of {demand_kw:g} kW failed: {found.message}.")
