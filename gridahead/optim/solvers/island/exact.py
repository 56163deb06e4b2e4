"""The best dispatch of an hour.

Cost and loss are convex and rise with output, so "deliver at least the demand" is a convex programme whose
optimum delivers exactly the demand. A local solver therefore finds the global optimum.
"""

import numpy as np
from scipy.optimize import minimize

from gridahead.common.arrays import Floats
from gridahead.common.errors import GridaheadError
from gridahead.optim.solvers.island.system import KW_PER_MW, WeightedHour

TOLERANCES = (1e-14, 1e-12, 1e-10)  # rounding can keep SLSQP from ever meeting the finest
LINE_SEARCH_STALLED = 8  # how SLSQP ends when rounding hides any further gain


def best_shares(space: WeightedHour) -> Floats:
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
