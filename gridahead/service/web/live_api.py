"""The routes of the closed loop: readings in, the setpoint out, and the operator's orders."""

from datetime import timedelta
from typing import Annotated

from fastapi import APIRouter, Body, HTTPException, Request

from gridahead.common.errors import did_you_mean
from gridahead.data.live.sensors import Sensor
from gridahead.plans.overrides import Kind, Override
from gridahead.service.live.action_log import last_actions
from gridahead.service.live.loop import LiveSite
from gridahead.service.web import answers
from gridahead.service.web.api import WRITES, View, live_site, who
from gridahead.service.web.views import SiteView
from gridahead.site.clock import moment_instant
from gridahead.site.live_series import reading_names

LONGEST_ORDER = timedelta(days=7)

router = APIRouter(prefix="/api")


@router.get("/sites/{site}/live")
def live_state(view: View, request: Request) -> answers.LiveState:
    """The latest setpoint and readings, what is wrong, and the orders in force."""
    live, now = live_site(view, request), view.now()
    broker, readings = request.app.state.runner.brokers.get(view.id), {}
    for name, fault in live.reading_faults(now).items():
        sensor = live.instruments.sensors.get(name, Sensor())
        age_seconds = round(now.timestamp() - sensor.heard_at, 1) if name in live.instruments.sensors else None
        readings[name] = answers.LiveReading(
            value=None if fault else sensor.value, age_seconds=age_seconds, fault=fault
        )
    live.tick(now)
    return answers.LiveState(
        is_live=live.is_live,
        connected=bool(broker and broker.is_connected) if live.site.control.mqtt else None,
        why=live.setpoint.why if live.setpoint else _planned_why(view, live),
        setpoint=live.setpoint,
        readings=readings,
        problems=live.problems(now),
        controls=list(live.overrides(now).values()),
        log=last_actions(view.folder),
    )


@router.post("/sites/{site}/readings", openapi_extra=WRITES)
def post_readings(
    view: View, request: Request, readings: Annotated[dict[str, answers.Measured | None], Body()]
) -> answers.LiveState:
    """Live readings in kW, or as fractions, by their names. Null says that a sensor is unavailable."""
    live, known = live_site(view, request), reading_names(view.settings)
    for name in readings.keys() - set(known):
        raise HTTPException(422, f'This site has no reading "{name[:60]}".{did_you_mean(name, known)}')
    live.take_plans(view.now())
    live.hear({name: "is unavailable" if value is None else value for name, value in readings.items()}, view.now())
    return live_state(view, request)


@router.post("/sites/{site}/controls/{kind}", openapi_extra=WRITES)
def give_order(view: View, request: Request, kind: Kind, order: answers.Order) -> answers.LiveState:
    """Pause control, or have the battery hold, charge or keep a reserve, until a time."""
    site, now = view.settings, view.now()
    until, soc = moment_instant(order.until, site.timezone).to_pydatetime(), order.soc
    if not now < until <= now + LONGEST_ORDER:
        raise HTTPException(422, f"until: give a time within the next {LONGEST_ORDER.days} days.")
    if kind != "pause" and not site.every_battery:
        raise HTTPException(422, "The site has no battery.")
    if soc is not None and kind in ("pause", "hold"):
        raise HTTPException(422, "soc: only charge and reserve take one.")
    if kind in ("charge", "reserve"):
        soc_max = max(each.soc_max for each in site.every_battery)
        if (soc := soc_max if soc is None and kind == "charge" else soc) is None or not 0 < soc <= soc_max:
            raise HTTPException(422, f"soc: give a level above 0 and up to soc_max, {soc_max:.0%}.")
    live_site(view, request).order(kind, Override(kind=kind, until=until, soc=soc), now, who(request))
    return live_state(view, request)


@router.delete("/sites/{site}/controls/{kind}", openapi_extra=WRITES)
def end_order(view: View, request: Request, kind: Kind) -> answers.LiveState:
    live_site(view, request).order(kind, None, view.now(), who(request))
    return live_state(view, request)


def _planned_why(view: SiteView, live: LiveSite) -> str:
    try:
        power_kw = view.instruction(overrides=live.overrides(view.now())).battery_kw
    except HTTPException as refusal:
        return str(refusal.detail)
    if not view.settings.every_battery:
        return "There are no live readings, so the equipment is to follow the plan."
    doing = (
        "charge, as energy is worth more later"
        if power_kw > 0
        else "discharge, as that saves most now"
        if power_kw
        else "rest"
    )
    return f"There are no live readings. The battery is to {doing}."
