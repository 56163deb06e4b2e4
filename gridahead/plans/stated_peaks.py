"""`peak_so_far_kw` in site.yaml has no date, so each plan records the billing period that the figure belongs to."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd

from gridahead.common.errors import UNREADABLE
from gridahead.plans.folders import planned_days
from gridahead.plans.in_force import versions_in_force
from gridahead.site.clock import local_day
from gridahead.site.settings import Site
from gridahead.tariffs.periods import billing_period
from gridahead.tariffs.usage import StatedPeaks


@dataclass(frozen=True)
class StatedPeak:
    kw: float
    month: date

    def as_fields(self) -> dict[str, object]:
        """For plan.json."""
        return {"stated_peak_kw": self.kw, "stated_peak_period": self.month.isoformat()}


def stated_peaks(site: Site, day: date, now: pd.Timestamp) -> tuple[dict[str, StatedPeak], StatedPeaks]:
    """By charge, the figures in site.yaml for a plan of `day` made at `now`; and the last one given for each period."""
    latest, by_period = dict[str, StatedPeak](), dict[tuple[str, date], float]()

    def note(name: str, kw: float, month: str | None, for_day: date, seen_at: pd.Timestamp) -> None:
        """A figure belongs to the period in which a plan first saw it. Clearing it for a new period spares the old."""
        if month:
            latest[name] = StatedPeak(kw, date.fromisoformat(month))
        elif name not in latest or latest[name].kw != kw:
            latest[name] = StatedPeak(kw, billing_period(site, local_day(site, seen_at) if kw else for_day).month)
        by_period[name, latest[name].month] = kw

    for planned in planned_days(site.folder) if site.tariff.has_charges else ():
        with suppress(*UNREADABLE):
            _, summary, _ = next(versions_in_force(site, planned))
            issued_at = pd.Timestamp(str(summary["issued_at"]))
            for name, fields in _by_charge(site, planned, summary).items():
                note(name, float(fields.get("stated_peak_kw", 0)), fields.get("stated_peak_period"), planned, issued_at)
    charges = {str(charge.name): charge for charge in site.tariff.on(day).charges}
    for name, charge in charges.items():
        note(name, charge.peak_so_far_kw, None, day, now)
    return {name: latest[name] for name in charges}, by_period


def _by_charge(site: Site, day: date, summary: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """A plan that names no charges had one at most. So has a site whose only charge has been renamed since."""
    recorded = summary.get("demand_charges", [summary])
    names = [str(charge.name) for charge in site.tariff.on(day).charges]
    if len(recorded) == 1 and recorded[0].get("name") not in names:
        return dict(zip(names, recorded, strict=False))
    return {fields["name"]: fields for fields in recorded}
