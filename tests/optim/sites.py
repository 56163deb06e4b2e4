"""Small problems for tests, and a strategy for hostile ones."""

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from gridahead.accounting.headline import priced
from gridahead.optim.builder import InitialState, build_problem
from gridahead.optim.planner import make_plan
from gridahead.site.settings import Site

CYCLE_LIFE = [{"depth": 0.2, "cycles": 15000}, {"depth": 0.6, "cycles": 7000}, {"depth": 1.0, "cycles": 3500}]


def battery(**changes):
    """10 kWh and 5 kW, without losses or wear."""
    limits = {"capacity_kwh": 10, "max_charge_kw": 5, "max_discharge_kw": 5, "soc_min": 0, "soc_max": 1}
    return limits | {"charge_efficiency": 1, "discharge_efficiency": 1, "soc_initial": 0.5} | changes


def problem_of(inputs, *, start="2025-06-02", minutes=60, initial=None, **settings):
    site = Site.model_validate({"timezone": "UTC", "step": f"{minutes}min", **settings})
    table = pd.DataFrame(inputs, dtype=float)
    table.index = pd.date_range(start, periods=len(table), freq=f"{minutes}min", tz=site.timezone)
    return build_problem(site, table, initial)


def plan_of(problem, *options, **keywords):
    return priced(make_plan(problem, *options, **keywords))


@st.composite
def hostile_problems(draw, whole_tariffs=False):
    """Negative and inverted prices, closed grids, oversized generators, batteries outside their limits."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))

    def pick(*options):
        return options[rng.integers(len(options))]

    minutes, scale_kw, scale_price = pick(30, 60, 60), pick(0.01, 1, 10, 5000), pick(0.01, 1, 1, 300)
    steps = pick(2, 5, 24, 24, 24, 30, 60) * 60 // minutes

    def series(low, high):
        return pick(rng.uniform(low, high, steps), np.full(steps, rng.uniform(low, high)), np.zeros(steps))

    inputs = {
        "load_kw": scale_kw * series(0, 10),
        "solar_kw": scale_kw * np.maximum(series(-10, 20), 0),
        "import_price": scale_price * series(pick(-0.3, 0.05), 0.5),
        "export_price": scale_price * series(pick(-0.3, 0), pick(0.05, 0.6)),
    }
    grid = {"connected": rng.random() > 0.2}
    if grid["connected"]:
        grid |= {key: scale_kw * pick(0, 3, 12) for key in ("max_import_kw", "max_export_kw") if rng.random() < 0.6}
        grid["outages"] = pick([], [{"from": "2025-06-02T00:30", "to": f"2025-06-02T{rng.integers(1, 23):02}:10"}])
    settings = {"grid": grid, "shiftable_loads": [], "sheddable_loads": [], "generators": []}
    if rng.random() < 0.4 and grid["connected"]:
        charge = {"price_per_kw": scale_price * pick(0.1, 15), "peak_so_far_kw": scale_kw * pick(0, 4, 50)}
        settings["tariff"] = {
            "demand_charge": charge | pick({}, {"interval": "60min"}, {"from": "01:00", "to": "19:00"})
        }
    if rng.random() < 0.85:
        capacity_kwh = scale_kw * pick(0.5, 20, 300)
        fitted = {"replacement_cost": capacity_kwh * scale_price * pick(30, 400), "cycle_life": CYCLE_LIFE}
        wear = pick(
            {"model": "throughput", "price_per_kwh": scale_price * pick(0, 0.04)},
            {"model": "depth", **fitted},
            {"model": "rainflow", **fitted},
        )
        settings["battery"] = battery(
            capacity_kwh=capacity_kwh,
            max_charge_kw=scale_kw * pick(0.2, 5, 40),
            max_discharge_kw=scale_kw * pick(0.2, 5, 40),
            charge_efficiency=pick(0.6, 0.95, 1),
            discharge_efficiency=pick(0.6, 0.95, 1),
            soc_min=pick(0, 0.2, 0.49),
            soc_max=pick(0.5, 0.9, 1),
            soc_initial=pick(0, 0.1, 0.5, 0.5, 1),
            wear=wear,
        ) | pick({}, {"soc_final": 0.5})
    for index in range(pick(0, 1, 4)):
        opens, hours = rng.integers(24), rng.integers(1, 12)
        load = {"name": f"load{index}", "power_kw": scale_kw * pick(0.1, 3, 30)}
        load |= {"from": f"{opens:02}:00", "to": f"{(opens + hours) % 24:02}:00"}
        if rng.random() < 0.3:
            settings["sheddable_loads"].append(load | {"penalty": scale_kw * scale_price * pick(0, 2, 1000)})
        else:
            work = {"duration": f"{rng.integers(1, hours + 1)}h", "interruptible": rng.random() < 0.5}
            settings["shiftable_loads"].append(load | work)
    for index in range(pick(0, 0, 1, 3)):
        max_kw = scale_kw * pick(2, 8, 60)
        settings["generators"].append(
            {
                "name": f"unit{index}",
                "min_kw": max_kw * pick(0, 0.3, 1),
                "max_kw": max_kw,
                "price_per_kw2h": scale_price * pick(0, 0.1) / max_kw,
                "price_per_kwh": scale_price * pick(0, 0.25),
                "price_per_hour": scale_price * max_kw * pick(0, 0.05),
                "start_cost": scale_price * max_kw * pick(0, 0.2),
                "stop_cost": scale_price * max_kw * pick(0, 0, 5),
                "min_up": pick("0h", "3h", "30h"),
                "min_down": pick("0h", "2h"),
                "initially_on": rng.random() < 0.4,
            }
        )
    if not whole_tariffs:
        return problem_of(inputs, minutes=minutes, **settings)
    charges = [any_charge(pick, scale_kw, scale_price) for _ in range(pick(1, 2, 3))]
    settings["tariff"] = {"demand_charges": charges, "billing_day": pick(1, 3)}
    return problem_of(inputs, minutes=minutes, initial=pick(None, InitialState()), **settings)


def any_charge(pick, scale_kw, scale_price):
    edges_kw = [3 * scale_kw, pick(6, 11) * scale_kw, None]
    tiers = [{"up_to_kw": kw, "price_per_kw": scale_price * pick(0, 2, 15)} for kw in edges_kw]
    amounts = scale_kw * scale_price * np.cumsum([pick(0, 5, 60) for _ in edges_kw])
    steps = [{"up_to_kw": kw, "price": amount} for kw, amount in zip(edges_kw, amounts.tolist(), strict=True)]
    return (
        pick({"price_per_kw": scale_price * pick(0, 0.1, 15)}, {"tiers": tiers}, {"steps": steps})
        | pick({}, {"top_days": pick(2, 3)}, {"ratchet": {"share": pick(0.5, 1)}}, {"span": "year"})
        | pick({}, {"from": "01:00", "to": "19:00"}, {"from": "16:30", "to": "03:00"})
        | pick({}, {"interval": "60min"})
        | pick({}, {"floor_kw": 4 * scale_kw}, {"peak_so_far_kw": scale_kw * pick(3, 5, 50)})
    )
