"""Generated sites with equipment, in the plain forms that the equipment referee reads."""

import numpy as np
import pandas as pd

KINDS = ("home", "hybrid", "two-batteries", "depot", "event")


def equipment_site(kind, seed, *, vehicles=8, days=1):
    """Settings and inputs, from noon to noon at 15 minutes."""
    random = np.random.default_rng([KINDS.index(kind), seed])
    size = {"home": 1, "hybrid": 1, "two-batteries": 60, "depot": 2.5 * vehicles, "event": 10}[kind]
    settings = {"timezone": "Europe/Berlin", "step": "15min"} | _EQUIPMENT[kind](random, size, vehicles)
    return settings, _inputs(random, size, days)


def _inputs(random, size, days):
    times = pd.date_range("2025-06-10 12:00", periods=96 * days, freq="15min", tz="Europe/Berlin")
    hour = np.asarray(times.hour + times.minute / 60)

    def bump(at, width):
        return np.exp(-(((hour - at) / width) ** 2))

    def noise(size):
        return np.convolve(random.normal(0, size, len(hour) + 3), np.ones(4) / 2, "valid")

    spot = 0.09 + 0.05 * bump(7.5, 1.5) + 0.14 * bump(19.5, 2) - random.uniform(0.03, 0.14) * bump(13, 3) + noise(0.01)
    sun = np.maximum(np.sin((hour - 5) / 16 * np.pi), 0) ** 2 * np.clip(0.85 + noise(0.15), 0, 1)
    columns = {
        "load_kw": size * np.maximum(0.4 + 0.9 * bump(7.5, 1) + 1.7 * bump(19, 2) + noise(0.08), 0.1),
        "solar_kw": size * random.uniform(2, 8) * sun,
        "import_price": spot + 0.15,
        "export_price": spot,
    }
    return pd.DataFrame(columns, times).round(4)


def _battery(random, kwh, **more):
    power_kw = round(kwh * random.uniform(0.3, 0.6), 1)
    wear = {"model": "throughput", "price_per_kwh": round(random.uniform(0.01, 0.06), 3)}
    limits = {"capacity_kwh": kwh, "max_charge_kw": power_kw, "max_discharge_kw": power_kw, "soc_initial": 0.5}
    efficiencies = {"charge_efficiency": 0.95, "discharge_efficiency": 0.95}
    return limits | efficiencies | {"soc_min": 0.1, "soc_max": 0.95, "wear": wear} | more


def _vehicle(random, name, kwh, kw, **more):
    window = {"from": f"{random.integers(16, 21)}:00", "to": f"0{random.integers(5, 8)}:30"}
    socs = {"arrival_soc": round(random.uniform(0.2, 0.5), 2), "departure_soc": 0.8}
    return {"name": name, "capacity_kwh": kwh, "max_charge_kw": kw, "charge_efficiency": 0.92} | window | socs | more


def _home(random, size, vehicles):
    draws = [{"from": "06:30", "to": "08:00", "kw": 4}, {"from": "19:00", "to": "22:00", "kw": 2.5}, {"kw": 0.2}]
    tank = {"name": "tank", "capacity_kwh": 11, "max_power_kw": 1.2, "cop": 3, "level_initial": 0.5, "draw_kw": draws}
    tank |= {"standing_loss_per_day": 0.12, "min_power_kw": float(random.choice([0, 0.5, 0.8, 1.2]))}
    return {
        "grid": {"max_import_kw": round(random.uniform(6, 12), 1)},
        "battery": _battery(random, 10, grid_export=False),
        "vehicles": [_vehicle(random, "car", 60, 11, min_charge_kw=4.1)],
        "heat_stores": [tank],
    }


def _hybrid(random, size, vehicles):
    reserve = [{"from": "17:00", "to": "21:00", "soc": 0.5}, {"soc": 0.2}]
    more = {"inverter_kw": 4, "grid_charging": bool(random.integers(2)), "standing_loss_per_day": 0.005}
    limit = [{"from": "11:00", "to": "15:00", "kw": 1.5}, {"kw": 5}]
    return {"grid": {"max_export_kw": limit}, "battery": _battery(random, 12, reserve=reserve, **more)}


def _demand_charges(random, so_far_kw):
    anytime = {"name": "anytime", "price_per_kw": round(random.uniform(2, 10)), "peak_so_far_kw": so_far_kw}
    return {"demand_charges": [anytime, {"name": "on_peak", "price_per_kw": 9, "from": "16:00", "to": "21:00"}]}


def _two_batteries(random, size, vehicles):
    batteries = [_battery(random, 3 * size, name="new"), _battery(random, 2 * size, name="old", charge_efficiency=0.85)]
    return {"tariff": _demand_charges(random, size / 2), "batteries": batteries}


def _depot(random, size, vehicles):
    least_kw = float(random.choice([0, 4.1, 4.1]))
    vans = [_vehicle(random, f"van{number}", 90, 22, min_charge_kw=least_kw) for number in range(vehicles)]
    return {"tariff": _demand_charges(random, 2 * size), "battery": _battery(random, 6 * size), "vehicles": vans}


def _event(random, size, vehicles):
    feeds = {"max_discharge_kw": 11, "discharge_efficiency": 0.92, "soc_min": 0.2}
    feeds |= {"wear": {"model": "throughput", "price_per_kwh": 0.05}, "min_charge_kw": float(random.choice([0, 4.1]))}
    event = {"from": "2025-06-10T19:00", "to": "2025-06-10T21:00", "baseline_kw": round(random.uniform(0, 25))}
    return {
        "battery": _battery(random, 2 * size),
        "vehicles": [_vehicle(random, f"car{number}", 70, 11, **feeds) for number in range(2)],
        "events": [event | {"reward_per_kwh": float(random.choice([0.05, 0.3, 0.9]))}],
    }


_EQUIPMENT = dict(zip(KINDS, (_home, _hybrid, _two_batteries, _depot, _event), strict=True))
