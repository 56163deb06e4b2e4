"""The billing period so far: its settled bill and saving, and each demand charge's peak against its cap."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats, Ints
from gridahead.plans.in_force import planned_at
from gridahead.plans.scores import read_scores
from gridahead.service.web.measurements import Measurements
from gridahead.site.clock import day_steps, local_day, midnight
from gridahead.site.settings import Site
from gridahead.tariffs.demand import interval_means
from gridahead.tariffs.demand_terms import billing_intervals
from gridahead.tariffs.periods import billing_period


@dataclass(frozen=True)
class PeriodSoFar:
    """Sums over the settled days, in the site's currency. An amount is None unless every one of them has it."""

    first_day: date
    settled: list[date]
    bill: float | None
    baseline_bill: float | None
    saving: float | None
    """After wear."""
    is_provisional: bool


@dataclass(frozen=True)
class PeakSoFar:
    """One demand charge. None is a figure that is not known."""

    name: str
    top_days: int
    peak_kw: float | None
    today_kw: float | None
    """The highest measured import of one of today's billing intervals."""
    cap_kw: float | None
    """The rule's import cap: now, or else in the charge's next hours today, or else in its last."""
    is_billed_today: bool


def period_so_far(site: Site, today: date) -> PeriodSoFar:
    """From the days that store/scores holds."""
    first_day = billing_period(site, today).first_day
    days = {day: score.scores for day, score in read_scores(site, first_day, today).items()}

    def total(*names: str) -> float | None:
        """Of the first of these names that each day has."""
        amounts = [next((scores[name] for name in names if name in scores), None) for scores in days.values()]
        known = [amount for amount in amounts if amount is not None]
        return sum(known) if known and len(known) == len(amounts) else None

    shares = [scores.get(name, 0) for scores in days.values() for name in ("measured_share", "priced_share")]
    return PeriodSoFar(
        first_day=first_day,
        settled=list(days),
        bill=total("realised_bill"),
        baseline_bill=total("realised_usual_bill"),
        saving=total("realised_net_after_wear", "realised_after_wear"),
        is_provisional=min(shares, default=1) < 1,
    )


def peaks_so_far(site: Site, now: pd.Timestamp, summary: Mapping[str, Any], measured: Measurements) -> list[PeakSoFar]:
    """The peaks that today's plan.json, `summary`, started from, raised by what has been measured since."""
    today = local_day(site, now)
    first_day = billing_period(site, today).first_day
    times = day_steps(site, first_day, (today - first_day).days + 1)
    grid_kw = measured.power_kw["grid"].reindex(times).where(times + site.step <= now).to_numpy(float)
    is_today = times >= midnight(site, today)
    is_news = is_today | (times + site.step > pd.Timestamp(summary.get("issued_at", now)))
    caps_kw = planned_at(site, times[is_today]).reindex(columns=["rule_import_cap_kw"]).iloc[:, 0]
    planned_kw = {each.get("name"): each.get("peak_so_far_kw") for each in summary.get("demand_charges", [])}

    peaks = []
    for charge in site.tariff.on(today).charges:
        interval = billing_intervals(site, charge, times.tz_convert(site.timezone), site.step)
        peak_kw = planned_kw.get(charge.name)
        if peak_kw is not None and charge.top_days == 1:
            peak_kw = max(peak_kw, _highest_kw(interval[is_news], grid_kw[is_news]) or 0.0)
        billed_caps_kw = caps_kw[interval[is_today] >= 0]
        coming_kw = billed_caps_kw[billed_caps_kw.index > now - site.step]
        cap_kw = next(iter([*coming_kw[:1], *billed_caps_kw[-1:]]), np.nan)
        peaks.append(
            PeakSoFar(
                name=str(charge.name),
                top_days=charge.top_days,
                peak_kw=peak_kw or None,  # a plan that knows of no import starts from 0
                today_kw=_highest_kw(interval[is_today], grid_kw[is_today]),
                cap_kw=float(cap_kw) if np.isfinite(cap_kw) else None,
                is_billed_today=not billed_caps_kw.empty,
            )
        )
    return peaks


def _highest_kw(interval: Ints, grid_kw: Floats) -> float | None:
    """None if no billed step was measured. An interval with a gap counts with the least that it can come to."""
    if np.isnan(grid_kw[interval >= 0]).all():
        return None
    return float(interval_means(interval, grid_kw)[1].max())
