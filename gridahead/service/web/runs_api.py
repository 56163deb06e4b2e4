"""The routes that start a run: planning again, after an announcement or without one, retraining and rolling back."""

import json
import subprocess
from contextlib import suppress
from datetime import date, datetime
from typing import Any
from zoneinfo import ZoneInfo

from fastapi import APIRouter, HTTPException, Request
from fastapi.concurrency import run_in_threadpool

from gridahead.common.errors import did_you_mean
from gridahead.common.processes import start_child, stop_children
from gridahead.service.job import BAD_INPUT
from gridahead.service.live.action_log import Action, log_action
from gridahead.service.web import answers
from gridahead.service.web.api import WRITES, View, report_soc, who
from gridahead.service.web.views import SiteView
from gridahead.site.announcements import Announcement, VehicleDeparture, announce
from gridahead.site.clock import moment_instant
from gridahead.site.grid import Event, Outage

MOST_RUNS = 2
LONGEST_RUN_SECONDS = 900

router = APIRouter(prefix="/api/sites/{site}")


@router.post("/replan", openapi_extra=WRITES)
async def replan(view: View, request: Request, asked: answers.Replan | None = None) -> answers.PlanAnswer:
    """Plan the rest of the day again, and answer with the new plan. 409 while another such run is going on."""
    if (soc := asked.soc if asked else None) is not None:
        await run_in_threadpool(report_soc, view, answers.SocReport(soc=soc))
    _log(view, request, "Plan again.")
    return await _replanned(view, request, soc)


@router.post("/events", openapi_extra=WRITES)
async def add_event(view: View, request: Request, event: Event) -> answers.PlanAnswer:
    """Keep a demand-response event, and plan again. It takes the place of one that has the same times."""
    terms = f"{event.reward_per_kwh:g} a kWh under {event.baseline_kw:g} kW"
    return await _announced(
        view,
        request,
        event,
        event.ends,
        f"An event from {event.begins:%Y-%m-%d %H:%M} to {event.ends:%Y-%m-%d %H:%M}, at {terms}.",
    )


@router.post("/outages", openapi_extra=WRITES)
async def add_outage(view: View, request: Request, outage: Outage) -> answers.PlanAnswer:
    """Keep an announced outage, and plan again."""
    return await _announced(
        view,
        request,
        outage,
        outage.ends,
        f"An outage from {outage.begins:%Y-%m-%d %H:%M} to {outage.ends:%Y-%m-%d %H:%M}.",
    )


@router.delete("/outages", openapi_extra=WRITES)
async def call_off_outage(view: View, request: Request, outage: Outage) -> answers.PlanAnswer:
    """Call off an outage that was announced with these times, and plan again."""
    if not await run_in_threadpool(announce, view.settings, outage, called_off=True):
        raise HTTPException(404, "No outage was announced with these times.")
    _log(
        view, request, f"The outage from {outage.begins:%Y-%m-%d %H:%M} to {outage.ends:%Y-%m-%d %H:%M} is called off."
    )
    return await _replanned(view, request)


@router.post("/departures", openapi_extra=WRITES)
async def add_departure(view: View, request: Request, departure: VehicleDeparture) -> answers.PlanAnswer:
    """End the visit that begins last before `at` then, in place of its usual end, and plan again."""
    if departure.vehicle not in (names := [each.name for each in view.settings.vehicles]):
        raise HTTPException(422, f"vehicle: none has this name.{did_you_mean(departure.vehicle, names)}")
    level = "" if departure.soc is None else f" with {departure.soc:.0%}"
    return await _announced(
        view, request, departure, departure.at, f'"{departure.vehicle}" leaves at {departure.at:%Y-%m-%d %H:%M}{level}.'
    )


@router.post("/retrain", openapi_extra=WRITES)
async def retrain(view: View, request: Request) -> answers.Done:
    """Read new data and train. A new model is used if it beats the champion."""
    _log(view, request, "Retrain.")
    return answers.Done(**await _run(view, request, {"kind": "train"}))


@router.post("/rollback", openapi_extra=WRITES)
async def roll_back(view: View, request: Request) -> answers.Done:
    """Go back to each series' champion before the present one."""
    _log(view, request, "Roll back.")
    return answers.Done(**await _run(view, request, {"kind": "rollback"}))


async def _announced(
    view: SiteView, request: Request, what: Announcement, ends: datetime, words: str
) -> answers.PlanAnswer:
    if moment_instant(ends, view.settings.timezone, latest=True) <= view.now():
        raise HTTPException(422, "That time has passed. Check the date, or give a UTC offset.")
    await run_in_threadpool(announce, view.settings, what)
    _log(view, request, words)
    return await _replanned(view, request)


def _log(view: SiteView, request: Request, words: str) -> None:
    log_action(
        view.folder, Action(time=view.now().astimezone(ZoneInfo(view.settings.timezone)), by=who(request), what=words)
    )


async def _replanned(view: SiteView, request: Request, soc: float | None = None) -> answers.PlanAnswer:
    outcome = await _run(view, request, {"kind": "replan", "soc": soc})
    return await run_in_threadpool(view.plan_answer, date.fromisoformat(outcome["day"]))


async def _run(view: SiteView, request: Request, orders: dict[str, Any]) -> dict[str, Any]:
    busy: set[str] = request.app.state.replanning
    if view.id in busy or len(busy) >= MOST_RUNS:
        raise HTTPException(
            409, "Another replan or training is running. Try again when it has ended.", {"Retry-After": "10"}
        )
    busy.add(view.id)
    try:
        return await run_in_threadpool(_run_apart, view, orders | {"debug": request.app.state.debug})
    finally:
        busy.remove(view.id)


def _run_apart(view: SiteView, orders: dict[str, Any]) -> dict[str, Any]:
    process = start_child(
        "gridahead.service.job", {"site_id": view.id, "site": view.file, **orders}, stdout=subprocess.PIPE
    )
    assert process.stdout is not None
    with process.stdout:
        with suppress(subprocess.TimeoutExpired):
            process.wait(LONGEST_RUN_SECONDS)
        stop_children([process])
        last_line = process.stdout.read().strip().rpartition(b"\n")[2]
    outcome: dict[str, Any] = json.loads(last_line) if last_line.startswith(b"{") else {"error": "The run was cut off."}
    if "error" in outcome:
        raise HTTPException(422 if process.returncode == BAD_INPUT else 500, outcome["error"])
    return outcome
