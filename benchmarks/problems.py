"""Seeded random sites of several kinds, so that the search is not fitted to a fixed set of cases."""

import numpy as np
import pandas as pd

from gridahead.optim.builder import build_problem
from gridahead.site.settings import Site

KINDS = ("tariff", "spot", "peak", "billed", "rainflow", "homes", "island", "hybrid", "feed-in")
CYCLE_LIFE = [{"depth": 0.2, "cycles": 14000}, {"depth": 0.5, "cycles": 7500}, {"depth": 1.0, "cycles": 3200}]


def random_problem(kind, seed, *, minutes=15, days=1, loads=10):
    settings, inputs = random_site(kind, seed, minutes=minutes, days=days, loads=loads)
    return build_problem(Site.model_validate(settings), inputs)


def random_site(kind, seed, *, minutes=15, days=1, loads=10):
    """The settings of a site.yaml, and its inputs. The site grows with its number of flexible loads."""
    rng = np.random.default_rng([KINDS.index(kind), seed])
    mean_kw = rng.uniform(10, 25) * max(loads, 4)
    inputs = _inputs(rng, kind, mean_kw, minutes, days)
    settings = {"timezone": "UTC", "step": f"{minutes}min", "battery": _battery(rng, kind, mean_kw)}
    settings["grid"] = {"max_import_kw": 3 * mean_kw, "max_export_kw": mean_kw * rng.uniform(0, 1)}
    if kind in ("peak", "billed", "hybrid"):
        charge = {"price_per_kw": rng.uniform(4, 20), "peak_so_far_kw": mean_kw * rng.uniform(0, 1.1)}
        settings["tariff"] = {"demand_charge": charge | ({"interval": "60min"} if kind == "billed" else {})}
    if kind == "island":
        settings["grid"] = {"connected": False}
    if kind in ("tariff", "hybrid"):
        hour = rng.integers(6, 20)
        settings["grid"]["outages"] = [{"from": f"2025-06-02T{hour:02}:00", "to": f"2025-06-02T{hour + 1:02}:00"}]
    if kind == "homes":
        settings["grid"]["max_import_kw"] = mean_kw * rng.uniform(0.9, 1.4)
    sizes = {"island": (1.3, 0.8, 0.4), "homes": (0.9, 0.6), "hybrid": (0.7,)}.get(kind, ())
    settings["generators"] = [_generator(rng, index, size * mean_kw) for index, size in enumerate(sizes)]
    load_kw = 2 * mean_kw / max(loads, 4)
    settings["shiftable_loads"] = [_job(rng, index, load_kw, minutes) for index in range(loads - loads // 4)]
    settings["sheddable_loads"] = [_shed(rng, index, load_kw / 2) for index in range(loads // 4)]
    return settings, inputs


def _inputs(rng, kind, mean_kw, minutes, days):
    times = pd.date_range("2025-06-02", periods=days * 1440 // minutes, freq=f"{minutes}min", tz="UTC")
    hour = np.asarray(times.hour + times.minute / 60)

    def bump(at_hour, width_hours):
        return np.exp(-(((hour - at_hour) / width_hours) ** 2))

    def drift(hours):
        knots = rng.normal(size=int(24 * days / hours) + 2)
        return np.interp(np.arange(len(times)) * minutes / 60 / hours, np.arange(len(knots)), knots)

    shape = 0.6 + rng.uniform(0, 0.8) * bump(rng.uniform(9, 14), 4) + rng.uniform(0.2, 0.9) * bump(19, 2)
    sun = np.maximum(np.sin((hour - 6) / 13 * np.pi), 0) * np.clip(0.8 + 0.2 * drift(1), 0.1, 1)
    price = np.select([hour < 6, (hour >= 17) & (hour < 21)], [0.10, rng.uniform(0.25, 0.45)], 0.18)
    export_price = np.full(len(times), 0.05)
    if kind in ("spot", "rainflow", "homes", "feed-in"):
        price = 0.13 + rng.uniform(0.1, 0.5) * bump(18.5, 1.5) + 0.1 * bump(7.5, 1) + 0.025 * drift(0.5)
        price -= rng.uniform(0.03, 0.2) * bump(12.5, 2.5)
        export_price = np.full(len(times), 0.12) if kind == "feed-in" else price - 0.04
    columns = {
        "load_kw": mean_kw * shape / shape.mean() * np.clip(1 + 0.07 * drift(0.5), 0.5, 1.5),
        "solar_kw": mean_kw * rng.uniform(0.5, 2.2) * sun,
        "wind_kw": mean_kw * np.clip(0.3 + 0.3 * drift(3), 0, 1) * (kind in ("island", "homes")),
        "import_price": price,
        "export_price": export_price,
    }
    return pd.DataFrame(columns, index=times)


def _battery(rng, kind, mean_kw):
    capacity_kwh = mean_kw * rng.uniform(1, 4)
    power_kw = capacity_kwh * rng.uniform(0.25, 0.8)
    wear = {"model": "throughput", "price_per_kwh": rng.uniform(0.01, 0.06)}
    if kind == "rainflow" or (kind in ("tariff", "spot", "hybrid", "island") and rng.random() < 0.7):
        model = "rainflow" if kind == "rainflow" else "depth"
        wear = {"model": model, "replacement_cost": capacity_kwh * rng.uniform(120, 350), "cycle_life": CYCLE_LIFE}
    return {
        "capacity_kwh": capacity_kwh,
        "max_charge_kw": power_kw,
        "max_discharge_kw": power_kw,
        "charge_efficiency": rng.uniform(0.9, 0.98),
        "discharge_efficiency": rng.uniform(0.9, 0.98),
        "soc_min": 0.15,
        "soc_max": 0.95,
        "soc_initial": rng.uniform(0.2, 0.8),
        "wear": wear,
    }


def _generator(rng, index, max_kw):
    return {
        "name": f"unit{index}",
        "min_kw": max_kw * rng.uniform(0.2, 0.45),
        "max_kw": max_kw,
        "price_per_kw2h": rng.uniform(0, 0.05) / max_kw,
        "price_per_kwh": rng.uniform(0.15, 0.3),
        "price_per_hour": max_kw * rng.uniform(0.01, 0.07),
        "start_cost": max_kw * rng.uniform(0.02, 0.15),
        "min_up": f"{rng.integers(1, 4)}h",
        "min_down": f"{rng.integers(1, 3)}h",
        "initially_on": bool(rng.random() < 0.3),
    }


def _job(rng, index, typical_kw, minutes):
    step = max(minutes, 30)
    duration = int(step * rng.integers(60 // step, 240 // step + 1))
    opens = rng.integers(0, 17)
    closes = min(opens + duration // 60 + rng.integers(3, 13), 24)
    return {
        "name": f"job{index}",
        "power_kw": typical_kw * rng.uniform(0.4, 1.6),
        "duration": f"{duration}min",
        "from": f"{opens:02}:00",
        "to": f"{closes % 24:02}:00",
        "interruptible": bool(rng.random() < 0.3),
    }


def _shed(rng, index, typical_kw):
    opens, hours, power_kw = rng.integers(9, 20), rng.integers(1, 5), typical_kw * rng.uniform(0.4, 1.6)
    penalty = power_kw * hours * rng.uniform(0.15, 0.6)
    window = {"from": f"{opens:02}:00", "to": f"{opens + hours:02}:00"}
    return {"name": f"cooling{index}", "power_kw": power_kw, "penalty": penalty, **window}
