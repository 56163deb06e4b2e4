"""The series that a site names in its `data:` block."""

from dataclasses import dataclass
from typing import Literal

from gridahead.site.settings import Site
from gridahead.site.sources import Source

Group = Literal["meters", "prices", "weather", "weather_forecast"]


@dataclass(frozen=True)
class Series:
    group: Group
    variable: str
    source: Source

    @property
    def name(self) -> str:
        """As under `data:` in site.yaml, and in the store."""
        return f"{self.group}.{self.variable}" if self.group.startswith("weather") else self.variable

    @property
    def quantity(self) -> str:
        return {"meters": "power", "prices": "price"}.get(self.group, self.variable)


def site_series(site: Site) -> list[Series]:
    data = site.data
    groups: dict[Group, dict[str, Source | None]] = {
        "meters": {name: getattr(data, name) for name in ("load", "solar", "wind", "grid", "battery")},
        "prices": {"import_price": data.import_price, "export_price": data.export_price},
        "weather": {str(name): source for name, source in data.weather.items()},
        "weather_forecast": {str(name): source for name, source in data.weather_forecast.items()},
    }
    return [Series(group, name, source) for group, named in groups.items() for name, source in named.items() if source]
