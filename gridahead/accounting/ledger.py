"""What a schedule saves in money, and by which lever."""

import numpy as np

from gridahead.optim.cost import price, shortfall_kwh
from gridahead.optim.dispatch import dispatch
from gridahead.optim.plan import Saving
from gridahead.optim.problem import Floats, Problem, Switching
from gridahead.optim.schedule import Schedule


def replacement_price(problem: Problem) -> Floats:
    """What a kWh would have cost in each step, had it been bought or, on an island, generated."""
    if problem.units and not problem.grid_up.any():
        return np.asarray(
            np.min([unit.cost_per_hour(unit.max_kw, True) / unit.max_kw for unit in problem.units], axis=0)
        )
    return np.maximum(problem.import_price, 0.0)


def bill(problem: Problem, schedule: Schedule) -> float:
    """The money that a schedule costs before wear. Energy that it lacks is priced as if it had been bought."""
    cost, kwh_price = price(problem, schedule), replacement_price(problem)
    lacking = (
        problem.step_hours * schedule.unserved_kw @ kwh_price + shortfall_kwh(problem, schedule) * kwh_price.mean()
    )
    return float(cost.energy + cost.demand + cost.generation + cost.shed + lacking)


def saving(problem: Problem, schedule: Schedule, usual: Schedule) -> Saving:
    """The levers are pulled in turn: shifting, then shedding, then the battery, which gets all that is left."""
    sheddable = {shed.load for shed in problem.sheds}
    shifted = {name: usual.loads_on[name] if name in sheddable else on for name, on in schedule.loads_on.items()}
    bills, before = [bill(problem, usual)], usual.loads_on
    for loads_on in (shifted, schedule.loads_on):
        if all(np.array_equal(on, before[name]) for name, on in loads_on.items()):
            bills.append(bills[-1])
        elif not schedule.battery_kw.any() and all(
            np.array_equal(on, schedule.loads_on[n]) for n, on in loads_on.items()
        ):
            bills.append(bill(problem, schedule))
        else:
            cap_kw = np.full(problem.steps, max([usual.grid_kw.max(), *(peak.so_far_kw for peak in problem.peaks)]))
            switching = Switching(loads_on, usual.generator_on)
            bills.append(bill(problem, dispatch(problem, switching, usual.battery_kw, cap_kw)))
        before = loads_on
    own_bill, hours, battery = bill(problem, schedule), problem.step_hours, problem.battery
    deferred_kwh = hours * float((problem.demand_kw(usual.loads_on) - problem.demand_kw(shifted)).sum())
    deferred_cost = deferred_kwh * _night_price(problem)
    bills[0] -= deferred_cost  # work that only crosses midnight is not saved
    return Saving(
        bill=own_bill,
        usual_bill=bills[0],
        before_wear=bills[0] - own_bill,
        after_wear=bills[0] - own_bill - price(problem, schedule).wear,
        battery=bills[2] - own_bill,
        shifting=bills[0] - bills[1],
        shedding=bills[1] - bills[2],
        unserved_kwh=hours * float(schedule.unserved_kw.sum()),
        usual_unserved_kwh=hours * float(usual.unserved_kw.sum()),
        shortfall_kwh=shortfall_kwh(problem, schedule),
        stored_kwh=hours * float(battery.stored_kw(schedule.battery_kw).sum()) if battery else 0.0,
        deferred_kwh=deferred_kwh,
        deferred_cost=deferred_cost,
    )


def _night_price(problem: Problem) -> float:
    """What a kWh costs in the small hours, or else in the last step."""
    kwh_price, early = replacement_price(problem), np.asarray(problem.times.hour < 6)
    return float(kwh_price[early].mean() if early.any() else kwh_price[-1])
