"""Why a plan or a backtest saves nothing, worked out from the site's prices, equipment and power."""

from collections.abc import Iterator

import numpy as np

from gridahead.accounting.ledger import Saving
from gridahead.common.arrays import Bools
from gridahead.common.formats import number, percent
from gridahead.optim.assets.store import Store
from gridahead.optim.problem import Problem

LEAST_SHARE_OF_BILL = 0.005
LEAST_MONEY = 0.005
SAME_PRICE = 1e-9


def why_no_saving(problem: Problem, saving: Saving, currency: str, possible: Saving | None = None) -> str | None:
    """A few sentences if the saving after wear is under 0.5% of the usual bill, and else None.

    `possible` is the saving of perfect foresight, where that is known.
    """
    notable = max(LEAST_SHARE_OF_BILL * abs(saving.usual_bill), LEAST_MONEY)
    if saving.net_after_wear >= notable:
        return None
    amount = "next to nothing" if saving.net_after_wear >= LEAST_MONEY else "nothing"
    reasons = list(_reasons(problem, currency))
    if possible and possible.net_after_wear >= 2 * notable:
        best = f"{number(possible.net_after_wear, 2)} {currency}".strip()
        reasons = [f"Perfect foresight would have saved {best}, so it is the forecasts or the plans that fell short."]
    elif saving.after_wear >= 0 and saving.net_after_wear <= -LEAST_MONEY and saving.stored_kwh < 0:
        reasons.append("The loss comes from using up charge that the battery began with, which counts as a cost.")
    if saving.usual_unserved_kwh > saving.unserved_kwh + LEAST_MONEY:
        reasons = ["The plan spends on serving load that would otherwise go unserved."]
    return " ".join([f"This saves {amount}.", *reasons]) if reasons else None


def _reasons(problem: Problem, currency: str) -> Iterator[str]:
    if not (problem.stores or problem.loads or problem.units):
        yield "The site has no battery, vehicle, heat store, flexible load or generator, so there is nothing to move."
        yield "Add its equipment to site.yaml."
        return
    if problem.units or problem.events or not problem.grid_up.any():
        return  # the grid's prices are then not the whole story
    has_charges = any(charge.is_billed for charge in problem.demand_charges)
    bought, sold = problem.import_price, problem.export_price
    if not (bought.any() or sold.any() or has_charges):
        yield "The site has no prices. Add its tariff to site.yaml."
        return
    is_flat = np.ptp(bought) < SAME_PRICE
    surplus = problem.solar_kw + problem.wind_kw > problem.load_kw
    if is_flat:
        yield f"A kWh costs {_price(bought[0], currency)} at all times, so buying it at another time gains nothing."
    if battery := _cheapest_to_use(problem):
        yield from _of_battery(problem, battery, surplus, currency)
    if not is_flat and (problem.loads or len(problem.stores) > len(problem.batteries)):
        yield "The flexible loads have little to gain from another time within their limits."
    if not surplus.any():
        yield "There is no surplus of solar or wind to use."
    if has_charges:
        yield "A demand charge gives a saving only where the billing period's peak is lowered, which it hardly is here."
    else:
        yield "There is no demand charge to lower."
        if is_flat:
            yield "If your tariff has time-of-use prices or a demand charge, add them to the tariff in site.yaml."


def _wear_per_kwh(battery: Store) -> float:
    """Of what leaves the cells in a shallow cycle, which is the cheapest."""
    depth = (battery.soc_max - battery.soc_min) / 10
    cycle = [battery.soc_max, battery.soc_max - depth, battery.soc_max]
    return battery.wear.cost(cycle) / (depth * battery.capacity_kwh) if depth else 0.0


def _cheapest_to_use(problem: Problem) -> Store | None:
    return min(problem.batteries, key=_wear_per_kwh, default=None)


def _of_battery(problem: Problem, battery: Store, surplus: Bools, currency: str) -> Iterator[str]:
    if not (battery.max_charge_kw and battery.max_discharge_kw and battery.soc_max > battery.soc_min):
        yield "The battery's limits of power or SOC leave it no room to work."
        return
    round_trip = battery.charge_efficiency * battery.discharge_efficiency
    wear = _wear_per_kwh(battery) / battery.discharge_efficiency
    worth = float(np.where(surplus, problem.export_price, np.maximum(problem.import_price, problem.export_price)).max())
    costs = f"{percent(1 - round_trip)} losses" + (f" and {_price(wear, currency)} of wear" if wear else "")
    ways = {"A kWh of surplus, which would earn {} as export,": problem.export_price[surplus]}
    if not battery.grid_charging:
        yield "The battery may not charge from the grid."
    elif np.ptp(problem.import_price) >= SAME_PRICE:
        ways["A kWh bought at the lowest price, {},"] = problem.import_price
    lowest = {way: float(prices.min()) for way, prices in ways.items() if len(prices)}
    delivered = {way: price / round_trip + wear for way, price in lowest.items()}
    for way in lowest:
        if delivered[way] >= worth:
            yield (
                f"{way.format(_price(lowest[way], currency))} costs {_price(delivered[way], currency)} after the "
                f"battery's {costs}, and is worth {_price(worth, currency)} at most."
            )
    if (margin := worth - min(delivered.values(), default=worth)) > 0:
        yield (
            f"After {costs}, a stored kWh gains {_price(margin, currency)} at best, "
            "and too few of them earn that to make a difference to the bill."
        )


def _price(per_kwh: float, currency: str) -> str:
    return f"{np.format_float_positional(per_kwh, 4, fractional=False, trim='-')} {currency}".strip()
