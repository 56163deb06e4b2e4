"""The routes under /api."""

from datetime import date, datetime, timedelta
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from gridahead.common.errors import did_you_mean
from gridahead.data.soc import post_readings
from gridahead.service.live.loop import LiveSite
from gridahead.service.web import answers
from gridahead.service.web.views import SiteView
from gridahead.site.stores import BATTERIES

WRITES: dict[str, Any] = {"security": [{"token": []}]}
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


def live_site(view: SiteView, request: Request) -> LiveSite:
    sites: dict[str, LiveSite] = request.app.state.runner.sites
    return sites[view.id]


def who(request: Request) -> str:
    return f"the API, from {request.client.host}" if request.client else "the API"


Sites = Annotated[list[SiteView], Depends(all_sites)]
View = Annotated[SiteView, Depends(named_site)]
Day = Annotated[date | None, Query(description="Default: today, or else the newest day that has a plan.")]


@router.get("/health")
def health(views: Sites, request: Request) -> answers.Health:
    """Whether every site has a fresh plan and no failure. The status is 200 either way."""
    states = [view.state() for view in views]
    stale, failed = [each.id for each in states if each.stale], [each.id for each in states if each.failure]
    troubled = [view.id for view in views if live_site(view, request).problems(view.now())]
    return answers.Health(
        status="degraded" if stale or failed or troubled else "ok", stale=stale, failed=failed, troubled=troubled
    )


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
    request: Request,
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
    return view.instruction(soc, net_load_kw, solar_kw, live_site(view, request).overrides(view.now()))


@router.get("/sites/{site}/savings")
def savings(
    view: View, days: Annotated[int, Query(ge=1, le=366)] = 31, before: date | None = None
) -> list[answers.Savings]:
    """Planned against realised savings of the last planned days, newest first."""
    return view.savings(days, before)


@router.post("/sites/{site}/soc", openapi_extra=WRITES)
def report_soc(view: View, report: answers.SocReport) -> answers.SocReport:
    """Keep the battery's real state of charge. Each plan starts from the last one before its issue time."""
    if not view.settings.every_battery:
        raise HTTPException(422, "The site has no battery.")
    return answers.SocReport(soc=report.soc, time=_keep(view, {BATTERIES: report.soc}, report.time))


@router.post("/sites/{site}/{kind}/{name:path}", openapi_extra=WRITES)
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
