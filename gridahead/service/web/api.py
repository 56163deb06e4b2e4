"""The routes under /api."""

import json
import subprocess
from contextlib import suppress
from datetime import date, timedelta
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from gridahead.common.processes import start_child, stop_children
from gridahead.data.soc import post_soc
from gridahead.service.job import BAD_INPUT
from gridahead.service.web import answers
from gridahead.service.web.views import SiteView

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
) -> answers.Instruction:
    """What to do right now. With `soc` and `net_load_kw`, the battery follows the meter. 503 if no plan covers now."""
    if (soc is None) != (net_load_kw is None):
        raise HTTPException(422, "Give both soc and net_load_kw, or neither.")
    return view.instruction(soc, net_load_kw)


@router.get("/sites/{site}/savings")
def savings(
    view: View, days: Annotated[int, Query(ge=1, le=366)] = 31, before: date | None = None
) -> list[answers.Savings]:
    """Planned against realised savings of the last planned days, newest first."""
    return view.savings(days, before)


@router.post("/sites/{site}/soc", openapi_extra={"security": [{"token": []}]})
def report_soc(view: View, report: answers.SocReport) -> answers.SocReport:
    """Keep the battery's real state of charge. Each plan starts from the last one before its issue time."""
    if view.settings.battery is None:
        raise HTTPException(422, "The site has no battery.")
    if report.time and not view.now() - timedelta(days=2) < report.time < view.now() + CLOCK_SLACK:
        raise HTTPException(422, "time: it is in the future, or over two days old. Check the sender's clock.")
    at = min(report.time or view.now(), view.now())
    post_soc(view.folder, report.soc, at)
    return answers.SocReport(soc=report.soc, time=at.replace(microsecond=0))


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
