"""The series that a site names in its `data:` block."""

from dataclasses import dataclass
from typing import Literal

from gridahead.site.settings import Site
from gridahead.site.sources import Source

Group = Literal["meters", "stores", "prices", "limits", "weather", "weather_forecast"]


@dataclass(frozen=True)
class Series:
    group: Group
    variable: str
    source: Source
    path: tuple[str, ...] = ()  # under `data`, for a store's meter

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
    return [
        *(Series(group, name, source) for group, named in groups.items() for name, source in named.items() if source),
        *(Series("stores", columns[path], source, path) for path, source in data.of_stores.items() if path in columns),
    ]
