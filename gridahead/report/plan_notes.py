"""What a reader must know to take a plan's saving at its true worth."""

import re
from collections.abc import Callable, Iterator
from datetime import timedelta

import numpy as np

from gridahead.optim.builder import build_problem
from gridahead.optim.plan import Plan
from gridahead.report import formats
from gridahead.report.charts import TimeAxis
from gridahead.report.formats import quantity
from gridahead.report.switching import IDLE_KW
from gridahead.site.settings import Site
from gridahead.site.values import show_duration

NOTABLE_KW = NOTABLE_KWH = 0.005

Money = Callable[[float], str]


def is_shortage(warning: str) -> bool:
    """Whether a plan's warning names energy that it cannot supply."""
    return bool(re.search(r"\bgo(es)? unserved|short of soc_final", warning))


def notes(site: Site, plan: Plan, axis: TimeAxis, money: Money) -> Iterator[str]:
    yield from _clock_changes(axis)
    yield from _supply(plan, axis)
    yield from _peak(site, plan)
    yield from _carried_over(site, plan, money)


def _clock_changes(axis: TimeAxis) -> Iterator[str]:
    shift = (axis.edges[-1].utcoffset() or timedelta(0)) - (axis.edges[0].utcoffset() or timedelta(0))
    if shift:
        day = next(edge for edge in axis.edges if edge.utcoffset() != axis.edges[0].utcoffset())
        direction = "forward" if shift > timedelta(0) else "back"
        yield f"The clocks go {direction} by {show_duration(abs(shift))} on {formats.short_date(day)}."


def _supply(plan: Plan, axis: TimeAxis) -> Iterator[str]:
    if plan.outages:
        steps = plan.schedule.index
        down = np.any([(steps >= begins) & (steps < ends) for begins, ends in plan.outages], axis=0)
        when = formats.listing([formats.span(times, dated=not axis.is_one_day) for times in plan.outages])
        dark = (plan.schedule["unserved_kw"][down] > IDLE_KW).any()
        yield f"The grid is out {when}{'.' if dark else ', and the plan rides through.'}"
    if plan.saving.usual_unserved_kwh > NOTABLE_KWH:
        yield f"Run as usual, the site would leave {quantity(plan.saving.usual_unserved_kwh, 'kWh')} unserved."


def _peak(site: Site, plan: Plan) -> Iterator[str]:
    """As the demand charge sees it: over its billing interval, and only in its hours."""
    if site.tariff.demand_charge is None:
        return
    billing = site.model_copy(update={"shiftable_loads": (), "sheddable_loads": (), "generators": ()})
    (peak,) = build_problem(billing, plan.schedule).peaks
    if (peak.interval >= 0).any():
        planned, usual = (
            quantity(peak.highest_kw(table["grid_kw"].to_numpy()), "kW")
            for table in (plan.schedule, plan.baseline_schedule)
        )
        billed = max(plan.cost.demand, plan.usual_cost.demand) > NOTABLE_KW * peak.price_per_kw
        effect = "A month's peak is paid for only once." if billed else "Neither adds to the month's demand charge."
        yield f"Billed import peaks at {planned}, against the usual {usual}. {effect}"


def _carried_over(site: Site, plan: Plan, money: Money) -> Iterator[str]:
    def energy(kwh: float) -> str:
        lowest_price = plan.schedule["import_price"].min()
        worth = f" ({money(abs(kwh) * lowest_price)} at the lowest price)"
        return quantity(abs(kwh), "kWh") + (worth if site.grid.connected and lowest_price > 0 else "")

    saving = plan.saving
    if abs(saving.stored_kwh) > NOTABLE_KWH and saving.shortfall_kwh <= NOTABLE_KWH:  # a shortfall is in the cost
        more, effect = ("more", "lowers") if saving.stored_kwh > 0 else ("less", "flatters")
        yield f"The battery ends with {energy(saving.stored_kwh)} {more} than at the start, which {effect} the saving."
    if abs(saving.deferred_kwh) > NOTABLE_KWH:
        moved = quantity(abs(saving.deferred_kwh), "kWh")
        work = f"leave {moved} to" if saving.deferred_kwh > 0 else f"take on {moved} from"
        yield f"Overnight jobs {work} another day. The usual cost is for the same work, so that is not a saving."
