"""`self-consumption`: the net-power baseline of Raghavan et al. 2020. It stores any surplus and covers any deficit."""

from itertools import pairwise

import numpy as np

from gridahead.optim.solvers.published import search as base
from gridahead.optim.solvers.published.encoding import Encoding
from gridahead.optim.solvers.published.search import Search


class Settings(base.Settings):
    """It has none."""


def run(search: Search[Encoding], _: Settings) -> None:
    """Loads run as usual. Generators run, the cheapest first, wherever the grid, solar and wind fall short."""
    encoding, problem = search.space, search.space.problem
    genes = encoding.usual_genes()
    net_kw = problem.demand_kw(problem.baseline_switching().loads_on) - problem.renewable_kw
    lacking_kw, wanted = net_kw - problem.max_import_kw, genes[encoding.units].reshape(-1, problem.steps)
    for index in np.argsort([unit.full_load_price.mean() for unit in problem.units]):
        unit, on = problem.units[index], lacking_kw > 0
        # Over a pause shorter than min_down it keeps running, or it could not start again in time.
        for before, after in pairwise(np.flatnonzero(on)):
            on[before:after] |= after - before <= unit.min_down_steps
        wanted[index], lacking_kw, net_kw = on, lacking_kw - on * unit.max_kw, net_kw - on * unit.min_kw
    if battery := problem.sole_store:
        battery_kw = battery.possible_kw(-net_kw, problem.step_hours)
        limit_kw = np.where(battery_kw > 0, battery.max_charge_kw, battery.max_discharge_kw)
        genes[encoding.battery] = battery_kw / np.maximum(limit_kw, 1e-12)
    search.score(genes[None])
