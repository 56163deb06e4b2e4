"""Bring one stored weather forecast up to date from Open-Meteo. Every forecast stays, with its issue time."""

from dataclasses import replace
from datetime import date, datetime
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from gridahead.data.catalogue import Series
from gridahead.data.live import refusals
from gridahead.data.live.download import Downloads
from gridahead.data.live.open_meteo import KEY_VARIABLE, Service
from gridahead.data.live.refusals import DownloadError, PlanError
from gridahead.data.merging import overlaid, without_files
from gridahead.data.reader.request import Remarks, count
from gridahead.data.readings import DAY_S, HOUR_S, Readings
from gridahead.data.store import FileRecord, Stored
from gridahead.site.clock import issue_instant, midnight
from gridahead.site.settings import Site
from gridahead.site.sources import OPEN_METEO
from gridahead.site.values import DAY

# A night starts at its issue time, and a weather model's run is hours old when it is published.
LATE_FETCH_S = HOUR_S
REFRESH_S = HOUR_S
DAYS_A_REQUEST = 92
SAME_PLACE_DEG = 0.1
ASK_REFUSED_KEY_S = DAY_S  # its plan may have been changed
NO_PAST_FORECASTS = (
    f"the Open-Meteo plan of the key in {KEY_VARIABLE} does not include past forecasts, so models learn only from the "
    "forecasts that are fetched each night. Change to the plan API Professional, or set "
    "`data.open_meteo.backfill_days` to 0."
)


def update_weather(site: Site, series: Series, stored: Stored, downloads: Downloads, remarks: Remarks) -> Stored:
    """`stored` itself if there is nothing new. A failure is a warning, unless it leaves nothing at all."""
    at_s, service = refusals.now_s(), Service(site, downloads)
    today = datetime.fromtimestamp(at_s, ZoneInfo(site.timezone)).date()
    due = today + DAY if at_s >= _issue_s(site, today + DAY) else today
    issued_s = _issue_s(site, due) if at_s - _issue_s(site, due) <= LATE_FETCH_S else at_s
    record, readings = _of_this_place(site, stored, due, remarks)
    state, fresh, past = dict(record.settings), Readings.none(), list[Readings]()
    try:
        if not max(_issue_s(site, due), at_s - REFRESH_S) <= state["fetched_s"] <= at_s:
            fresh, state["fetched_s"] = service.forecast(series.variable, issued_s), at_s
            if len(fresh):
                remarks.notes.append(f"fetched {count(len(fresh), 'hour')} from Open-Meteo.com (CC BY 4.0)")
            else:
                remarks.warnings.append("Open-Meteo has no values for it. Check `location` and `data.open_meteo`.")
    except DownloadError as error:
        if not len(readings):
            raise
        remarks.warnings.append(f"{error} Only earlier forecasts are used.")
    else:
        try:
            _backfill(service, series.variable, due, [readings, fresh], state, past)
        except PlanError:
            remarks.warnings.append(NO_PAST_FORECASTS)
        except DownloadError as error:
            remarks.warnings.append(f"past forecasts are missing, and will be asked for again: {error}")
    if state == record.settings:
        return stored
    if backfilled := sum(map(len, past)):
        remarks.notes.append(f"fetched {count(backfilled, 'past forecast')} from Open-Meteo's previous runs")
    new = [part[part.issued_s <= at_s] for part in (*past, fresh)]
    layers = [replace(part, origin=np.full(len(part), record.origin, np.int32)) for part in new]
    return Stored(overlaid([readings, *layers])[0], stored.files | {OPEN_METEO: replace(record, settings=state)})


def _issue_s(site: Site, day: date) -> int:
    return int(issue_instant(site, day).timestamp())


def _of_this_place(site: Site, stored: Stored, due: date, remarks: Remarks) -> tuple[FileRecord, Readings]:
    """The record's settings hold the place, the last fetch, the days that need no more backfill, and its refusal."""
    assert site.location is not None
    place, readings = [site.location.latitude, site.location.longitude], stored.readings
    if record := stored.files.get(OPEN_METEO):
        if np.allclose(record.settings["place"], place, rtol=0, atol=SAME_PLACE_DEG):
            return record, readings
        readings = without_files(readings, [record.origin])
        remarks.notes.append("`location` has changed, so the forecasts for the earlier place are dropped")
    origin = max((each.origin for each in stored.files.values()), default=0) + 1
    state = {"place": place, "fetched_s": 0, "filled_from": str(due), "filled_until": str(due)}
    return FileRecord(origin, "", state, None), readings


def _backfill(
    service: Service, variable: str, due: date, held: list[Readings], state: dict[str, Any], new: list[Readings]
) -> None:
    """Add to `new` the days that no night has fetched, and move `state` on after each answer."""
    site = service.site
    if not site.data.open_meteo.backfill_days:
        return
    oldest = due - site.data.open_meteo.backfill_days * DAY
    filled_from, filled_until = (date.fromisoformat(str(state[key])) for key in ("filled_from", "filled_until"))

    def fetch(first: date, last: date) -> Readings:
        """Of the site's days, which reach into the UTC days on either side."""
        at_s = refusals.now_s()
        if state.get("refused_account") == service.account and 0 <= at_s - state["refused_s"] < ASK_REFUSED_KEY_S:
            raise PlanError(NO_PAST_FORECASTS)
        try:
            runs = service.previous_runs(variable, first - DAY, last + DAY)
        except PlanError:
            state.update(refused_account=service.account, refused_s=at_s)
            raise
        new.append(runs[(runs.end_s > midnight(site, first).timestamp()) & (runs.start_s < _end_s(site, last))])
        return new[-1]

    day = max(filled_until, oldest)
    while day <= due:
        last = day
        if not any(_was_fetched_for(site, day, readings) for readings in held):
            fetch(day, last := min(due, day + DAYS_A_REQUEST * DAY))
        state["filled_until"] = str(day := last + DAY)
    while filled_from > oldest:
        first = max(oldest, filled_from - DAYS_A_REQUEST * DAY)
        filled_from = first if len(fetch(first, filled_from - DAY)) else oldest  # the archive starts here
        state["filled_from"] = str(filled_from)


def _end_s(site: Site, day: date) -> float:
    return midnight(site, day + DAY).timestamp()


def _was_fetched_for(site: Site, day: date, readings: Readings) -> bool:
    """Whether a forecast from the half day before the issue time reaches the day's end."""
    age_s = _issue_s(site, day) - readings.issued_s
    return bool(((age_s >= 0) & (age_s < DAY_S / 2) & (readings.end_s >= _end_s(site, day))).any())
