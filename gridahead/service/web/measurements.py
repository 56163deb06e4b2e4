"""What a site's meters and live readings have shown lately. The store is read once a minute at most."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from gridahead.common.errors import UNREADABLE, GridaheadError, explain
from gridahead.data.history import History, load_and_generation
from gridahead.data.live.journal import read_live
from gridahead.site.clock import day_steps, local_day
from gridahead.site.settings import Site
from gridahead.site.values import DAY, MINUTE

KEPT_FOR = MINUTE
DAYS = 32  # a whole billing period
POWERS = ["grid", "load", "solar", "battery"]


@dataclass(frozen=True, eq=False)
class Measurements:
    power_kw: pd.DataFrame
    """POWERS on the site's UTC steps up to the present one. NaN where nothing measured them."""
    soc: pd.Series
    """Five-minute means, by the UTC instant at which each ends."""
    problem: str | None = None
    """Why there are none, if the store cannot be read."""


_kept: dict[Path, tuple[Site, pd.Timestamp, Measurements]] = {}


def recent_measurements(site: Site, now: pd.Timestamp) -> Measurements:
    """Those of the last DAYS days."""
    kept = _kept.get(site.folder)
    if kept is None or kept[0] is not site or not kept[1] <= now < kept[1] + KEPT_FOR:
        kept = _kept[site.folder] = site, now, _read(site, now)
    return kept[2]


def _read(site: Site, now: pd.Timestamp) -> Measurements:
    times = day_steps(site, local_day(site, now) - DAYS * DAY, DAYS + 1)
    times = times[times <= now]
    try:
        power_kw = _meters(site, times[0], now).reindex(index=times, columns=POWERS)
        for name in POWERS:  # live readings also cover the present step, and meters that site.yaml has no file for
            live_kw = _live(site, name, times[0], now)
            steps = times[times.searchsorted(live_kw.index) - 1]
            power_kw[name] = power_kw[name].fillna(live_kw.groupby(steps).mean())
        return Measurements(power_kw, _live(site, "soc", times[0], now))
    except (GridaheadError, *UNREADABLE) as error:
        nothing = pd.DataFrame(index=times, columns=POWERS, dtype=float)
        return Measurements(nothing, pd.Series(index=times, dtype=float), f"No measurement is shown. {explain(error)}")


def _meters(site: Site, since: pd.Timestamp, now: pd.Timestamp) -> pd.DataFrame:
    readings = {
        name: held[(held.end_s > since.timestamp()) & (held.end_s <= now.timestamp())]
        for name, held in History.open(site).readings.items()
    }
    meters = History(site, readings).cleaned("meters")
    if not (site.stores or site.generators or site.flexible_loads) and "grid" not in meters:
        meters["grid"] = meters["load"] - meters.filter(["solar", "wind"]).sum(axis="columns", skipna=False)
    if not site.generators and ("battery" in meters or not site.every_battery):
        meters["load"] = load_and_generation(meters)["load"]
    return meters


def _live(site: Site, name: str, since: pd.Timestamp, now: pd.Timestamp) -> pd.Series:
    """By the end of each mean."""
    held = read_live(site.folder, name)
    held = held[(held.start_s >= since.timestamp()) & (held.end_s <= now.timestamp())]
    return pd.Series(held.value, pd.to_datetime(held.end_s, unit="s", utc=True), dtype=float)
