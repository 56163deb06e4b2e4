"""The series that a site names in its `data:` block."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from gridahead.site.currencies import MARKET_CAP_DOLLARS, UNITS_PER_DOLLAR
from gridahead.site.settings import Location, Site
from gridahead.site.sources import Source
from gridahead.site.stores import HeatStore, Vehicle

OVER_RATING = 1.5
# site.yaml may describe other equipment than was metered, or a limit that the site has yet to keep.
OVER_EQUIPMENT, OVER_SUPPLY = 10, 50

Group = Literal["meters", "stores", "prices", "limits", "weather", "weather_forecast"]


@dataclass(frozen=True)
class Series:
    group: Group
    variable: str
    source: Source
    path: tuple[str, ...] = ()  # under `data`, for a store's meter
    most: float = math.inf
    """No true reading is beyond this, either way, by what site.yaml says of the equipment or the currency."""
    most_set_by: str = ""
    location: Location | None = None

    @property
    def name(self) -> str:
        """As under `data:` in site.yaml, and in the store."""
        return ".".join(self.path or [self.group] * self.group.startswith("weather") + [self.variable])

    @property
    def quantity(self) -> str:
        return {"meters": "power", "stores": "power", "limits": "power", "prices": "price"}.get(
            self.group, self.variable
        )


def site_series(site: Site) -> list[Series]:
    data = site.data
    groups: dict[Group, dict[str, Source | None]] = {
        "meters": {name: getattr(data, name) for name in ("load", "solar", "wind", "grid", "battery")},
        "prices": {"import_price": data.import_price, "export_price": data.export_price},
        "limits": {"max_import_kw": data.max_import_kw, "max_export_kw": data.max_export_kw},
        "weather": {str(name): source for name, source in data.weather.items()},
        "weather_forecast": {str(name): source for name, source in data.weather_forecast.items()},
    }
    columns = {("vehicles", each.name, "power"): f"{each.key}_kw" for each in site.vehicles}
    columns |= {("heat_stores", each.name, "power"): f"{each.key}_kw" for each in site.heat_stores}
    columns |= {("heat_stores", each.name, "draw"): each.draw_column for each in site.heat_stores}
    found = [
        *(Series(group, name, source) for group, named in groups.items() for name, source in named.items() if source),
        *(Series("stores", columns[path], source, path) for path, source in data.of_stores.items() if path in columns),
    ]
    return [_with_limit(site, replace(series, location=site.location)) for series in found]


def _with_limit(site: Site, series: Series) -> Series:
    if series.source.rating_kw:
        return replace(series, most=OVER_RATING * series.source.rating_kw, most_set_by="`rating_kw`")
    if series.group == "prices" and (size := UNITS_PER_DOLLAR.get(site.currency.upper())):
        return replace(series, most=MARKET_CAP_DOLLARS * size, most_set_by="any market's cap")
    battery_kw = sum(max(each.max_charge_kw, each.max_discharge_kw) for each in site.every_battery)
    if series.name == "battery" and battery_kw:
        return replace(series, most=OVER_EQUIPMENT * battery_kw, most_set_by="the battery's power")
    if series.path[-1:] == ("power",):
        store = next(each for each in site.storing_loads if series.variable == f"{each.key}_kw")
        return replace(series, most=OVER_EQUIPMENT * most_power_kw(store), most_set_by="its stated power")
    if series.name in ("load", "grid") and site.grid.max_import_kw:
        limits_kw = [period.kw for period in (*site.grid.max_import_kw, *(site.grid.max_export_kw or ()))]
        supply_kw = max(limits_kw) + battery_kw + sum(each.max_kw for each in site.generators)
        if max(limits_kw) > 0:
            return replace(series, most=OVER_SUPPLY * supply_kw, most_set_by="the grid's limit")
    return series


def most_power_kw(store: Vehicle | HeatStore) -> float:
    return store.max_power_kw if isinstance(store, HeatStore) else max(store.max_charge_kw, store.max_discharge_kw)
