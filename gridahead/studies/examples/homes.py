"""The homes of Raghavan et al. 2020, which share a battery."""

import numpy as np

from gridahead.studies.examples.parts import SUN, Files, bump, site_files

SIZES = (8, 20, 40)
ORIGIN = (
    "After Raghavan et al. 2020. The SOC's limits and pace are theirs, with no export, wear or end condition.\n"
    "The battery's size, the load, the solar and the prices are made up."
)
KWH_PER_HOME, SOC_PER_HOUR, EFFICIENCY = 6, 0.23, 0.95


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
    return site_files(f"{homes}-homes", ORIGIN, settings | {"battery": battery}, inputs)
