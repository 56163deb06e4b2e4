"""`mvo-enhanced`: the multi-verse optimiser of Lakhina et al. 2023, which restarts from the bests that it saved."""

from dataclasses import dataclass, field

import numpy as np
from pydantic import Field

from gridahead.common.arrays import Floats
from gridahead.optim.solvers.published import mvo
from gridahead.optim.solvers.published.search import Search, Space


class Settings(mvo.Settings):
    save_every: int = Field(2, ge=1)


@dataclass
class Archive:
    save_every: int
    iteration: int = 0
    saved: list[tuple[Floats, float]] = field(default_factory=list)

    def after_iteration(
        self, universes: Floats, costs: Floats, best: Floats, best_cost: float
    ) -> tuple[Floats, Floats]:
        """The population to go on with, and its costs."""
        self.iteration += 1
        if self.iteration % self.save_every == 0:
            self.saved.append((best, best_cost))
        if len(self.saved) < len(universes):
            return universes, costs
        saved, self.saved = self.saved, []
        return np.array([universe for universe, _ in saved]), np.array([cost for _, cost in saved])


def run(search: Search[Space], settings: Settings) -> None:
    archive, universes = Archive(settings.save_every), search.random(settings.population)
    costs = search.score(universes)
    for progress in search.iterations(settings.iterations):
        universes = mvo.move(search, universes, costs, settings, progress)
        costs = search.score(universes)
        universes, costs = archive.after_iteration(universes, costs, search.best, search.best_cost)
