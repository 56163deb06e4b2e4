"""What a reader must know to take a plan's saving at its true worth."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import timedelta

import numpy as np

from gridahead.accounting.headline import PricedPlan
from gridahead.common import formats
from gridahead.common.arrays import Floats
from gridahead.common.formats import quantity
from gridahead.report.charts import TimeAxis
from gridahead.report.plan_tables import IDLE_KW
from gridahead.site.settings import Site
from gridahead.site.values import show_duration
from gridahead.tariffs.demand import DemandCharge

NOTABLE_KW = NOTABLE_KWH = NOTABLE_MONEY = 0.005

Money = Callable[[float], str]


def is_shortage(warning: str) -> bool:
    """Whether a plan's warning names energy that it cannot supply."""
    return bool(re.search(r"\bgo(es)? unserved|short of (soc_final|level_initial|departure_soc|its)", warning))


def shifting_words(site: Site) -> str:
    kinds = {"loads": site.shiftable_loads, "vehicle charging": site.vehicles, "heating": site.heat_stores}
    return f"shifting {formats.listing([kind for kind, equipment in kinds.items() if equipment] or ['loads'])}"


def notes(plan: PricedPlan, axis: TimeAxis, money: Money) -> Iterator[str]:
    yield from _clock_changes(axis)
    yield from _supply(plan, axis)
    yield from _peaks(plan, money)
    yield from _events(plan, money)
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


def _peaks(plan: PricedPlan, money: Money) -> Iterator[str]:
    """As each demand charge sees them: over its billing interval, and only in its hours."""
    planned_kw, usual_kw = plan.day.schedule.grid_kw, plan.baseline_day.schedule.grid_kw
    # A charge whose price changes within the period has a part for each price.
    parts_of = defaultdict[tuple[str, float, float], list[tuple[DemandCharge, DemandCharge]]](list)
    for ours, usual in zip(plan.day.problem.demand_charges, plan.baseline_day.problem.demand_charges, strict=True):
        if ours.is_billed:
            parts_of[ours.name, ours.highest_kw(planned_kw), ours.highest_kw(usual_kw)].append((ours, usual))
    for (name, peak_kw, usual_peak_kw), parts in parts_of.items():
        subject = f'Import under "{name}"' if len(parts_of) > 1 else "Billed import"
        peaks = f"{quantity(peak_kw, 'kW')}, against the usual {quantity(usual_peak_kw, 'kW')}"
        yield " ".join([f"{subject} peaks at {peaks}.", *_peak_effects(parts, planned_kw, usual_kw, money)])


def _peak_effects(
    parts: list[tuple[DemandCharge, DemandCharge]], planned_kw: Floats, usual_kw: Floats, money: Money
) -> Iterator[str]:
    """`parts` are those of one charge, each as the plan has it and as the baseline does."""
    rise = max(max(a.after(planned_kw).amount - a.amount, b.after(usual_kw).amount - b.amount) for a, b in parts)
    least = sum(part.amount - part.paid for part, _ in parts)
    ours, usual = parts[0]
    span = "year" if ours.is_yearly else "month"
    if rise < NOTABLE_MONEY:
        yield f"Neither raises the {span}'s demand charge."
    else:
        yield f"A {span}'s peak is paid for only once."
    if ours.floor_kw > ours.measured_kw:
        yield f"A ratchet or floor bills {quantity(ours.floor_kw, 'kW')} in any case."
    if least > NOTABLE_MONEY:
        yield f"The least that the {span} can be charged, {money(least)}, is counted in this day's cost."
    if abs(usual.so_far_kw - ours.so_far_kw) > NOTABLE_KW:
        so_far, without = quantity(ours.so_far_kw, "kW"), quantity(usual.so_far_kw, "kW")
        yield f"The {span}'s peak so far is {so_far}, against the usual {without}."


def _events(plan: PricedPlan, money: Money) -> Iterator[str]:
    day = plan.day
    for event in (each for each in day.problem.events if each.hours.any()):
        steps, reward = np.flatnonzero(event.hours), -event.costs(day.schedule, plan.step_hours)["events"]
        when = formats.span((day.problem.time_at(steps[0]), day.problem.time_at(steps[-1] + 1)), dated=True)
        if reward > NOTABLE_MONEY:
            relief = quantity(event.relief_kwh(day.schedule.grid_kw), "kWh")
            yield f"The site takes part in the event of {when}, and earns {money(reward)} for {relief} of relief."
        else:
            yield f"The event of {when} earns nothing: staying under its baseline is not possible, or does not pay."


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
        has_stores = len(plan.day.problem.stores) > len(plan.day.problem.batteries)
        subject = "Flexible loads, vehicles and heat stores" if has_stores else "Overnight jobs"
        yield f"{subject} {work} another day. The usual cost is for the same work, so that is not a saving."
