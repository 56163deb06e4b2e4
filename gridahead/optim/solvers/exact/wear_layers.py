"""Wear as layers of the battery, each with a price for emptying it.

Any SOC path can be followed by filling and emptying the layers for no more than its true wear.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gridahead.common.arrays import Floats
from gridahead.optim.assets.store import Store
from gridahead.optim.assets.wear import DepthWear, LevelWear, RainflowWear

CELLS = 500  # of a piece, for measuring the slope of its wear level
HAIR = 1e-7  # of SOC: a cell so thin that its slope is the slope at a point


@dataclass(frozen=True)
class Piece:
    """A stretch of SOC. It holds energy only if the piece below is full; its own layers fill in any order."""

    widths: Floats  # in SOC
    prices: Floats  # for each unit of SOC emptied
    fills: Floats | None  # at the start; None if free, and then a rise and a fall each pay half


def soc_range(battery: Store) -> tuple[float, float]:
    """A store that loses energy by standing may sink to nothing."""
    lowest = 0.0 if battery.standing_loss_per_day else min(battery.soc_min, battery.soc_initial)
    return lowest, max(battery.soc_max, battery.soc_initial)


def wear_pieces(battery: Store, pieces: int, layers: int) -> list[Piece]:
    """From the lowest SOC up. `layers` is the number for all the pieces together."""
    (low, high), wear = soc_range(battery), battery.wear
    if high - low < 1000 * HAIR:
        return [Piece(np.array([high - low]), np.zeros(1), np.array([battery.soc_initial - low]))]
    if isinstance(wear, RainflowWear):
        return [_rainflow_piece(wear, high - low, max(layers, 3))]
    if not isinstance(wear, DepthWear):
        pieces = layers = 1
    edges = np.linspace(low, high, pieces + 1)
    return [_level_piece(wear, *ends, battery.soc_initial, layers // pieces) for ends in pairwise(edges)]


def _level_piece(wear: LevelWear, low: float, high: float, soc_initial: float, layers: int) -> Piece:
    """Each sliver of SOC is shared between the two layers whose prices enclose its slope, so that it costs the same."""
    kink = 1 - wear.shallowest_depth if isinstance(wear, DepthWear) else low
    marks = np.add.outer([low, high, kink, soc_initial], [-HAIR, 0, HAIR]).ravel()
    edges = np.unique(np.clip(np.r_[np.linspace(low, high, CELLS + 1), marks], low, high))
    edges = edges[np.r_[True, np.diff(edges) > HAIR / 2]]
    cells, slopes = np.diff(edges), np.maximum(-np.diff(wear.level(edges)) / np.diff(edges), 0)
    prices = np.quantile(slopes, np.linspace(0, 1, layers))
    prices = prices[np.r_[True, np.diff(prices) > 1e-6 * prices[1:]]]
    shares = np.array([np.interp(slopes, prices, own) for own in np.eye(len(prices))])
    return Piece(shares @ cells, prices, shares @ np.clip(soc_initial - edges[:-1], 0, cells))


def _rainflow_piece(wear: RainflowWear, span: float, layers: int) -> Piece:
    """The depth segments of Xu et al. 2018, priced by tangents to a cycle's cost, which stay under it."""
    exponent = wear.exponent
    if exponent < 1.001:  # where deep cycles are the cheaper ones for each kWh, a chord stays under it
        slope = span ** (exponent - 1) if exponent <= 1 else HAIR ** (exponent - 1)
        return Piece(np.array([span]), np.array([wear.price_per_full_cycle * slope]), None)
    touches = np.linspace(0, 1, layers + 1)[:-1] ** 1.5
    slopes, intercepts = exponent * touches ** (exponent - 1), (1 - exponent) * touches**exponent
    crossings = np.r_[0, -np.diff(intercepts) / np.maximum(np.diff(slopes), 1e-300), 1]
    return Piece(span * np.diff(crossings), wear.price_per_full_cycle * span ** (exponent - 1) * slopes, None)
