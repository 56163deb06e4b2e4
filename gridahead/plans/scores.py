"""store/scores: each past day's settled saving, and its forecast against what was then measured."""

import hashlib
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields
from datetime import date
from pathlib import Path

import pandas as pd

from gridahead.accounting.actuals import Actuals, actuals
from gridahead.accounting.ledger import Saving
from gridahead.common.errors import UNREADABLE, GridaheadError
from gridahead.common.files import read_json, write_json
from gridahead.data.history import DataAsOf
from gridahead.features.place import Place
from gridahead.models.scores import score_day
from gridahead.optim.assets.generator import GeneratorState
from gridahead.optim.assets.store import Store
from gridahead.optim.builder import InitialState
from gridahead.plans.carried_state import stated_peaks
from gridahead.plans.files import FORECAST, read_forecast
from gridahead.plans.folders import planned_days
from gridahead.plans.in_force import day_ahead_version, planned_at
from gridahead.site.clock import day_steps, days_of, local_day, midnight
from gridahead.site.settings import Site
from gridahead.site.values import DAY, HOUR, show_duration
from gridahead.tariffs.demand import PeaksKw, billing_period, billing_periods

FORMAT = 2
LEAST_MEASURED_SHARE = 0.5  # of a day, for its forecast to be scored
MONEY = ("bill", "before_wear", "after_wear", "stored_value", "net_before_wear", "net_after_wear")
UNSETTLED = "An earlier release worked this out, and may have counted a peak twice. The next run settles it again."


@dataclass(frozen=True)
class DayScore:
    """A file of store/scores. Format 1 has only the first field."""

    scores: dict[str, float]
    rests_on: list[str] = field(default_factory=lambda: [UNSETTLED])
    """Whatever stood in for a measurement or a price, in words."""
    soc: float | None = None
    """At the day's end, as the ledger has it."""
    evidence: str = ""
    """A digest of the month's data up to the day's end. The day is settled again when that changes."""
    settled_as_of: str = ""
    model_versions: dict[str, str] = field(default_factory=dict)
    """Of the day-ahead forecast."""

    @property
    def is_worth_showing(self) -> bool:
        """A day that had no plan counts only if it changed the saving, as by setting a new peak."""
        return self.scores.get("planned_share", 1) > 0 or abs(self.scores["realised_net_after_wear"]) > 1e-6


def read_score(site: Site, day: date) -> DayScore | None:
    """None if the day has no score that can be read."""
    with suppress(GridaheadError, *UNREADABLE):
        stored = read_json(_path(site, day), FORMAT)
        stored["scores"] = {name: float(value) for name, value in stored["scores"].items()}
        return DayScore(**{each.name: stored[each.name] for each in fields(DayScore) if each.name in stored})
    return None


def scored_days(site: Site) -> list[date]:
    names = (path.stem for path in (site.folder / "store" / "scores").glob("????-??-??.json"))
    return sorted(pd.to_datetime(list(names), format="%Y-%m-%d", errors="coerce").dropna().date)


def read_scores(site: Site, first_day: date = date.min, last_day: date = date.max) -> dict[date, DayScore]:
    found = {day: read_score(site, day) for day in scored_days(site) if first_day <= day <= last_day}
    return {day: score for day, score in found.items() if score}


def month_to_date(site: Site, known: DataAsOf, last_day: date, stated_kw: PeaksKw) -> Actuals:
    """The billing period up to the end of `last_day`, as `known` shows it."""
    first_day = billing_period(last_day)
    recent = planned_at(site, day_steps(site, first_day - DAY, (last_day - first_day).days + 2))
    start = midnight(site, first_day)
    eve, planned = recent[recent.index < start], recent[recent.index >= start]
    generators = {unit.name: GeneratorState.at(start, unit, eve) for unit in site.generators}
    return actuals(
        site, known, planned, InitialState(_opening_soc(site, first_day, planned), stated_kw, {}, generators)
    )


def settle_days(site: Site, known: DataAsOf) -> list[date]:
    """Score each day that the measurements have passed, and again if its data has changed. Returns those days."""
    planned, measured = planned_days(site.folder), known.meters.filter(["load", "grid"]).dropna(how="all")
    if not planned or measured.empty:
        return []
    until = local_day(site, measured.index[-1] + site.step)
    first_day, planned_periods = billing_period(planned[0]), set(map(billing_period, planned))
    times = day_steps(site, first_day, max((until - first_day).days, 0))
    times = times[times < midnight(site, until)]
    _, stated_kw = stated_peaks(site, until, known.issued_at)
    stored, settled = read_scores(site), []
    for period, steps in billing_periods(times.tz_convert(site.timezone)).items():
        if period not in planned_periods:
            continue
        evidence = _evidence(site, known, times[steps], planned, stated_kw.get(period, 0.0))
        due = [day for day in evidence if day >= planned[0] and _is_due(stored.get(day), evidence[day], known)]
        if due:
            month = month_to_date(site, known, due[-1], stated_kw)
            savings = month.ledger.daily()
            for day in due:
                _write(site, day, _scored(site, known, month, day, savings[day], evidence[day]))
            settled += due
    return settled


def _path(site: Site, day: date) -> Path:
    return site.folder / "store" / "scores" / f"{day}.json"


def _write(site: Site, day: date, score: DayScore) -> None:
    write_json(_path(site, day), asdict(score), FORMAT)


def _opening_soc(site: Site, first_day: date, planned: pd.DataFrame) -> float | None:
    """Where the last month's ledger left the battery, or else where this month's first plan found it."""
    if (eve := read_score(site, first_day - DAY)) and eve.soc is not None:
        return eve.soc
    rows = planned.reindex(columns=["soc", "battery_kw"]).dropna()
    if site.battery is None or rows.empty:
        return None
    gained = Store.of(site.battery, 0.0).soc_path(rows["battery_kw"].to_numpy()[:1], site.step / HOUR)[-1]
    return min(max(float(rows["soc"].iloc[0] - gained), 0.0), 1.0)


def _evidence(
    site: Site, known: DataAsOf, times: pd.DatetimeIndex, planned: list[date], stated_kw: float
) -> dict[date, str]:
    """site.yaml is left out, so that a new tariff or battery does not rewrite the days before it."""
    values = known.meters.reindex(times).join(known.prices).round(6).to_numpy()
    digest, evidence = hashlib.sha256(repr(stated_kw).encode()), {}
    for day, steps in days_of(times.tz_convert(site.timezone)).items():
        digest.update(repr((values[steps].tolist(), day in planned)).encode())
        evidence[day] = digest.hexdigest()[:16]
    return evidence


def _is_due(score: DayScore | None, evidence: str, known: DataAsOf) -> bool:
    """A run for a past date knows less than the one that settled the day."""
    if score is None or not score.settled_as_of:
        return True
    return score.evidence != evidence and pd.Timestamp(score.settled_as_of) <= known.issued_at


def _scored(site: Site, known: DataAsOf, month: Actuals, day: date, saving: Saving, evidence: str) -> DayScore:
    actual = month.ledger.actual
    steps = days_of(actual.problem.times)[day]
    scores = {f"realised_{name}": getattr(saving, name) for name in (*MONEY, "usual_bill", "demand", "unserved_kwh")}
    shares = {"measured": month.inputs.measured, "priced": month.inputs.priced, "planned": month.has_plan}
    scores |= {f"{name}_share": float(holds[steps].mean()) for name, holds in shares.items()}
    versions = {}
    with suppress(*UNREADABLE):
        folder, summary = day_ahead_version(site, day)
        versions = dict(summary.get("model_versions") or {})
        scores |= {f"planned_{name}": float(summary["saving"][name]) for name in MONEY if name in summary["saving"]}
        if scores["measured_share"] >= LEAST_MEASURED_SHARE:
            scores |= score_day(Place.of(site), read_forecast(folder / FORECAST, "UTC"), known.measured)
    rests_on = [
        f"{words}{'' if holds[steps].all() else f' for {show_duration(int(holds[steps].sum()) * site.step)}'}."
        for words, holds in month.stand_ins.items()
        if holds[steps].any()
    ]
    store = actual.problem.after(actual.schedule.part(slice(0, steps.stop))).sole_store
    soc = store.soc_initial if store else None
    return DayScore(scores, rests_on, soc, evidence, known.issued_at.isoformat(), versions)
