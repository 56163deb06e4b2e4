"""The homes of Raghavan et al. 2020, which share a battery, and the ten homes of Abid et al. 2019."""

import numpy as np
import pandas as pd

from gridahead.studies.examples.parts import SUN, Files, bump, clock, hourly_csv, paper_table, site_files

SIZES = (8, 20, 40)
HOMES_ORIGIN = (
    "After Raghavan et al. 2020. The SOC's limits and pace are theirs, with no export, wear or end condition.\n"
    "The battery's size, the load, the solar and the prices are made up."
)
KWH_PER_HOME, SOC_PER_HOUR, EFFICIENCY = 6, 0.23, 0.95
HOMES = 10
THRESHOLD_KW = 40.0
TEN_HOMES_ORIGIN = (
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


def homes_files() -> Files:
    return {path: text for homes in SIZES for path, text in _community(homes).items()}


def _community(homes: int) -> Files:
    rng = np.random.default_rng(homes)
    load_kw = sum(
        rng.uniform(0.3, 0.6)
        + rng.uniform(0.5, 1.5) * bump(rng.normal(7.5, 1), 1)
        + rng.uniform(1, 2.5) * bump(rng.normal(19, 1.2), 2)
        for _ in range(homes)
    )
    inputs = {
        "load_kw": np.asarray(load_kw),
        "solar_kw": rng.uniform(0, 2.6, homes).sum() * SUN**1.5,
        "import_price": 0.08 + 0.10 * bump(8, 2) + 0.04 * bump(13, 3) + 0.20 * bump(19, 2),
    }
    capacity_kwh = KWH_PER_HOME * homes
    battery = {
        "capacity_kwh": capacity_kwh,
        "max_charge_kw": round(SOC_PER_HOUR * capacity_kwh / EFFICIENCY, 4),
        "max_discharge_kw": round(SOC_PER_HOUR * capacity_kwh * EFFICIENCY, 4),
        "charge_efficiency": EFFICIENCY,
        "discharge_efficiency": EFFICIENCY,
        "soc_min": 0.1,
        "soc_max": 0.9,
        "soc_initial": 0.3,
        "soc_final": 0.1,
    }
    settings = {"name": f"{homes} homes", "timezone": "UTC", "currency": "USD", "grid": {"max_export_kw": 0}}
    return site_files(f"{homes}-homes", HOMES_ORIGIN, settings | {"battery": battery}, inputs)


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
        **site_files("grid", TEN_HOMES_ORIGIN, on_grid | settings, inputs | prices),
        **site_files(
            "islanded", TEN_HOMES_ORIGIN, {"name": "islanded", "grid": {"connected": False}} | settings, inputs
        ),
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
