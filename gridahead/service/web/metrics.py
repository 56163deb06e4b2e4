"""Prometheus metrics. A value that is not known is left out, never given as zero."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

from fastapi import APIRouter, HTTPException, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from gridahead.service.web.api import Sites
from gridahead.service.web.views import SiteView

GAUGES = {
    "plan_stale": "1 if the newest plan is stale, or there is none.",
    "run_failed": "1 if a failure of planning, retraining or tuning stands.",
    "last_run_start_timestamp_seconds": "When the last run started.",
    "last_run_duration_seconds": "How long the last run took.",
    "last_run_warnings": "The warnings of the last run.",
    "planned_saving": "Today's saving after wear, in the site's currency.",
    "planned_battery_kw": "The battery's planned power now, positive on charge.",
}

router = APIRouter()


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
def metrics(views: Sites, request: Request) -> Response:
    """For Prometheus."""
    return Response(generate_latest(_Snapshot(views, dict(request.app.state.answered))), media_type=CONTENT_TYPE_LATEST)


@dataclass
class _Snapshot(Collector):
    views: list[SiteView]
    answered: Mapping[int, int]

    def collect(self) -> Iterator[Metric]:
        gauges = {name: GaugeMetricFamily(f"gridahead_{name}", text, labels=["site"]) for name, text in GAUGES.items()}
        for view in self.views:
            for name, value in _values(view):
                gauges[name].add_metric([view.id], value)
        yield from gauges.values()
        requests = CounterMetricFamily("gridahead_http_requests", "Requests answered.", labels=["status"])
        for status, count in sorted(self.answered.items()):
            requests.add_metric([str(status)], count)
        yield requests


def _values(view: SiteView) -> Iterator[tuple[str, float]]:
    state = view.state()
    yield "plan_stale", state.stale
    yield "run_failed", state.failure is not None
    if run := state.last_run:
        yield "last_run_start_timestamp_seconds", run.started_at.timestamp()
        if run.ended_at:
            yield "last_run_duration_seconds", (run.ended_at - run.started_at).total_seconds()
            yield "last_run_warnings", len(run.warnings)
    if (saving := view.planned_saving(view.today())) is not None:
        yield "planned_saving", saving
    with suppress(HTTPException):
        yield "planned_battery_kw", view.instruction().battery_kw
