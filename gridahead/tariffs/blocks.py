"""Energy blocks: a price that depends on how much the billing period has used."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gridahead.site.energy_prices import Block


class FilledBlock(NamedTuple):
    low_kwh: float
    high_kwh: float
    price: float
    share: float
    """Of the period's energy."""


def filled_blocks(blocks: Sequence[Block], total_kwh: float, days: float, demand_kw: float) -> list[FilledBlock]:
    """The blocks that the period's energy reaches. With none used, that is the first."""
    filled, low_kwh, total_kwh = [], 0.0, max(total_kwh, 1e-9)
    for high_kwh, price in _limits_kwh(blocks, days, demand_kw, math.inf):
        if high_kwh > low_kwh and low_kwh < total_kwh:
            filled.append(FilledBlock(low_kwh, high_kwh, price, (min(high_kwh, total_kwh) - low_kwh) / total_kwh))
            low_kwh = high_kwh
    return filled


def _limits_kwh(
    blocks: Sequence[Block], days: float, demand_kw: float, outer_kwh: float
) -> Iterator[tuple[float, float]]:
    """Where each block ends, and its price. Blocks inside a block end with it at the latest."""
    for block in blocks:
        per_kw = (block.up_to_kwh_per_kw or 0.0) + days * (block.up_to_kwh_per_kw_day or 0.0)
        own_kwh = (block.up_to_kwh or 0.0) + days * (block.up_to_kwh_per_day or 0.0) + demand_kw * per_kw
        high_kwh = min(own_kwh, outer_kwh) if block.limit else outer_kwh
        if block.blocks:
            yield from _limits_kwh(block.blocks, days, demand_kw, high_kwh)
        else:
            yield high_kwh, block.price or 0.0
