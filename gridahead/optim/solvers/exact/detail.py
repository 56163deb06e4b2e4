"""How closely a programme follows the model. At any detail, its cost is never above the true one."""

from dataclasses import dataclass

from gridahead.optim.assets.wear import ThroughputWear
from gridahead.optim.problem import Problem

MOST_ROWS_TO_BRANCH = 40_000  # beyond, HiGHS spends its time, and more, before the first branch


@dataclass(frozen=True)
class Detail:
    pieces: int  # of depth wear
    layers: int  # of depth or rainflow wear
    tangents: int  # of a fuel curve
    lean: bool = False  # without generators' switching, and with the battery's direction only at negative prices


ROUGH = Detail(1, 1, 2, lean=True)
MEDIUM = Detail(3, 6, 8)
FINE = Detail(6, 12, 12)


def ladder(problem: Problem) -> list[Detail]:
    """What to try in turn: first what is sure to end soon, last the finest that the problem's size allows."""
    size = problem.steps * (1 + len(problem.units))
    if size <= 200:
        return [FINE]
    if size <= 600:
        return [ROUGH, FINE]
    if size <= 3000:
        return [ROUGH, MEDIUM]
    if size <= 10_000:
        return [ROUGH, Detail(1, 6, 4)]
    curved = any(not isinstance(store.wear, ThroughputWear) for store in problem.stores)
    return [ROUGH, Detail(1, 4, 2, lean=True)] if curved else [ROUGH]
