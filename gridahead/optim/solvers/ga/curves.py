"""What one step costs for each battery power: a merit order of everything that can supply the site."""

from gridahead.optim.compiled import Record, inlined, kernel
from gridahead.optim.solvers.ga.layout import EXPORTING, KW_PER_UNIT, OUTSIDE, Model, Records, Work


@kernel
def _add_offer(offers: Records, count: int, price: float, width_kw: float) -> int:
    if width_kw <= 0:
        return count
    place = count
    while place > 0 and offers[place - 1].price > price:
        offers[place].price, offers[place].width_kw = offers[place - 1].price, offers[place - 1].width_kw
        place -= 1
    offers[place].price, offers[place].width_kw = price, width_kw
    return count + 1


@inlined
def import_price(step: Record, switches: int) -> float:
    """Where export pays more, either price used both ways over-estimates the cost, and one of them is exact."""
    return float(max(step.import_price, step.export_price) if switches & EXPORTING else step.import_price)


@kernel
def build_curve(
    model: Model, work: Work, scenario: int, t: int, above_cap_price: float, curve: Record, segments: Records
) -> None:
    """Fill in the curve for its load, switches and cap: its cost at the lowest battery power, and prices from there."""
    plant, step, outlook = model.plant[0], model.steps[t], model.outlook[scenario, t]
    minimums, pieces, offers = model.minimums[t], model.pieces[t], work.offers
    buying_price = import_price(step, curve.switches)
    export_price = min(step.export_price, buying_price)
    demand_kw = outlook.load_kw + curve.flexible_units * KW_PER_UNIT
    battery_kw, cost = -demand_kw - step.max_export_kw, -step.max_export_kw * export_price
    for unit in range(len(minimums)):
        if curve.switches >> unit & 1:
            battery_kw += minimums[unit].power_kw
            cost += minimums[unit].cost_per_hour

    under_cap_kw = min(curve.cap_kw, step.max_import_kw)
    count = _add_offer(offers, 0, 0.0, outlook.renewable_kw)
    count = _add_offer(offers, count, export_price, step.max_export_kw)
    count = _add_offer(offers, count, buying_price, under_cap_kw)
    count = _add_offer(offers, count, buying_price + above_cap_price, step.max_import_kw - under_cap_kw)
    for index in range(len(pieces)):
        if curve.switches & pieces[index].switch:
            count = _add_offer(offers, count, pieces[index].price, pieces[index].width_kw)
    count = _add_offer(offers, count, step.unserved_price, demand_kw)

    outside = curve.switches & OUTSIDE != 0
    highest_kw = 0.0 if outside and not plant.starts_low else plant.max_charge_kw
    lowest_kw = max(0.0 if outside and plant.starts_low else -plant.max_discharge_kw, battery_kw)
    if lowest_kw > highest_kw + 1e-9:  # the generators' minimums have nowhere to go
        cost += (lowest_kw - highest_kw) * outlook.spill_price
    lowest_kw = min(lowest_kw, highest_kw)

    curve.segments, curve.discharging, curve.lowest_price = 0, 0, 0.0
    for index in range(count):
        price, end_kw = offers[index].price, battery_kw + offers[index].width_kw
        if battery_kw <= lowest_kw:
            cost += price * (min(end_kw, lowest_kw) - battery_kw)
            curve.lowest_price = price
        from_kw, to_kw = max(battery_kw, lowest_kw), min(end_kw, highest_kw)
        if from_kw < min(to_kw, 0.0):
            segments[curve.segments].price, segments[curve.segments].width_kw = price, min(to_kw, 0.0) - from_kw
            curve.segments += 1
            curve.discharging += 1
        if max(from_kw, 0.0) < to_kw:
            segments[curve.segments].price, segments[curve.segments].width_kw = price, to_kw - max(from_kw, 0.0)
            curve.segments += 1
        if end_kw >= highest_kw:
            break
        battery_kw = end_kw
    curve.lowest_kw, curve.cost_per_hour = lowest_kw, cost


@inlined
def current_curve(model: Model, work: Work, scenario: int, t: int) -> Record:
    """The step's curve, built anew only if a move has changed what it rests on."""
    curve, setting, cap_kw = work.curves[scenario, t], work.settings[t], work.course[scenario, t].cap_kw
    if curve.flexible_units != setting.flexible_units or curve.switches != setting.switches or curve.cap_kw != cap_kw:
        curve.flexible_units, curve.switches, curve.cap_kw = setting.flexible_units, setting.switches, cap_kw
        build_curve(model, work, scenario, t, model.steps[t].above_cap_price, curve, work.segments[scenario, t])
    return curve


@inlined
def stored_kwh(plant: Record, battery_kw: float) -> float:
    """Energy that enters the cells in one step; negative when discharging."""
    cells_kw = battery_kw * plant.charge_efficiency if battery_kw > 0 else battery_kw / plant.discharge_efficiency
    return float(cells_kw * plant.step_hours)


@inlined
def step_cost(plant: Record, curve: Record, segments: Records, change_kwh: float, spill_price: float) -> float:
    """The cost of changing the stored energy by so much; what the step cannot do costs `spill_price`."""
    cells_kw = change_kwh / plant.step_hours
    battery_kw = cells_kw / plant.charge_efficiency if cells_kw > 0 else cells_kw * plant.discharge_efficiency
    left_kw, cost = battery_kw - curve.lowest_kw, curve.cost_per_hour
    for index in range(curve.segments):
        if left_kw <= 0:
            break
        taken_kw = min(left_kw, segments[index].width_kw)
        cost += taken_kw * segments[index].price
        left_kw -= taken_kw
    if abs(left_kw) * plant.step_hours > plant.tolerance_kwh:
        cost += abs(left_kw) * spill_price
    return float(cost * plant.step_hours)


@inlined
def trade(
    plant: Record, curve: Record, segments: Records, energy_value: float, wear_rate: float
) -> tuple[float, float]:
    """The step's least cost if stored energy were bought and sold at `energy_value`, and its marginal price then."""
    charge_worth = energy_value * plant.charge_efficiency
    discharge_price = (energy_value + wear_rate) / plant.discharge_efficiency
    cost = curve.cost_per_hour - curve.lowest_kw * (discharge_price if curve.lowest_kw < 0 else charge_worth)
    marginal_price, last_worth = curve.lowest_price, curve.lowest_price
    for index in range(curve.segments):
        price, worth = segments[index].price, discharge_price if index < curve.discharging else charge_worth
        if price >= worth:
            marginal_price = min(price, last_worth)
            break
        cost += (price - worth) * segments[index].width_kw
        marginal_price, last_worth = price, worth
    return cost * plant.step_hours, marginal_price


@inlined
def energy_limits(plant: Record, switches: int) -> tuple[float, float]:
    """The least and most energy that a step may end with."""
    if switches & OUTSIDE:
        return (0.0, plant.max_kwh) if plant.starts_low else (plant.min_kwh, plant.capacity_kwh)
    return plant.min_kwh, plant.max_kwh
