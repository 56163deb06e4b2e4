"""Revise the running day's plan from the latest readings, again and again, in a process that stays alive."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridahead.accounting.simulator import column, simulate
from gridahead.common.arrays import Floats
from gridahead.common.errors import GridaheadError
from gridahead.common.files import file_version
from gridahead.common.logs import log
from gridahead.data.history import DataAsOf, History
from gridahead.data.soc import live_readings
from gridahead.flows.ingest import ingest_quietly
from gridahead.flows.replan import replan_from
from gridahead.models.intraday import IntradayForecaster
from gridahead.optim.builder import InitialState, inputs_kw
from gridahead.plans.carried_levels import plugs_of, read_levels
from gridahead.plans.day_ahead import plan_day
from gridahead.plans.draft import DayStart, day_start
from gridahead.plans.fallback_models import reach_mlflow
from gridahead.plans.file_names import SUMMARY
from gridahead.plans.files import write_revision
from gridahead.plans.folders import day_folder
from gridahead.plans.history import known_at, known_for, readings_for_update, with_news
from gridahead.plans.in_force import plans_in_force, schedule_in_force
from gridahead.plans.reviser import Reviser
from gridahead.plans.revision import Revision
from gridahead.site.clock import local_day, midnight
from gridahead.site.settings import Site
from gridahead.site.stores import BATTERIES
from gridahead.site.values import DAY


@dataclass(frozen=True, eq=False)
class _Footing:
    """What the revisions of one version of a day's plan share."""

    key: object
    opening: DayStart
    reviser: Reviser
    forecaster: IntradayForecaster
    readings: list[tuple[int, float]]


class LiveRevisions:
    """One site's. It keeps the day's forecast and the worth of stored energy, so that a revision is quick."""

    def __init__(self) -> None:
        self._footing: _Footing | None = None

    def revise(self, site: Site, now: pd.Timestamp, start: pd.Timestamp) -> list[str]:
        """From the step `start` on, which begins near `now`. Gives the warnings. The caller holds the site's lock."""
        day, warnings = local_day(site, start), ingest_quietly(site)
        if not (summary := day_folder(site, day) / SUMMARY).exists():
            raise GridaheadError(f"{day} has no plan to revise.")
        history = History.open(site)
        latest = known_at(site, history, now, midnight(site, day + DAY))
        readings, about_soc = live_readings(site, now)
        footing = self._footing_for(site, history, latest, start, summary)
        reviser = footing.reviser
        times = pd.DatetimeIndex(reviser.ahead.inputs.index)
        step = int(times.searchsorted(start))
        in_force = schedule_in_force(site, day)
        ran = in_force.reindex(times[:step])
        levels, grid_kw = _state(reviser, latest, ran)
        plugs, newer = (
            plugs_of(site, readings, ran),
            {key: each for key, each in readings.items() if each.at > times[0]},
        )
        state = InitialState(levels | read_levels(site, start, newer, plugs, ran), plugs=plugs)
        footing.forecaster.read(readings_for_update(latest, in_force))
        revised = reviser.revise(footing.forecaster, step, state, grid_kw)
        if revised.why_search_again:
            log.info(f"The loads and generators are planned again, because {revised.why_search_again}.")
            replan_from(site, now, start, None)
            return self.revise(site, now, start)
        coming = times[step : step + len(revised.forecast.median_kw["load"])].tz_convert(site.timezone)
        write_revision(summary.parent, site, now, revised.forecast.quantiles(coming), revised.rule)
        if any(each.key not in readings for each in site.every_battery) and not about_soc:
            about_soc = ["There is no SOC reading, so the battery is taken to have followed its rule."]
        return [*warnings, *about_soc, *Revision(now, start, latest, in_force).stale_warnings(site)]

    def _footing_for(
        self, site: Site, history: History, latest: DataAsOf, start: pd.Timestamp, summary: Path
    ) -> _Footing:
        """The same as before, unless the plan, the site, the forecast weather or the prices have changed."""
        day, now, kept = local_day(site, start), latest.issued_at, self._footing
        ahead = [(len(held), float(np.nansum(held.value))) for held in history.ahead()]
        key = site, day, file_version(summary)
        if kept and kept.key == key and kept.readings == ahead:
            return kept
        # News changes the forecast alone, so the state is still counted from the same step.
        first = kept.reviser.ahead.inputs.index[0] if kept and kept.key == key else start
        published = plans_in_force(site, [day, day + DAY])[0]
        revision = Revision(now, first, latest, published)
        known = with_news(site, history, known_for(site, history, day), day, now, is_live=True)
        opening = day_start(site, day, known, reach_mlflow(site)[0], None, revision)
        if kept and kept.key == key:
            opening, planned = replace(opening, carried=kept.opening.carried), kept.reviser.planned
        else:
            # Only the day itself is published, so the rest of the horizon is searched for here.
            horizon = plan_day(
                site, opening.forecast, opening.carried, opening.options, revision=revision
            ).horizon.table()
            own_day = published[(published.index >= first) & (published.index < midnight(site, day + DAY))]
            planned = own_day.combine_first(horizon.tz_convert("UTC"))
        reviser = Reviser(site, opening.forecast, opening.carried, planned, opening.options.planning)
        self._footing = _Footing(key, opening, reviser, IntradayForecaster(opening.forecast.forecast), ahead)
        return self._footing


def _state(reviser: Reviser, latest: DataAsOf, ran: pd.DataFrame) -> tuple[dict[str, float], Floats]:
    """The levels after the steps of `ran`, and their import: as metered, or else as their rule would have made it."""
    if ran.empty:
        return reviser.problem.levels, np.zeros(0)
    measured, meters = latest.measured.reindex(ran.index).add_suffix("_kw"), latest.meters.reindex(ran.index)
    is_measured = ~np.isnan(measured.to_numpy(float)).any(axis=1)
    powers_kw: dict[str, Any] = inputs_kw(measured if is_measured.all() else measured.fillna(ran).fillna(0.0))
    problem = replace(reviser.problem.first(len(ran)), **powers_kw)
    known_kw = {each.name: column(meters, f"{each.name}_kw") for each in problem.stores} | {
        BATTERIES: column(meters, "battery")
    }
    simulated, metered_kw = simulate(problem, ran, known_kw), column(meters, "grid")
    grid_kw = np.where(np.isnan(metered_kw) & is_measured, simulated.grid_kw, metered_kw)
    return {each.name: each.after(simulated, problem.step_hours).soc_initial for each in problem.stores}, grid_kw
