"""The mistakes that ruin a forecast although every row can be read: a wrong zone, unit or sign, and a dead sensor."""

import numpy as np
import pandas as pd

from gridahead.data.balance import disagreements
from gridahead.data.catalogue import Series, site_series
from gridahead.data.history import AHEAD, DataAsOf, History
from gridahead.data.quality import usual_high
from gridahead.data.readings import DAY_S, HOUR_S, Readings, runs
from gridahead.site.currencies import UNITS_PER_DOLLAR, dear_kwh_price
from gridahead.site.settings import Site

# Between kW and W lies a factor of 1000. No real difference comes near this one.
WRONG_UNIT_FACTOR = 200
DEAD_AFTER_DAYS = 2


def doubts_at(history: History, known: DataAsOf) -> list[str]:
    """What `ingest` warns of, for the data that a plan rests on."""
    site, issued_s = history.site, int(known.issued_at.timestamp())
    held = {
        series.name: history.readings[series.name].ended_by(issued_s + 2 * DAY_S * (series.group in AHEAD))
        for series in site_series(site)
    }
    found = [(series.name, each) for series in site_series(site) for each in suspicions(site, series, held)]
    meters = known.meters.filter([series.name for series in site_series(site) if series.group == "meters"])
    return [f"data.{name}: {warning}" for name, warning in [*found, *disagreements(site, meters).items()]]


def suspicions(site: Site, series: Series, held: dict[str, Readings]) -> list[str]:
    """Warnings on one series. `held` has all the site's series, to compare it with."""
    readings = held[series.name]
    if not len(readings):
        return []
    if series.group == "prices":
        return [warning for warning in (_odd_price(site, readings), _changed_unit(readings, 50)) if warning]
    checks = [_wrong_clock(site, readings)] if series.variable in ("solar", "irradiance") else []
    if series.group == "meters":
        checks += [
            _wrong_unit(site, series, held),
            _changed_unit(readings, 50 if series.name == "load" else 500),
            _rises(readings),
        ]
    if series.group == "meters" or series.name in ("weather.irradiance", "weather.temperature"):
        checks.append(_dead(site, series, held))
    return [warning for warning in checks if warning]


def _wrong_clock(site: Site, readings: Readings) -> str | None:
    """An array that faces east moves the peak, but not sunrise and sunset. A wrong clock moves both."""
    readings = readings[int(np.searchsorted(readings.start_s, readings.start_s[-1] - 365 * DAY_S)) :]
    middle_s, light = readings.start_s + readings.length_s / 2, np.maximum(readings.value, 0)
    if readings.start_s[-1] - readings.start_s[0] < 2 * DAY_S or not light.any():
        return None
    times = pd.to_datetime(middle_s, unit="s", utc=True)
    if site.location:
        # The equation of time, to about a minute.
        season = 2 * np.pi * (times.day_of_year.to_numpy() - 81) / 365
        ahead_s = 60 * (9.87 * np.sin(2 * season) - 7.53 * np.cos(season) - 1.5 * np.sin(season))
        sun_s, tolerance_hours = middle_s + site.location.longitude * 240 + ahead_s, 0.75
    else:
        wall_s = times.tz_convert(site.timezone).tz_localize(None).to_numpy("M8[s]").astype(float)
        sun_s, tolerance_hours = wall_s - HOUR_S / 2, 2.5
    from_noon = np.exp(2j * np.pi * (sun_s / DAY_S - 0.5))
    high = np.quantile(light[light > 0], 0.95)
    peak, daylight = (
        float(np.angle(np.sum(from_noon * weight * readings.length_s))) * 12 / np.pi
        for weight in (np.minimum(light, high), light > 0.01 * high)
    )
    if min(abs(peak), abs(daylight)) < tolerance_hours and abs(peak) < 3:
        return None
    return (
        f"it peaks {abs(peak):.1f} hours {'after' if peak > 0 else 'before'} solar noon, which suggests a wrong time "
        f"zone. Check `timezone` and `stamps`{', and the longitude' if site.location else ''}."
    )


def _wrong_unit(site: Site, series: Series, held: dict[str, Readings]) -> str | None:
    """A meter is compared with the grid limit and the battery; generation also with the load."""
    sizes = {
        "the grid's limit": max((period.kw for period in site.grid.max_import_kw or ()), default=None),
        "the battery's power": sum(each.max_discharge_kw for each in site.every_battery),
    }
    if series.variable in ("solar", "wind"):
        sizes |= {"the load's usual high": usual_high(held.get("load", held.get("grid", Readings.none())))}
    known = {name: kw for name, kw in sizes.items() if kw and np.isfinite(kw)}
    if not known or series.source.rating_kw or not (high_kw := usual_high(held[series.name])):
        return None
    name = max(known, key=known.__getitem__)
    if high_kw > WRONG_UNIT_FACTOR * known[name]:
        hint = "like W or Wh"
    elif series.variable in ("load", "grid") and high_kw * WRONG_UNIT_FACTOR < min(known.values()):
        hint = "a thousand times too small"
    else:
        return None
    sizes_said = f"it reaches {high_kw:,.6g} kW on a usual day, and {name} is {known[name]:,.6g} kW"
    return f"{sizes_said}. The values look {hint}: check `unit`."


def _changed_unit(readings: Readings, factor: float) -> str | None:
    """Files of one series may come in different units, when the export's settings were changed."""
    order = np.argsort(readings.origin, kind="stable")
    firsts, lengths = runs(readings.origin[order])
    means = np.add.reduceat(np.abs(readings.value[order]), firsts) / lengths
    means = means[np.add.reduceat(readings.length_s[order], firsts) >= DAY_S * 0.9]
    typical = np.quantile(means[means > 0], 0.5, method="lower") if means.any() else np.inf
    if means.max(initial=0) < factor * typical:
        return None
    return f"one file's values are {means.max() / typical:,.0f} times another's. Check that all have the same unit."


def _odd_price(site: Site, readings: Readings) -> str | None:
    usual, dear = float(np.median(np.abs(readings.value))), dear_kwh_price(site.currency)
    if site.currency.upper() not in UNITS_PER_DOLLAR or not usual or dear / 5000 < usual <= dear:
        return None
    return f"a kWh usually costs {usual:,.4g} {site.currency} here, which is unlikely. Check `unit` and `scale`."


def _rises(readings: Readings) -> str | None:
    changes = np.diff(readings.value)
    if readings.start_s[-1] - readings.start_s[0] < 2 * DAY_S or (changes < 0).sum() * 50 >= (changes > 0).sum():
        return None
    return "it rises day after day, as a counter does. If it is one, set `counter: true` and a `unit` like kWh."


def _dark_since_s(readings: Readings) -> float:
    """When solar last showed more than noise, if that is days ago."""
    lit_s = readings.end_s[readings.value > 0.01 * usual_high(readings)]
    return float(lit_s[-1]) if len(lit_s) and readings.end_s[-1] - lit_s[-1] >= DEAD_AFTER_DAYS * DAY_S else np.inf


def _dead(site: Site, series: Series, held: dict[str, Readings]) -> str | None:
    readings = held[series.name]
    since_s = readings.start_s[runs(readings.value)[0][-1]]
    since = f"{pd.Timestamp(since_s, unit='s', tz='UTC').tz_convert(site.timezone):%Y-%m-%d %H:%M}"
    days = (readings.end_s[-1] - since_s) / DAY_S
    rests = readings.value[-1] == 0 and series.variable in ("wind", "battery", "grid")
    if series.variable == "solar" and (dark_s := _dark_since_s(readings)) < since_s - DAY_S:
        dark_days = (readings.end_s[-1] - dark_s) / DAY_S
        return f"it has shown next to nothing for {dark_days:.0f} days. The sensor may be dead."
    if days >= DEAD_AFTER_DAYS * (4 if rests else 1):
        return f"every reading since {since} is {readings.value[-1]:g}. The sensor may be dead."
    main = held.get("load", held.get("grid", readings))
    if len(main) and (behind_days := (main.end_s[-1] - readings.end_s[-1]) / DAY_S) >= DEAD_AFTER_DAYS:
        return f"its readings end {behind_days:.0f} days before the load's. The sensor may be dead, or a file missing."
    return None
