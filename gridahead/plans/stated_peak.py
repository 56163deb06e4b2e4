"""Which month `peak_so_far_kw` belongs to. site.yaml gives it no date, so the plans keep that."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date

import pandas as pd

from gridahead.common.errors import UNREADABLE
from gridahead.plans.folders import planned_days
from gridahead.plans.in_force import versions_in_force
from gridahead.site.clock import local_day
from gridahead.site.settings import Site
from gridahead.tariffs.demand import PeaksKw, billing_period


@dataclass(frozen=True)
class StatedPeak:
    kw: float
    period: date

    def as_fields(self) -> dict[str, object]:
        """For plan.json."""
        return {"stated_peak_kw": self.kw, "stated_peak_period": self.period.isoformat()}


def stated_peaks(site: Site, day: date, now: pd.Timestamp) -> tuple[StatedPeak, PeaksKw]:
    """The figure in site.yaml, for a plan of `day` that is made at `now`; and the last figure given for each month."""
    charge, stated = site.tariff.demand_charge, list[StatedPeak]()

    def dated(kw: float, for_day: date, seen_at: pd.Timestamp) -> StatedPeak:
        """A figure belongs to the month in which a plan first saw it. Clearing it for a new month spares the old."""
        if stated and stated[-1].kw == kw:
            return stated[-1]
        return StatedPeak(kw, billing_period(local_day(site, seen_at) if kw else for_day))

    for planned in planned_days(site.folder) if charge else ():
        with suppress(*UNREADABLE):
            _, summary, _ = next(versions_in_force(site, planned))
            kw, period = float(summary.get("stated_peak_kw", 0.0)), summary.get("stated_peak_period")
            issued_at = pd.Timestamp(str(summary["issued_at"]))
            stated.append(StatedPeak(kw, date.fromisoformat(period)) if period else dated(kw, planned, issued_at))
    stated.append(dated(charge.peak_so_far_kw if charge else 0.0, day, now))
    return stated[-1], {each.period: each.kw for each in stated}
