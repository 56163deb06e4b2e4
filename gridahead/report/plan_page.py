"""A plan as one self-contained page."""

import math

import pandas as pd

from gridahead.accounting.headline import PricedPlan
from gridahead.common import formats
from gridahead.common.formats import quantity
from gridahead.optim.operation import Cost
from gridahead.report.charts import TimeAxis
from gridahead.report.no_saving import why_no_saving
from gridahead.report.page import render_page
from gridahead.report.plan_charts import convergence_chart, time_charts
from gridahead.report.plan_notes import Money, is_shortage, notes, shifting_words
from gridahead.report.plan_tables import rule_table, switching_by_day
from gridahead.site.settings import Site


def render_plan(site: Site, plan: PricedPlan) -> str:
    """The report's HTML."""
    starts = pd.DatetimeIndex(plan.schedule.index)
    axis = TimeAxis(
        starts.insert(len(starts), starts[-1] + pd.Timedelta(minutes=round(60 * plan.step_hours))), plan.outages
    )
    decimals = formats.money_decimals(plan.saving.bill, plan.saving.usual_bill)

    def money(amount: float) -> str:
        return quantity(amount, site.currency, decimals)

    return render_page(
        "plan.html",
        site=site,
        plan=plan,
        period=_period(axis),
        issued_at=plan.forecast.issued_at.tz_convert(site.timezone) if plan.forecast else None,
        money=money,
        decimals=decimals,
        sources=_sources(site, plan),
        shortages=[warning for warning in plan.warnings if is_shortage(warning)],
        warnings=[warning for warning in plan.warnings if not is_shortage(warning)],
        why_no_saving=why_no_saving(plan.day.problem, plan.saving, site.currency),
        notes=list(notes(plan, axis, money)),
        closeness=_closeness(plan, money),
        bill_rows=_bill_rows(plan, decimals),
        days=switching_by_day(site, plan, axis),
        rule=rule_table(battery, plan, axis) if (battery := plan.day.problem.battery) else None,
        charts=time_charts(site, plan, axis),
        convergence=convergence_chart(plan),
    )


def _period(axis: TimeAxis) -> str:
    first, last = formats.long_date(axis.edges[0]), formats.long_date(axis.edges[-2])
    if axis.edges[0].hour or axis.edges[0].minute:
        first += f", from {formats.clock(axis.edges[0])}"
    return first if axis.is_one_day else f"{first} to {last}"


def _sources(site: Site, plan: PricedPlan) -> list[tuple[str, float]]:
    sources = [
        ("the battery", plan.saving.battery + plan.saving.stored_value, site.every_battery),
        (shifting_words(site), plan.saving.shifting, site.shiftable_loads or site.storing_loads),
        ("shedding loads", plan.saving.shedding, site.sheddable_loads),
    ]
    return [(source, amount) for source, amount, equipment in sources if equipment or amount]


def _closeness(plan: PricedPlan, money: Money) -> str | None:
    """How far the plan can at most be from the best possible, rounded up so that it stays true."""
    if plan.lower_bound is None:
        return None
    excess = max(plan.horizon_cost - plan.lower_bound, 0.0)
    least_size = min(abs(plan.horizon_cost), abs(plan.lower_bound))
    if excess >= least_size:  # beside a cost near zero, a share says nothing
        return money(excess)
    return f"{formats.number(max(math.ceil(1e4 * excess / least_size - 1e-9), 1) / 100)}%"


def _bill_rows(plan: PricedPlan, decimals: int) -> list[tuple[str, float, float]]:
    """The parts of the planned and the usual bill that are not zero in both."""

    def parts(cost: Cost, bill: float, moved: float = 0.0) -> dict[str, float]:
        paid = {
            "Energy, less exports": cost.energy,
            "Rise in demand charges": cost.demand,
            "Generators": cost.generation,
            "Penalties for shedding": cost.shed,
            "Rewards for events": cost.events,
            "Work moved across midnight": moved,
        }
        return paid | {"Missing energy, as if bought": bill - sum(paid.values())}

    planned, usual = (
        parts(plan.day.cost, plan.saving.bill),
        parts(plan.baseline_day.cost, plan.saving.usual_bill, -plan.saving.deferred_cost),
    )
    rows = [(label, planned[label], usual[label]) for label in planned]
    return [row for row in rows if round(row[1], decimals) or round(row[2], decimals)]
