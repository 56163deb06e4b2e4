"""The things that a site can read live, each named by its keys under `data` with dots between them."""

from typing import Any, get_args

from gridahead.site.control import LEVELS, METERS, Feed
from gridahead.site.settings import Site
from gridahead.site.sources import LIVE, HeatSources, Source, VehicleSources, WeatherVariable
from gridahead.site.stores import BATTERIES


def feeds_of(site: Site) -> dict[str, Feed]:
    return {".".join(path): feed for path, feed in site.control.mqtt.readings.by_path()} if site.control.mqtt else {}


def level_keys(site: Site) -> dict[str, str]:
    """The readings of a store's state, each with the key under which it is kept."""
    keys = {"soc": BATTERIES} if site.every_battery else {}
    keys |= {f"batteries.{each.name}.soc": each.key for each in site.batteries}
    keys |= {f"vehicles.{each.name}.soc": each.key for each in site.vehicles}
    keys |= {f"vehicles.{each.name}.plugged_in": each.plug_key for each in site.vehicles}
    return keys | {f"heat_stores.{each.name}.level": each.key for each in site.heat_stores}


def power_names(site: Site) -> dict[str, str]:
    """The reading of each vehicle's and heat store's own meter, by the store's key."""
    names = {each.key: f"vehicles.{each.name}.power" for each in site.vehicles}
    return names | {each.key: f"heat_stores.{each.name}.power" for each in site.heat_stores}


def reading_names(site: Site) -> list[str]:
    draws = [f"heat_stores.{each.name}.draw" for each in site.heat_stores]
    weather = [f"weather.{name}" for name in get_args(WeatherVariable)]
    return [*METERS, *level_keys(site), *power_names(site).values(), *draws, *weather]


def with_live_sources(site: Site) -> Site:
    """A series that the broker brings needs no source under `data`."""
    if not site.control.mqtt:
        return site
    data: dict[str, Any] = {name: dict(value) if isinstance(value, dict) else value for name, value in site.data}
    for (key, *rest), feed in site.control.mqtt.readings.by_path():
        source = Source(path=LIVE, rating_kw=feed.rating_kw)
        if (key, *rest)[-1] in (*LEVELS, "plugged_in"):
            continue
        if not rest:
            data[key] = data[key] or source
        elif key == "weather":
            data[key].setdefault(rest[0], source)
        else:
            name, what = rest
            own = data[key].get(name) or (VehicleSources() if key == "vehicles" else HeatSources())
            data[key][name] = own.model_copy(update={what: getattr(own, what) or source})
    return site.model_copy(update={"data": site.data.model_copy(update=data)})
