"""One step of the rule: from the SOC and the net load to the battery's power. It runs plain, or compiled."""

from typing import NamedTuple

from gridahead.optim.compiled import inlined


class Thresholds(NamedTuple):
    charge_to_soc: float  # charge from the grid up to here, within the import cap
    store_to_soc: float  # store surplus up to here, and export the rest
    ceiling_soc: float  # store surplus beyond the export cap up to here, and curtail the rest
    export_to_soc: float  # discharge into the grid down to here, within the export cap
    cover_to_soc: float  # cover the load down to here, and import the rest
    reserve_soc: float  # cover load beyond the import cap down to here
    import_cap_kw: float
    export_cap_kw: float
    peak_soc: float  # what the coming peak needs; the import cap rises under it, and falls above it
    give_way_kw: float  # by how much, for the whole range of SOC from 0 to 1
    load_share: float  # the cap also moves by this share of the net load's distance from it
    lowest_cap_kw: float
    highest_cap_kw: float


class BatteryLimits(NamedTuple):
    capacity_kwh: float
    max_charge_kw: float
    max_discharge_kw: float
    charge_efficiency: float
    discharge_efficiency: float


def keeping(rule: Thresholds, soc: float) -> Thresholds:
    """The rule that charges to this SOC within its caps, and stays there. Only a site with no grid draws on it."""
    floors = ["charge_to_soc", "store_to_soc", "ceiling_soc", "export_to_soc"]
    floors += ["cover_to_soc", "reserve_soc"] if rule.import_cap_kw > 0 else []
    return rule._replace(**{name: max(getattr(rule, name), soc) for name in floors})


@inlined
def present_cap_kw(rule: Thresholds, soc: float, net_kw: float) -> float:
    """The import cap once it has given way to the SOC and the load."""
    if rule.lowest_cap_kw >= rule.highest_cap_kw:
        return rule.highest_cap_kw
    # An SOC that reads under the reserve is merely empty. It must not lift the cap so far that the battery charges.
    rise_kw = rule.give_way_kw * (rule.peak_soc - max(soc, rule.reserve_soc)) + rule.load_share * (
        net_kw - rule.import_cap_kw
    )
    return min(max(rule.import_cap_kw + rise_kw, rule.lowest_cap_kw), rule.highest_cap_kw)


@inlined
def power_kw(
    rule: Thresholds,
    battery: BatteryLimits,
    hours: float,
    soc: float,
    net_kw: float,
    unclipped_kw: float,
    most_kw: float,
) -> float:
    """Positive on charge. Held for `hours`, it passes no threshold.

    Under `unclipped_kw` a hybrid inverter clips solar, and `most_kw` is what the battery may take.
    """
    cap_kw = present_cap_kw(rule, soc, net_kw)
    filling_kw = battery.capacity_kwh / hours / battery.charge_efficiency
    from_grid_kw = min((rule.charge_to_soc - soc) * filling_kw, cap_kw - net_kw)
    surplus_kw = min((rule.store_to_soc - soc) * filling_kw, -net_kw)
    unsold_kw = min((rule.ceiling_soc - soc) * filling_kw, max(-net_kw - rule.export_cap_kw, unclipped_kw))
    charge_kw = max(from_grid_kw, max(surplus_kw, unsold_kw))
    if charge_kw > 1e-9:
        return min(charge_kw, min(battery.max_charge_kw, most_kw))
    emptying_kw = battery.capacity_kwh / hours * battery.discharge_efficiency
    to_grid_kw = min((soc - rule.export_to_soc) * emptying_kw, net_kw + rule.export_cap_kw)
    load_kw = min((soc - rule.cover_to_soc) * emptying_kw, net_kw)
    peak_kw = min((soc - rule.reserve_soc) * emptying_kw, net_kw - cap_kw)
    discharge_kw = min(max(to_grid_kw, max(load_kw, peak_kw)), -unclipped_kw)
    return -min(discharge_kw, battery.max_discharge_kw) if discharge_kw > 1e-9 else 0.0


@inlined
def soc_after(battery: BatteryLimits, hours: float, soc: float, battery_kw: float) -> float:
    cells_kw = battery_kw * battery.charge_efficiency if battery_kw > 0 else battery_kw / battery.discharge_efficiency
    return soc + cells_kw * hours / battery.capacity_kwh
