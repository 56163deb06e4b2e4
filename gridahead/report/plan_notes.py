"""What a reader must know to take a plan's saving at its true worth."""

import re
from collections.abc import Callable, Iterator
from datetime import timedelta

import numpy as np

from gridahead.accounting.headline import PricedPlan
from gridahead.common import formats
from gridahead.common.formats import quantity
from gridahead.report.charts import TimeAxis
from gridahead.report.plan_tables import IDLE_KW
from gridahead.site.values import show_duration

NOTABLE_KW = NOTABLE_KWH = NOTABLE_MONEY = 0.005

Money = Callable[[float], str]


def is_shortage(warning: str) -> bool:
    """Whether a plan's warning names energy that it cannot supply."""
    return bool(re.search(r"\bgo(es)? unserved|short of soc_final", warning))


def notes(plan: PricedPlan, axis: TimeAxis, money: Money) -> Iterator[str]:
    yield from _clock_changes(axis)
    yield from _supply(plan, axis)
    yield from dict.fromkeys(_peak(plan, money))  # a charge whose price changes comes twice
    yield from _carried_over(plan, money)


def _clock_changes(axis: TimeAxis) -> Iterator[str]:
    shift = (axis.edges[-1].utcoffset() or timedelta(0)) - (axis.edges[0].utcoffset() or timedelta(0))
    if shift:
        day = next(edge for edge in axis.edges if edge.utcoffset() != axis.edges[0].utcoffset())
        direction = "forward" if shift > timedelta(0) else "back"
        yield f"The clocks go {direction} by {show_duration(abs(shift))} on {formats.short_date(day)}."


def _supply(plan: PricedPlan, axis: TimeAxis) -> Iterator[str]:
    if plan.outages:
        steps = plan.schedule.index
        down = np.any([(steps >= begins) & (steps < ends) for begins, ends in plan.outages], axis=0)
        when = formats.listing([formats.span(times, dated=not axis.is_one_day) for times in plan.outages])
        dark = (plan.schedule["unserved_kw"][down] > IDLE_KW).any()
        yield f"The grid is out {when}{'.' if dark else ', and the plan rides through.'}"
    if plan.saving.usual_unserved_kwh > NOTABLE_KWH:
        yield f"Run as usual, the site would leave {quantity(plan.saving.usual_unserved_kwh, 'kWh')} unserved."


def _peak(plan: PricedPlan, money: Money) -> Iterator[str]:
    """As each demand charge sees it: over its billing interval, and only in its hours."""
    both = zip(plan.day.problem.demand_charges, plan.baseline_day.problem.demand_charges, strict=True)
    billed = [(ours, usual) for ours, usual in both if ours.is_billed]
    planned_kw, usual_kw = plan.day.schedule.grid_kw, plan.baseline_day.schedule.grid_kw
    for ours, usual in billed:
        span = "year" if ours.is_yearly else "month"
        subject = f'Import under "{ours.name}"' if len({each.name for each, _ in billed}) > 1 else "Billed import"
        peaks = [quantity(charge.highest_kw(kw), "kW") for charge, kw in ((ours, planned_kw), (usual, usual_kw))]
        rise = max(ours.after(planned_kw).amount - ours.amount, usual.after(usual_kw).amount - usual.amount)
        effect = f"A {span}'s peak is paid for only once."
        if rise < NOTABLE_MONEY:
            effect = f"Neither raises the {span}'s demand charge."
        if ours.floor_kw > ours.measured_kw:
            effect += f" A ratchet or floor bills {quantity(ours.floor_kw, 'kW')} in any case."
        if ours.amount - ours.paid > NOTABLE_MONEY:
            least = money(ours.amount - ours.paid)
            effect += f" The least that the {span} can be charged, {least}, is counted in this day's cost."
        if abs(usual.so_far_kw - ours.so_far_kw) > NOTABLE_KW:
            so_far, without = quantity(ours.so_far_kw, "kW"), quantity(usual.so_far_kw, "kW")
            effect += f" The {span}'s peak so far is {so_far}, against the usual {without}."
        yield f"{subject} peaks at {peaks[0]}, against the usual {peaks[1]}. {effect}"


def _carried_over(plan: PricedPlan, money: Money) -> Iterator[str]:
    saving = plan.saving
    if abs(saving.stored_kwh) > NOTABLE_KWH and saving.shortfall_kwh <= NOTABLE_KWH:  # a shortfall is in the cost
        more, effect = ("more", "added to") if saving.stored_kwh > 0 else ("less", "taken off")
        yield (
            f"The battery ends with {quantity(abs(saving.stored_kwh), 'kWh')} {more} than at the start. "
            f"That is worth {money(abs(saving.stored_value))} in the cheapest hours, and is {effect} the saving."
        )
    if abs(saving.deferred_kwh) > NOTABLE_KWH:
        moved = quantity(abs(saving.deferred_kwh), "kWh")
        work = f"leave {moved} to" if saving.deferred_kwh > 0 else f"take on {moved} from"
        yield f"Overnight jobs {work} another day. The usual cost is for the same work, so that is not a saving."
