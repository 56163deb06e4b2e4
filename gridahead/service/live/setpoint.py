"""What the equipment is told, and why. Fields may be added, but none is ever taken away."""

import math
from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict

from gridahead.common.formats import percent, quantity
from gridahead.optim.assets.store import Store
from gridahead.optim.control.thresholds import Thresholds
from gridahead.site.settings import Site

Mode = Literal["self_consumption", "hold", "charge", "discharge", "peak_shaving", "fallback"]
IDLE_KW, SOC_MARGIN = 1e-3, 0.01


class Setpoint(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    time: datetime
    valid_until: datetime
    """After this, with no newer setpoint, the equipment is to run by itself."""
    mode: Mode
    why: str
    battery_kw: float | None = None
    """Positive on charge. In fallback this and every other power is null."""
    target_soc: float | None = None
    import_cap_kw: float | None = None
    """Null if there is none."""
    export_cap_kw: float | None = None
    loads_kw: dict[str, float | None] = {}
    vehicles_kw: dict[str, float | None] = {}
    heat_stores_kw: dict[str, float | None] = {}
    generators_kw: dict[str, float | None] = {}
    batteries_kw: dict[str, float | None] = {}


def equipment_names(site: Site) -> dict[str, list[str]]:
    """By the field of `Setpoint` that has their powers."""
    return {
        "loads_kw": [each.name for each in site.flexible_loads],
        "generators_kw": [each.name for each in site.generators],
        "batteries_kw": [each.name for each in site.batteries],
        "vehicles_kw": [each.name for each in site.vehicles],
        "heat_stores_kw": [each.name for each in site.heat_stores],
    }


def mode_of(
    rule: Thresholds, battery: Store, battery_kw: float, net_kw: float, cap_kw: float
) -> tuple[Mode, float | None, str]:
    """The inverter's mode that gives this power, with its target SOC and the reason. `battery` has the real SOC."""
    soc, grid_kw, cap = battery.soc_initial, net_kw + battery_kw, quantity(cap_kw, "kW")
    floor_soc = max(rule.reserve_soc, battery.soc_min)
    if battery_kw > IDLE_KW and grid_kw > IDLE_KW:
        target_soc = min(max(rule.charge_to_soc, floor_soc), battery.soc_max)
        return (
            "charge",
            target_soc,
            f"The battery charges from the grid to {percent(target_soc)}, as that is needed or worth more later.",
        )
    if battery_kw < -IDLE_KW and grid_kw < -IDLE_KW:
        target_soc = max(rule.export_to_soc, floor_soc)
        return (
            "discharge",
            target_soc,
            f"The battery sells down to {percent(target_soc)}, as that pays more now than it would later.",
        )
    if battery_kw > IDLE_KW:
        return "self_consumption", None, "The battery stores the surplus, which is worth more later."
    if battery_kw < -IDLE_KW and cap_kw <= 0:
        return "self_consumption", None, "The battery carries the load, as there is no grid."
    if battery_kw < -IDLE_KW and soc > rule.cover_to_soc:
        return "self_consumption", None, "The battery covers the load, as that is cheaper than importing now."
    if battery_kw < -IDLE_KW:
        return "peak_shaving", floor_soc, f"The battery keeps the import down to {cap}."
    if soc <= floor_soc + SOC_MARGIN and net_kw > 0:
        return "hold", soc, "The battery rests, as it has nothing to spare."
    if rule.cover_to_soc <= battery.soc_min + SOC_MARGIN and rule.store_to_soc >= battery.soc_max - SOC_MARGIN:
        return "self_consumption", None, "The battery rests, as it is full or the site is in balance."
    if math.isfinite(cap_kw) and net_kw > 0:
        return "peak_shaving", floor_soc, f"The battery rests, and saves its energy for any import above {cap}."
    return "hold", soc, "The battery rests, as using it now would gain less than using it later."
