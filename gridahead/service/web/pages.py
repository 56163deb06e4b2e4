"""The pages: all sites, one site, and a day's report."""

from collections.abc import Callable
from datetime import date
from itertools import groupby
from typing import TypeVar
from zoneinfo import ZoneInfo

import pandas as pd
from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from markupsafe import Markup

from gridahead.common.formats import money_decimals
from gridahead.models.tracking import web_server_uri, without_password
from gridahead.plans.file_names import REPORT
from gridahead.plans.folders import planned_days
from gridahead.report.page import render_page
from gridahead.service.served import is_loopback
from gridahead.service.web.answers import Savings
from gridahead.service.web.api import Sites, View
from gridahead.service.web.live_charts import live_charts
from gridahead.service.web.measurements import recent_measurements
from gridahead.service.web.models_in_use import models_in_use
from gridahead.service.web.period_so_far import peaks_so_far, period_so_far
from gridahead.service.web.views import SiteView
from gridahead.tariffs.periods import billing_period

DAYS_A_PAGE = 31
_STALE = Markup('<main><section class="notice bad"><h2>This plan is stale</h2>{}</section>')

Found = TypeVar("Found")

router = APIRouter(include_in_schema=False, default_response_class=HTMLResponse)


@router.get("/")
def sites_page(views: Sites, request: Request) -> str:
    rows = [(view.state(), view.settings.currency, view.planned_saving(view.today())) for view in views]
    rows.sort(key=lambda row: (not (row[0].stale or row[0].failure), row[0].name.casefold()))
    return render_page("serve/sites.html", rows=rows, prefect_ui=request.app.state.prefect_ui)


@router.get("/sites/{site}")
def site_page(view: View, request: Request, before: date | None = None) -> str:
    return _site_page(view, request, before, is_update=False)


@router.get("/sites/{site}/parts")
def site_parts(view: View, request: Request, before: date | None = None) -> str:
    """The site's page without its scripts and forms. An open page takes from it the parts that have changed."""
    return _site_page(view, request, before, is_update=True)


def _site_page(view: SiteView, request: Request, before: date | None, *, is_update: bool) -> str:
    site, now = view.settings, pd.Timestamp(view.now())
    plan, measured = _or_none(view.plan, view.today()), recent_measurements(site, now)
    summary = plan.summary if plan else {}
    days = view.savings(2 * DAYS_A_PAGE, before)
    # A page ends with a whole month, so that each month's days add up to its saving.
    oldest = billing_period(view.settings, days[:DAYS_A_PAGE][-1].day).first_day if days else date.min
    shown = [_net(day) for day in days if day.day >= oldest]
    amounts = [amount for day in shown for amount in (day.planned, day.realised) if amount is not None]
    remarks = list(dict.fromkeys(words for day in shown for words in day.rests_on))
    return render_page(
        "serve/site.html",
        is_update=is_update,
        site=site,
        clock=now.tz_convert(site.timezone),
        zone=ZoneInfo(view.settings.timezone),
        state=view.state(),
        today=view.today(),
        plan=plan,
        charts=live_charts(site, now, measured),
        unread=measured.problem,
        so_far=period_so_far(site, view.today()),
        peaks=peaks_so_far(site, now, summary, measured),
        models=models_in_use(site, view.today(), summary),
        now=_or_none(view.instruction),
        days=shown,
        months=[(key, list(its)) for key, its in groupby(shown, lambda each: billing_period(view.settings, each.day))],
        remarks=remarks,
        planned=planned_days(view.folder),
        has_more=len(days) > len(shown),
        decimals=money_decimals(0, *amounts),
        prefect_ui=request.app.state.prefect_ui,
    )


@router.get("/sites/{site}/reports/{day}")
def report(view: View, day: date) -> str:
    try:
        page = (view.plan(day).folder / REPORT).read_text(encoding="utf-8")
    except (OSError, ValueError):
        raise HTTPException(404, f"The plan for {day} has no report.") from None
    mark = view.mark(day)
    return page.replace("<main>", _STALE.format(mark.why_stale), 1) if mark.stale else page


@router.get("/sites/{site}/mlflow")
def mlflow(view: View, request: Request) -> Response:
    if server := web_server_uri():
        return RedirectResponse(without_password(server))
    starting, text = False, "MLflow's UI listens only on the serving machine. Run `gridahead ui` there."
    if is_loopback(request.url.hostname or ""):
        try:
            if address := request.app.state.mlflow.address(view.file):
                return RedirectResponse(address)
            starting, text = True, "MLflow is starting. This page moves on when it answers."
        except ChildProcessError:
            text = "MLflow's UI has stopped. Reload to start it again; `gridahead ui` says why it fails."
    page = render_page("serve/mlflow.html", site=view.settings, text=text, prefect_ui=request.app.state.prefect_ui)
    return HTMLResponse(page, headers={"Refresh": "2"} if starting else None)


def _net(day: Savings) -> Savings:
    """The page shows the headline figures, where a day has them."""
    nets = {"planned": day.planned_net, "realised": day.realised_net}
    return day.model_copy(update={name: net for name, net in nets.items() if net is not None})


def _or_none(read: Callable[..., Found], *arguments: object) -> Found | None:
    try:
        return read(*arguments)
    except HTTPException:
        return None
