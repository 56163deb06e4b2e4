"""The columns and rows that price the layers of `wear_layers`."""

from itertools import pairwise

import numpy as np

from gridahead.common.arrays import Ints
from gridahead.optim.solvers.exact.programme import Programme, at_first_step, delayed
from gridahead.optim.solvers.exact.wear_layers import Piece


def add_levels(programme: Programme, parts: list[Piece], stored: Ints, flat_price: float, full: float) -> None:
    """Every discharge has paid the flat price already; a layer adds what its own price is above that."""
    steps, fills = len(stored), []
    for part in parts:
        assert part.fills is not None
        fill = programme.columns((len(part.widths), steps), part.widths[:, None] * full)
        dearer = part.prices > flat_price
        fall = programme.columns(fill[dearer].shape, np.inf, (part.prices[dearer, None] - flat_price) / full)
        initial = at_first_step(part.fills[dearer] * full, steps)
        programme.rows(fall.shape, (1, fall), (1, fill[dearer]), (-1, delayed(fill[dearer])), low=initial)
        fills.append((fill, part.widths.sum() * full))
    programme.equations(steps, (-1, stored), *((1, fill) for fill, _ in fills))
    for (lower, lower_width), (upper, upper_width) in pairwise(fills):
        reached = programme.columns(steps, 1, whole=True)
        programme.rows(steps, (1, lower), (-lower_width, reached), low=0)
        programme.rows(steps, (1, upper), (-upper_width, reached), high=0)


def add_cycles(programme: Programme, part: Piece, stored: Ints, initial: float, full: float) -> None:
    """Half of the rises and falls together is the falls and half of the net rise."""
    steps, prices = len(stored), part.prices[:, None] / full
    net_rise = np.r_[-0.5, np.zeros(steps - 1), 0.5]
    fill = programme.columns((len(prices), steps + 1), part.widths[:, None] * full, prices * net_rise)
    programme.equations(1, (1, fill[:, :1]), equal=initial)
    programme.equations(steps, (1, fill[:, 1:]), (-1, stored))
    fall = programme.columns((len(prices), steps), np.inf, prices)
    programme.rows(fall.shape, (1, fall), (1, fill[:, 1:]), (-1, fill[:, :-1]), low=0)
