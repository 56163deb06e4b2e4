"""The routes under /api."""

import json
import subprocess
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from gridahead.common.errors import InputError, did_you_mean
from gridahead.common.processes import start_child, stop_children
from gridahead.data.soc import post_readings
from gridahead.service.job import BAD_INPUT
from gridahead.service.web import answers
from gridahead.service.web.views import SiteView
from gridahead.site.clock import moment_instant
from gridahead.site.grid import Event
from gridahead.site.posted_events import post_event
from gridahead.site.stores import BATTERIES

MOST_REPLANS = 2
LONGEST_REPLAN_SECONDS = 900
CLOCK_SLACK = timedelta(minutes=5)

router = APIRouter(prefix="/api")


async def all_sites(request: Request) -> list[SiteView]:
    return list(request.app.state.sites.values())


async def named_site(site: str, request: Request) -> SiteView:
    views: dict[str, SiteView] = request.app.state.sites
    if site not in views:
        raise HTTPException(404, "There is no such site. /api/sites lists their ids.")
    # Only this can wait, for a run's lock. The routes that follow are quicker than a handover to a thread.
    if views[site].kept_state() is None:
        await run_in_threadpool(views[site].state)
    return views[site]


Sites = Annotated[list[SiteView], Depends(all_sites)]
View = Annotated[SiteView, Depends(named_site)]
Day = Annotated[date | None, Query(description="Default: today, or else the newest day that has a plan.")]


@router.get("/health")
def health(views: Sites) -> answers.Health:
    """Whether every site has a fresh plan and no failure. The status is 200 either way."""
    states = [view.state() for view in views]
    stale, failed = [each.id for each in states if each.stale], [each.id for each in states if each.failure]
    return answers.Health(status="degraded" if stale or failed else "ok", stale=stale, failed=failed)


@router.get("/sites")
def sites(views: Sites) -> list[answers.SiteState]:
    return [view.state() for view in views]


@router.get("/sites/{site}")
async def site_state(view: View) -> answers.SiteState:
    return view.state()


@router.get("/sites/{site}/plan")
async def plan(view: View, day: Day = None) -> answers.PlanAnswer:
    return view.plan_answer(day or view.current_day())


@router.get("/sites/{site}/plan.csv", response_class=Response, responses={200: {"content": {"text/csv": {}}}})
async def plan_csv(view: View, day: Day = None) -> Response:
    """schedule.csv as it is stored. The header `Gridahead-Stale` is `true` or `false`."""
    day = day or view.current_day()
    stale = view.mark(day).stale
    headers = {
        "Gridahead-Stale": str(stale).lower(),
        "Content-Disposition": f'attachment; filename="schedule-{day}{"-stale" if stale else ""}.csv"',
    }
    return Response(view.plan(day).csv_text, headers=headers, media_type="text/csv")


@router.get("/sites/{site}/now")
async def now(
    view: View,
    soc: answers.Soc | None = None,
    net_load_kw: Annotated[
        float | None, Query(allow_inf_nan=False, description="All the load, less the solar and wind available.")
    ] = None,
    solar_kw: Annotated[
        float | None, Query(allow_inf_nan=False, description="For a hybrid inverter, or a ban on grid charging.")
    ] = None,
) -> answers.Instruction:
    """What to do right now. With `soc` and `net_load_kw`, the battery follows the meter. 503 if no plan covers now."""
    if (soc is None) != (net_load_kw is None):
        raise HTTPException(422, "Give both soc and net_load_kw, or neither.")
    return view.instruction(soc, net_load_kw, solar_kw)


@router.get("/sites/{site}/savings")
def savings(
    view: View, days: Annotated[int, Query(ge=1, le=366)] = 31, before: date | None = None
) -> list[answers.Savings]:
    """Planned against realised savings of the last planned days, newest first."""
    return view.savings(days, before)


@router.post("/sites/{site}/soc", openapi_extra={"security": [{"token": []}]})
def report_soc(view: View, report: answers.SocReport) -> answers.SocReport:
    """Keep the battery's real state of charge. Each plan starts from the last one before its issue time."""
    if not view.settings.every_battery:
        raise HTTPException(422, "The site has no battery.")
    return answers.SocReport(soc=report.soc, time=_keep(view, {BATTERIES: report.soc}, report.time))


@router.post("/sites/{site}/events", openapi_extra={"security": [{"token": []}]})
async def add_event(view: View, request: Request, event: Event) -> answers.PlanAnswer:
    """Keep a demand-response event, and plan again. It takes the place of one that has the same times."""
    if moment_instant(event.ends, view.settings.timezone, latest=True) <= view.now():
        raise HTTPException(422, "to: the event is over. Check the date, or give a UTC offset.")
    try:
        await run_in_threadpool(post_event, view.settings, event)
    except InputError as error:
        raise HTTPException(422, str(error)) from None
    return await replan(view, request)


@router.post("/sites/{site}/{kind}/{name:path}", openapi_extra={"security": [{"token": []}]})
def report_store(
    view: View, kind: Literal["batteries", "vehicles", "heat_stores"], name: str, report: answers.StoreReport
) -> answers.StoreReport:
    """Keep a named store's level, or whether a vehicle is plugged in. The next plan or revision starts from it."""
    stores = {each.name: each for each in getattr(view.settings, kind)}
    if name not in stores:
        raise HTTPException(404, f"Nothing in `{kind}` has this name.{did_you_mean(name, stores)}")
    values = {} if report.soc is None else {stores[name].key: report.soc}
    if report.plugged_in is not None:
        if kind != "vehicles":
            raise HTTPException(422, "plugged_in: only a vehicle is plugged in.")
        values[stores[name].plug_key] = float(report.plugged_in)
    if not values:
        raise HTTPException(422, "Give soc, or for a vehicle plugged_in.")
    return report.model_copy(update={"time": _keep(view, values, report.time)})


def _keep(view: SiteView, values: dict[str, float], read_at: datetime | None) -> datetime:
    if read_at and not view.now() - timedelta(days=2) < read_at < view.now() + CLOCK_SLACK:
        raise HTTPException(422, "time: it is in the future, or over two days old. Check the sender's clock.")
    at = min(read_at or view.now(), view.now())
    post_readings(view.folder, values, at)
    return at.replace(microsecond=0)


@router.post("/sites/{site}/replan", openapi_extra={"security": [{"token": []}]})
async def replan(view: View, request: Request, asked: answers.Replan | None = None) -> answers.PlanAnswer:
    """Plan the rest of the day again, and answer with the new plan. 409 while the site is being planned again."""
    busy: set[str] = request.app.state.replanning
    if view.id in busy or len(busy) >= MOST_REPLANS:
        raise HTTPException(409, "Another replan is running. Try again when it has ended.", {"Retry-After": "10"})
    busy.add(view.id)
    try:
        day = await run_in_threadpool(_replan_apart, view, asked.soc if asked else None, request.app.state.debug)
    finally:
        busy.remove(view.id)
    return await run_in_threadpool(view.plan_answer, day)


def _replan_apart(view: SiteView, soc: float | None, debug: bool) -> date:
    if soc is not None:
        report_soc(view, answers.SocReport(soc=soc))
    orders = {"site_id": view.id, "kind": "replan", "site": view.file, "soc": soc, "debug": debug}
    process = start_child("gridahead.service.job", orders, stdout=subprocess.PIPE)
    assert process.stdout is not None
    with process.stdout:
        with suppress(subprocess.TimeoutExpired):
            process.wait(LONGEST_REPLAN_SECONDS)
        stop_children([process])
        last_line = process.stdout.read().strip().rpartition(b"\n")[2]
    outcome = json.loads(last_line) if last_line.startswith(b"{") else {"error": "The replan was cut off."}
    if "error" in outcome:
        raise HTTPException(422 if process.returncode == BAD_INPUT else 500, outcome["error"])
    return date.fromisoformat(outcome["day"])
