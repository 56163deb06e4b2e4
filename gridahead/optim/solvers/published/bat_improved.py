"""`bat-improved`: the bat algorithm of Abid et al. 2019, in which each bat has a direction."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from gridahead.common.arrays import Bools
from gridahead.optim.solvers.published import bat
from gridahead.optim.solvers.published.encoding import Encoding
from gridahead.optim.solvers.published.search import Search

LEAST_CHANCE, MOST_CHANCE = 0.1, 0.9


class Settings(bat.Settings):
    forward_chance: float = Field(0.6, ge=LEAST_CHANCE, le=MOST_CHANCE)
    chance_step: float = Field(0.1, ge=0, le=1)
    rest_iterations: int = Field(20, ge=1)


@dataclass
class Direction:
    """The chance p that δ is +1."""

    settings: Settings
    chance: float
    rested: int = 0

    def learn(self, best_went_forward: bool) -> None:
        step = self.settings.chance_step if best_went_forward else -self.settings.chance_step
        chance = min(max(round(self.chance + step, 12), LEAST_CHANCE), MOST_CHANCE)
        self.rested = self.rested + 1 if chance == self.chance else 0
        self.chance = chance
        if self.rested >= self.settings.rest_iterations:
            self.chance, self.rested = self.settings.forward_chance, 0


def directed(bits: Bools, forward: Bools) -> Bools:
    """δ times the position. With bits read as ±1, a δ of −1 inverts them."""
    return np.asarray(bits == forward[:, None])


def run(search: Search[Encoding], settings: Settings) -> None:
    colony, direction = bat.Colony(search, settings), Direction(settings, settings.forward_chance)
    for iteration, _ in enumerate(search.iterations(settings.iterations), 1):
        forward = search.rng.random(settings.population) < direction.chance
        costs = colony.fly(directed(colony.bits, forward), iteration)
        direction.learn(bool(forward[costs.argmin()]))
