"""A rate structure: periods, each a list of tiers."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from gridahead.site.demand_charges import MAX_TIERS
from gridahead.site.urdb.record import LARGEST, Record, RecordError, choice, folded, is_blank, number, shown

MAX_PERIODS = 12 * 24 * 2
_TIER_FIELDS = ("rate", "adj", "max", "unit", "sell")


class Tier(NamedTuple):
    where: str
    limit: float | None
    unit: str
    rate: float
    adjustment: float
    sell: float | None

    @property
    def price(self) -> float:
        return self.rate + self.adjustment


def read_structure(record: Record, name: str, units: Sequence[str], unit: str) -> list[list[Tier]]:
    """Each period's tiers. `unit` is that of a first tier that names none."""
    periods = record.fields.get(name, [])
    if not isinstance(periods, list):
        raise RecordError(f"`{name}` is {shown(periods)}, but must be a list of periods, each a list of tiers.")
    if len(periods) > MAX_PERIODS:
        raise RecordError(f"`{name}` has {len(periods)} periods, and the limit is {MAX_PERIODS}.")
    return [_tiers(record, period, f"{name}[{position}]", units, unit) for position, period in enumerate(periods)]


def _tiers(record: Record, period: Any, where: str, units: Sequence[str], unit: str) -> list[Tier]:
    if isinstance(period, dict):  # the bulk file has {"energyRateTiers": [...]}
        period = next((each for key, each in period.items() if key.lower().endswith("tiers")), [period])
    period = [] if is_blank(period) else period
    if not isinstance(period, list) or not all(isinstance(each, dict) or each is None for each in period):
        raise RecordError(f'`{where}` must be a list of tiers, like [{{"rate": 0.1}}].')
    if len(period) > MAX_TIERS:
        raise RecordError(f"`{where}` has {len(period)} tiers, and the limit is {MAX_TIERS}.")
    tiers: list[Tier] = []
    for position, given in enumerate(period):
        at = f"{where}[{position}]"
        fields = folded(given or {}, f"`{at}`")
        if unknown := [shown(key) for key, value in fields.items() if key not in _TIER_FIELDS and value]:
            record.note(at, f"{', '.join(unknown[:5])}, which gridahead does not know in a tier")
        unit = choice(fields.get("unit", unit), units, f"{at}.unit")
        limit = number(fields.get("max", math.inf), f"{at}.max", math.inf)
        if limit < 0:
            raise RecordError(f"`{at}.max` is {limit:g}, but a tier cannot end below zero.")
        rate, adjustment, sell = (number(fields.get(key), f"{at}.{key}") for key in ("rate", "adj", "sell"))
        has_lost_its_rate = any(key.strip().lower() == "rate" for key in given or {})  # it is null, NaN or empty
        if (has_lost_its_rate or (tiers and tiers[-1].limit)) and not fields.keys() & {"rate", "adj"}:
            record.note(at, "a tier that has no rate, which is taken as free")
        own_sell = sell if "sell" in fields else None
        tiers.append(Tier(at, limit if limit < LARGEST else None, unit, rate, adjustment, own_sell))
    return tiers


def open_ended(record: Record, tiers: list[Tier]) -> list[Tier]:
    """The last tier's price also holds above its limit, as the record gives no other."""
    if not tiers or tiers[-1].limit is None:
        return tiers
    last = tiers[-1]
    if last.limit:
        record.note(f"{last.where}.max", f"use above {last.limit:,.10g} {last.unit}, which gets the last tier's price")
    return [*tiers[:-1], last._replace(limit=None)]


def reachable(record: Record, tiers: Sequence[Tier]) -> list[Tier]:
    """The tiers that some use can fall in. Their limits rise, and only the last has none."""
    kept: list[Tier] = []
    reached: dict[str, float] = {}
    for position, tier in enumerate(tiers):
        if tier.limit is None:
            if any(later.price not in (0, tier.price) for later in tiers[position + 1 :]):
                record.note(tier.where, "the tiers after one that has no `max`, as they are never reached")
            return [*kept, tier]
        low = reached.get(tier.unit, 0.0)
        if 0 < tier.limit < low:
            raise RecordError(
                f"`{tier.where}.max` is {tier.limit:.10g}, but the tier before ends at {low:.10g}. "
                "Limits count from zero, so they must rise."
            )
        if tier.limit > low:
            kept.append(tier)
            reached[tier.unit] = tier.limit
        elif tier.price:
            record.note(tier.where, f"a tier that holds nothing, as its `max` is {tier.limit:.10g}")
    return kept
