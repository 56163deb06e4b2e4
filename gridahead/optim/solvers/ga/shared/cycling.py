"""When a store with a draw and a minimum power should run, at given prices. By dynamic programming over its level.

Rounding a linear programme does badly here, since a heater that is on or off leaves a fraction over in every cycle.
"""

import numpy as np

from gridahead.common.arrays import Bools, Floats
from gridahead.optim.assets.store import Store

LEVELS, POWERS = 600, 4


def best_runs(store: Store, price: Floats, missing_price: float, step_hours: float) -> Bools:
    """`price` is that of an electric kWh in each step, and `missing_price` that of a stored kWh that is lacking."""
    power_kw = np.unique(np.r_[0.0, np.linspace(store.min_charge_kw, store.max_charge_kw, POWERS)])[:, None]
    grid, kept, duty = np.linspace(0, 1, LEVELS), store.kept_share(step_hours), store.duty
    lack_price, soc_per_kw = missing_price * store.capacity_kwh, step_hours / store.capacity_kwh
    later_costs = [lack_price * np.maximum(store.soc_final - grid, 0)]

    def outcomes(step: int, soc: Floats, later_cost: Floats) -> tuple[Floats, Floats]:
        """The level and the cost from this step on, for each power (a row) and each of these levels."""
        ends = kept * soc + (power_kw * store.charge_efficiency * duty.cop[step] - duty.draw_kw[step]) * soc_per_kw
        lacking = np.maximum(-ends, 0) + np.maximum(duty.reserve_soc[step] - np.maximum(ends, 0), 0)
        cost = power_kw * step_hours * price[step] + lack_price * lacking + np.interp(ends, grid, later_cost)
        return np.maximum(ends, 0), np.where((ends > store.soc_max) & (power_kw > 0), np.inf, cost)

    for step in range(len(price) - 1, 0, -1):
        later_costs.append(outcomes(step, grid, later_costs[-1])[1].min(axis=0))
    soc, runs = np.array([store.soc_initial]), np.zeros(len(price), bool)
    for step, later_cost in enumerate(reversed(later_costs)):
        ends, cost = outcomes(step, soc, later_cost)
        best = int(np.argmin(cost))
        soc, runs[step] = ends[best], best > 0
    return runs
