"""Each island's own random numbers (SplitMix64), so that no result depends on a thread."""

import numpy as np

from gridahead.optim.compiled import Record, inlined, kernel


@kernel
def uniform(state: Record) -> float:
    """Above 0 and below 1."""
    state.random += -0x61C8864680B583EB
    mixed = np.uint64(state.random)
    mixed = (mixed ^ mixed >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ mixed >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return (float((mixed ^ mixed >> np.uint64(31)) >> np.uint64(12)) + 0.5) * 2.0**-52


@inlined
def between(state: Record, first: int, end: int) -> int:
    return first + int(uniform(state) * (end - first))


@inlined
def mostly_small(state: Record, largest: int) -> int:
    """From 1 to `largest`, with each doubling as likely as the last."""
    return int((largest + 1.0) ** uniform(state))


@inlined
def either_way(state: Record, distance: int) -> int:
    return distance if uniform(state) < 0.5 else -distance
