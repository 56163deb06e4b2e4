"""What each of a site's live readings can be, from its equipment and its plan."""

import math
from dataclasses import dataclass, replace

from gridahead.data.catalogue import OVER_RATING, most_power_kw
from gridahead.data.cleaning import POSSIBLE
from gridahead.data.live.sensors import Bounds
from gridahead.site.live_series import feeds_of, level_keys, power_names, reading_names
from gridahead.site.settings import Site

STALE_SECONDS = 60.0
LEVEL_ROUNDING, LEVEL_LEAP = 0.02, 0.1
LEAST_SIZE_KW = 3.0  # a home's first plan may have seen no more than its night load
LEAP_SIZES, MOST_SIZES = 5, 50
STANDBY_SHARE = 0.05
UNDER_LOWEST_LOAD = 100
PERCENT = 0.01  # a fraction that is taken for a percentage stays under this


@dataclass(frozen=True)
class PlannedSizes:
    """What the plans in force expect. Without a plan, the size of the site is not known."""

    highest_kw: float = math.inf
    highest_renewable_kw: float = math.inf
    lowest_load_kw: float = 0.0


def bounds_of(site: Site, planned: PlannedSizes) -> dict[str, Bounds]:
    feeds, mqtt = feeds_of(site), site.control.mqtt
    battery_kw = sum(max(each.max_charge_kw, each.max_discharge_kw) for each in site.every_battery)
    size_kw = max(planned.highest_kw, battery_kw, LEAST_SIZE_KW)
    own_kw = {"battery": battery_kw} | {power_names(site)[each.key]: most_power_kw(each) for each in site.storing_loads}
    rates = {
        each.key: max(each.max_charge_kw, each.max_discharge_kw) / each.capacity_kwh for each in site.every_battery
    }
    levels, found = level_keys(site), {}
    for name in reading_names(site):
        feed, what = feeds.get(name), name.rpartition(".")[2]
        patience = (feed and feed.stale_after) or (mqtt and mqtt.stale_after)
        bounds = Bounds(patience.total_seconds() if patience else STALE_SECONDS)
        if name.startswith("weather."):
            found[name] = replace(bounds, low=POSSIBLE[what][0], high=POSSIBLE[what][1])
        elif name in levels:
            bounds = replace(bounds, low=-LEVEL_ROUNDING, high=1 + LEVEL_ROUNDING)
            if name == "soc" or name.startswith("batteries."):
                bounds = replace(bounds, leap=LEVEL_LEAP, leap_per_second=2 * max(rates.values()) / 3600)
                bounds = replace(bounds, least_at_first=PERCENT)
            found[name] = bounds
        else:
            rating_kw = (feed and feed.rating_kw) or own_kw.get(name)
            high_kw = OVER_RATING * rating_kw if rating_kw else MOST_SIZES * size_kw
            is_one_way = name in ("solar", "wind") or (name == "load" and bool(site.data.solar or site.data.wind))
            stuck_seconds = site.control.stuck_after.total_seconds() if name in ("load", "grid") else math.inf
            low_kw = -STANDBY_SHARE * size_kw if is_one_way else -high_kw
            if name == "load":
                bounds = replace(bounds, least=planned.lowest_load_kw / UNDER_LOWEST_LOAD)
            found[name] = replace(
                bounds, low=low_kw, high=high_kw, leap=LEAP_SIZES * size_kw, stuck_seconds=stuck_seconds
            )
    return found
