"""The rows that tie the stores to the sun and the grid: inverters, bans on grid charging and export, and events."""

from collections.abc import Sequence

import numpy as np

from gridahead.common.arrays import Floats, Ints
from gridahead.optim.problem import Problem
from gridahead.optim.solvers.exact.programme import Programme
from gridahead.optim.solvers.exact.stores import StoreColumns


def add_inverters(
    programme: Programme,
    problem: Problem,
    stores: Sequence[StoreColumns],
    curtailed: Ints,
    exported: Ints,
    generated: Sequence[Ints],
) -> None:
    steps = problem.steps
    if banned := [(1, each.charge) for each in stores if not each.store.grid_charging]:
        programme.rows(steps, *banned, (1, curtailed), high=problem.renewable_kw)
    if not all(each.store.grid_export for each in stores):
        programme.rows(
            steps, (1, exported), (1, curtailed), *((-1, each) for each in generated), high=problem.renewable_kw
        )
    if hybrids := [(each, limit_kw) for each in stores if (limit_kw := each.store.inverter_kw)]:
        clipped = programme.columns(steps, problem.solar_kw)  # the part of the curtailment that is solar
        programme.rows(steps, (1, curtailed), (-1, clipped), low=0, high=problem.wind_kw)
        for each, limit_kw in hybrids:
            taken = (1, clipped), (1, each.charge), (-1, each.discharge)
            programme.rows(steps, *taken, low=problem.solar_kw - limit_kw, high=problem.solar_kw + limit_kw)


def add_events(programme: Programme, problem: Problem, imported: Ints, most_import_kw: Floats) -> Ints:
    """Gives a whole number for each event, which is 1 if the site takes part."""
    taking_part = programme.columns(len(problem.events), 1, whole=True)
    for event, takes_part in zip(problem.events, taking_part[:, None], strict=True):
        most_kwh = event.relief_kwh(np.zeros(problem.steps))
        excess_kwh = max(-event.relief_kwh(most_import_kw), 0)  # how far the relief can be under zero
        relief = programme.columns(1, np.inf, -event.reward_per_kwh)
        programme.rows(1, (1, relief), (-max(most_kwh, 0), takes_part), high=0)
        row = programme.rows(1, (1, relief), (excess_kwh, takes_part), high=most_kwh + excess_kwh)
        programme.add(row, (event.hours, imported))
        programme.columns(1, 1, event.reward_per_kwh * max(event.earlier_kwh, 0), low=1)
    return taking_part
