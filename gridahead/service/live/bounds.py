"""What each of a site's live readings can be, from its equipment and its plan."""

import math
from dataclasses import replace

from gridahead.data.cleaning import OVER_RATING, POSSIBLE
from gridahead.service.live.sensors import Bounds
from gridahead.site.live_series import feeds_of, level_keys, power_names, reading_names
from gridahead.site.settings import Site
from gridahead.site.stores import HeatStore

STALE_SECONDS = 60.0
LEVEL_ROUNDING, LEVEL_LEAP = 0.02, 0.1
LEAST_SIZE_KW = 3.0  # a home's first plan may have seen no more than its night load
LEAP_SIZES, MOST_SIZES = 5, 50
STANDBY_SHARE = 0.05


def bounds_of(site: Site, planned_kw: float | None) -> dict[str, Bounds]:
    """`planned_kw` is the highest power in the plan. Without a plan, the size of the site is not known."""
    feeds, mqtt = feeds_of(site), site.control.mqtt
    battery_kw = sum(max(each.max_charge_kw, each.max_discharge_kw) for each in site.every_battery)
    size_kw = math.inf if planned_kw is None else max(planned_kw, battery_kw, LEAST_SIZE_KW)
    own_kw = {"battery": battery_kw}
    for store in site.storing_loads:
        most_kw = (
            store.max_power_kw if isinstance(store, HeatStore) else max(store.max_charge_kw, store.max_discharge_kw)
        )
        own_kw[power_names(site)[store.key]] = most_kw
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
            found[name] = bounds
        else:
            rating_kw = (feed and feed.rating_kw) or own_kw.get(name)
            high_kw = OVER_RATING * rating_kw if rating_kw else MOST_SIZES * size_kw
            is_one_way = name in ("solar", "wind") or (name == "load" and bool(site.data.solar or site.data.wind))
            stuck_seconds = site.control.stuck_after.total_seconds() if name in ("load", "grid") else math.inf
            low_kw = -STANDBY_SHARE * size_kw if is_one_way else -high_kw
            found[name] = replace(
                bounds, low=low_kw, high=high_kw, leap=LEAP_SIZES * size_kw, stuck_seconds=stuck_seconds
            )
    return found
