"""The kinds of array that hold one value for each step."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Ints = NDArray[np.int64]

Stepped = TypeVar("Stepped", bound=Any)


def runs(on: Bools) -> list[slice]:
    """Each unbroken stretch of steps that are on."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], on, [0]])))
    return [slice(int(first), int(end)) for first, end in zip(edges[::2], edges[1::2], strict=True)]


def with_arrays(whole: Stepped, change: Callable[[Any], Any]) -> Stepped:
    """A copy of a dataclass in which `change` has been applied to every field that is an array."""
    arrays = {name: change(value) for name, value in vars(whole).items() if isinstance(value, np.ndarray)}
    return replace(whole, **arrays)
