"""The ten homes of Abid et al. 2019, with a turbine, a fuel cell, solar, wind and storage."""

import numpy as np
import pandas as pd

from gridahead.studies.examples.parts import Files, bump, clock, hourly_csv, paper_table, site_files

HOMES = 10
THRESHOLD_KW = 40.0
ORIGIN = (
    "After Abid et al. 2019. The units, their bids, solar, wind, and the appliances' powers and windows are theirs.\n"
    "Durations, usual starts, the fixed load's hours, the storage's size and the grid are made up.\n"
    "The bids of solar, wind and storage are in ../bids.csv, which only `gridahead example ten-homes` reads."
)
DURATION_HOURS = {"washing_machine": 2, "dishwasher": 2, "car": 3, "air_conditioner": 4}  # the others take 1
INTERRUPTIBLE = ("car", "air_conditioner")
FIXED_HOURS = {
    "fridge": range(24),
    "light": [6, *range(17, 24)],
    "kettle": [6, 7, 8, 16, 17, 20],
    "toaster": [6, 7, 8],
    "television": range(18, 23),
}
SHARE_AT_ONCE = {"kettle": 1 / 3, "toaster": 1 / 3}


def ten_homes_files() -> Files:
    appliances, hourly, units = (paper_table(f"abid2019_{name}") for name in ("appliances", "hourly", "units"))
    load_kw = np.zeros(24)
    for name, hours in FIXED_HOURS.items():
        load_kw[list(hours)] += HOMES * SHARE_AT_ONCE.get(name, 1) * appliances["power_kw"][name]
    market_cents = 5 + 8 * bump(9, 2.5) + 5 * bump(14, 3) + 14 * bump(19.5, 2.5)
    inputs = {
        "load_kw": load_kw,
        "solar_kw": hourly["solar_kw"].to_numpy(float),
        "wind_kw": 2 * hourly["wind_kw_each"].to_numpy(float),
    }
    storage_kw = float(units["max_kw"]["storage"])
    settings = {
        "timezone": "UTC",
        "currency": "cents",
        "battery": {"capacity_kwh": 45, "max_charge_kw": storage_kw, "max_discharge_kw": storage_kw, "soc_min": 0.1},
        "generators": [_generator(name, units, hourly) for name in ("turbine", "fuel_cell")],
        "shiftable_loads": _appliances(appliances.dropna()),
    }
    on_grid = {"name": "on the grid", "grid": {"max_import_kw": 30, "max_export_kw": 30}}
    prices = {"import_price": market_cents, "export_price": 0.5 * market_cents}
    bids = {name: hourly[f"{name}_bid_cents"].to_numpy(float) for name in ("solar", "wind", "storage")}
    return {
        **site_files("grid", ORIGIN, on_grid | settings, inputs | prices),
        **site_files("islanded", ORIGIN, {"name": "islanded", "grid": {"connected": False}} | settings, inputs),
        "bids.csv": hourly_csv(bids),
    }


def _generator(name: str, units: pd.DataFrame, hourly: pd.DataFrame) -> dict[str, object]:
    bids = enumerate(hourly[f"{name}_bid_cents"].tolist())
    return {
        "name": name,
        "min_kw": float(units["min_kw"][name]),
        "max_kw": float(units["max_kw"][name]),
        "start_cost": float(units["start_stop_cents"][name]),
        "stop_cost": float(units["start_stop_cents"][name]),
        "price_per_kwh": [{"from": clock(hour), "to": clock(hour + 1), "price": bid} for hour, bid in bids],
    }


def _appliances(shiftable: pd.DataFrame) -> list[dict[str, object]]:
    """The paper's hours are named by their end. Usual starts lean to the end of the window, when people are up."""
    rng, loads = np.random.default_rng(HOMES), []
    for home in range(1, HOMES + 1):
        for name, power_kw, first_hour, last_hour in shiftable.itertuples():
            hours = DURATION_HOURS.get(name, 1)
            latest_start = last_hour - hours
            load = {"name": f"{name}_{home}", "power_kw": power_kw, "duration": f"{hours}h"}
            load |= {"from": clock(first_hour - 1), "to": clock(last_hour)}
            load["usual_start"] = clock(max(latest_start - rng.integers(4), first_hour - 1))
            loads.append(load | {"interruptible": name in INTERRUPTIBLE})
    return loads
