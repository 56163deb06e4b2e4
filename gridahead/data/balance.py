"""The meters held against each other: what comes in is used, stored or sent out."""

import numpy as np
import pandas as pd

from gridahead.common.arrays import Bools
from gridahead.data.readings import runs
from gridahead.site.settings import Site

# Meters that are read moments apart, or that round, disagree by less than this share of the flows.
SLACK_SHARE = 0.25
DENIED_SOLAR = (
    "it reads zero all day while the site exports more than its equipment can give, so those days are set aside. "
    "The sensor may be dead."
)


def derived_load_kw(meters: pd.DataFrame) -> pd.Series:
    """What the other meters leave. It is missing wherever one of them is, or where they cannot all be right."""
    generation = [name for name in ("solar", "wind") if name in meters]
    load_kw = meters[["grid", *generation]].sum(axis=1, skipna=False) - meters.get("battery", 0.0)
    if not generation:
        return load_kw  # a net load, which may well be negative
    if "battery" not in meters:
        return load_kw.clip(lower=0)  # a battery without a meter may have given the rest
    flows_kw = meters[["grid", "battery", *generation]].abs().max(axis=1)
    return load_kw.mask(load_kw < -SLACK_SHARE * (flows_kw + flows_kw.mean())).clip(lower=0)


def denied_solar(site: Site, meters: pd.DataFrame) -> Bools:
    """The stretches of a day or more without solar in which only solar can have made the site's export."""
    solar_kw = meters["solar"].to_numpy()
    if not len(solar_kw) or not (high_kw := np.nanmax(np.r_[solar_kw, 0.0])):
        return np.zeros(len(solar_kw), bool)
    other_kw = sum(each.max_discharge_kw for each in site.vehicles) + sum(each.max_kw for each in site.generators)
    other_kw += 0.0 if "battery" in meters else sum(each.max_discharge_kw for each in site.every_battery)
    export_kw = -meters["grid"] + meters.get("battery", 0.0) - meters.get("wind", 0.0) - other_kw
    is_dark = ~(solar_kw > 0.01 * high_kw)
    firsts, lengths = runs(is_dark)
    denials = np.add.reduceat((export_kw.to_numpy() > 0.05 * high_kw) & ~np.isnan(solar_kw), firsts)
    hours = site.step.total_seconds() / 3600
    return np.repeat(is_dark[firsts] & (lengths * hours >= 24) & (denials * hours >= 2), lengths)


def disagreements(site: Site, meters: pd.DataFrame) -> dict[str, str]:
    """By series, a warning if the meters do not add up."""
    if "load" not in meters:
        return _wrong_signs(meters)
    if "grid" not in meters or site.generators:
        return {}
    supply_kw = meters.drop(columns=["load", "battery"], errors="ignore").sum(axis=1, skipna=False)
    both = pd.DataFrame({"load": meters["load"], "supply": supply_kw - meters.get("battery", 0.0)}).dropna()
    load_kw, supplied_kw = both.mean()
    # Loads outside the load's meter add to the supply, so only a supply that falls short cannot be true.
    is_short = supplied_kw < load_kw / 3 and ("solar" in meters or "wind" in meters)
    if len(both) * site.step < pd.Timedelta(days=1) or not (is_short or supplied_kw > 100 * load_kw):
        return {}
    return {
        "grid": f"the meters do not add up: the load's mean is {load_kw:,.4g} kW, and the others leave "
        f"{supplied_kw:,.4g} kW for it. Check each meter's unit and sign."
    }


def _wrong_signs(meters: pd.DataFrame) -> dict[str, str]:
    """Where the load is derived, a meter with the wrong sign makes it negative; turning that meter round mends it."""
    meters = meters.dropna()
    generation = meters[[name for name in ("solar", "wind") if name in meters]].sum(axis=1)
    grid, battery = meters["grid"], meters.get("battery", 0.0)
    if len(meters.columns) == 1:
        exports = (grid < 0).mean() > 0.9
        return {"grid": "it is nearly always negative. If that means import, set `scale: -1`."} if exports else {}

    def share_negative(load: pd.Series) -> float:
        return float((load < -0.02 * grid.abs().max()).mean())

    now = share_negative(grid + generation - battery)
    fault = f"the load comes out negative {now:.0%} of the time."
    turned = {
        ("grid", "Import"): share_negative(generation - grid - battery),
        ("battery", "Charging"): share_negative(grid + generation + battery),
    }
    name, positive = min(turned, key=turned.__getitem__)
    if now > 0.05 and turned[name, positive] < now / 5:
        return {name: f"{fault} {positive} must be positive: set `scale: -1`."}
    return {"grid": f"{fault} Check each meter's unit and sign."} if now > 0.1 else {}
