"""Hourly bids for solar, wind and storage (Abid et al. 2019). A site's own cost model has none: it owns them."""

from dataclasses import dataclass, replace

import numpy as np

from gridahead.common.arrays import Floats
from gridahead.optim.assets.generator import Unit
from gridahead.optim.dispatch import dispatch
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Schedule, Switching

BIDDERS = ("\0solar", "\0wind")  # names that no generator can have


@dataclass(frozen=True)
class Bids:
    """Prices for each kWh that is taken, by step."""

    solar_price: Floats
    wind_price: Floats
    discharge_price: Floats

    def offers(self, problem: Problem) -> list[tuple[Floats, Floats]]:
        """The price and the available power of solar, and of wind."""
        return [(self.solar_price, problem.solar_kw), (self.wind_price, problem.wind_kw)]

    def cost(self, problem: Problem, schedule: Schedule) -> float:
        """What comes on top of the checker's cost. Of solar and wind, the dearer is curtailed first."""
        used_kw = problem.renewable_kw - schedule.curtailed_kw
        solar_kw = np.where(
            self.solar_price <= self.wind_price,
            np.minimum(used_kw, problem.solar_kw),
            np.maximum(used_kw - problem.wind_kw, 0),
        )
        discharge_cost = self.discharge_price @ np.maximum(-schedule.battery_kw, 0)
        renewable_cost = self.solar_price @ solar_kw + self.wind_price @ (used_kw - solar_kw)
        return problem.step_hours * float(renewable_cost + discharge_cost)

    def as_generators(self, problem: Problem) -> Problem:
        """Solar and wind as two more generators, as large as their best step. That is exact for a single step."""
        zero = np.zeros(problem.steps)
        bidders = (
            Unit(name, 0.0, float(available_kw.max()), zero, price, zero, 0.0, 0.0, 0, 0, True)
            for name, (price, available_kw) in zip(BIDDERS, self.offers(problem), strict=True)
        )
        return replace(problem, solar_kw=zero, wind_kw=zero, units=(*problem.units, *bidders))

    def dispatch(self, problem: Problem, switching: Switching, battery_kw: Floats) -> Schedule:
        """The usual merit order, step by step, with solar and wind in it at their bids."""
        parts, bidding = [], dict.fromkeys(BIDDERS, np.ones(1, bool))
        for step in (slice(t, t + 1) for t in range(problem.steps)):
            one_step = Bids(*(price[step] for price in vars(self).values())).as_generators(problem.part(step))
            loads_on, units_on = ({name: on[step] for name, on in each.items()} for each in vars(switching).values())
            part = dispatch(one_step, Switching(loads_on, units_on | bidding), [battery_kw[step]])
            used_kw = sum(part.generator_kw.pop(name) for name in BIDDERS)
            parts.append(replace(part, curtailed_kw=problem.renewable_kw[step] - used_kw, generator_on=units_on))
        return Schedule.joined(parts)
