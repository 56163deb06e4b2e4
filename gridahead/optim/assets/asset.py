"""What the checker, the simulator and the ledger ask of every kind of equipment."""

from collections.abc import Iterator
from typing import Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from gridahead.common.arrays import Bools, Floats
from gridahead.optim.schedule import Schedule

KW_TOLERANCE = 1e-3
SOC_TOLERANCE = 1e-6

Check = tuple[Bools | np.bool_ | bool, str]
"""Whether a rule holds, in each step or as a whole, and what to say if it does not."""


class Asset(Protocol):
    def drawn_kw(self, schedule: Schedule) -> Floats:
        """What it takes from the site's bus; negative if it supplies it."""

    def checks(self, schedule: Schedule, step_hours: float) -> Iterator[Check]:
        """Its limits."""

    def costs(self, schedule: Schedule, step_hours: float) -> dict[str, float]:
        """What it adds to the parts of `Cost`."""

    def columns(self, schedule: Schedule, step_hours: float) -> dict[str, ArrayLike]:
        """Its columns of schedule.csv."""

    def part(self, steps: slice, horizon_steps: int) -> Self:
        """The asset on some of the steps alone, for running and pricing them."""

    def after(self, schedule: Schedule, step_hours: float) -> Self:
        """The asset in the state in which a schedule of the first steps leaves it."""
