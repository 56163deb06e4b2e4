"""The site with each size of battery in place of its own."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeVar

from gridahead.common.formats import percent, quantity
from gridahead.site.settings import Site
from gridahead.site.stores import Battery

ASSUMED_HOURS = 2.0
AnyBattery = TypeVar("AnyBattery", bound=Battery)


@dataclass(frozen=True, order=True)
class Size:
    kwh: float
    kw: float
    """The higher of the powers of charge and discharge."""

    def __str__(self) -> str:
        return f"{quantity(self.kwh, 'kWh')} / {quantity(self.kw, 'kW')}"


def present_size(site: Site) -> Size:
    """Of all its batteries together; zero without any."""
    batteries = site.every_battery
    charge_kw, discharge_kw = (
        sum(each.max_charge_kw for each in batteries),
        sum(each.max_discharge_kw for each in batteries),
    )
    return Size(sum(each.capacity_kwh for each in batteries), max(charge_kw, discharge_kw))


def usual_kw(site: Site, kwh: float) -> float:
    """The power that goes with a capacity, at the ratio of the site's battery."""
    present = present_size(site)
    return kwh * present.kw / present.kwh if present.kw else kwh / ASSUMED_HOURS


def without_battery(site: Site) -> Site:
    """Its `data` stays as it is, so it is fit for planning and not for reading meters."""
    return site.model_copy(update={"battery": None, "batteries": ()})


def with_size(site: Site, size: Size) -> Site:
    """Several batteries keep their shares of the energy and of the power."""
    if not site.every_battery:
        new = Battery(capacity_kwh=size.kwh, max_charge_kw=size.kw, max_discharge_kw=size.kw)
        return site.model_copy(update={"battery": new})
    present = present_size(site)
    battery = _scaled(site.battery, present, size) if site.battery else None
    return site.model_copy(
        update={"battery": battery, "batteries": tuple(_scaled(each, present, size) for each in site.batteries)}
    )


def _scaled(battery: AnyBattery, present: Size, size: Size) -> AnyBattery:
    """A hybrid inverter is the solar's too, so it keeps its size."""
    share, wear = battery.capacity_kwh / present.kwh, battery.wear
    powers_kw = {
        key: size.kw * (getattr(battery, key) / present.kw if present.kw else share)
        for key in ("max_charge_kw", "max_discharge_kw")
    }
    if wear and wear.replacement_cost:
        wear = wear.model_copy(update={"replacement_cost": wear.replacement_cost * size.kwh / present.kwh})
    return battery.model_copy(update={"capacity_kwh": size.kwh * share, "wear": wear, **powers_kw})


def battery_assumptions(site: Site, *, has_powers: bool) -> Iterator[str]:
    """What was taken for granted about the batteries that were tried."""
    present = present_size(site)
    if not site.every_battery:
        new = Battery(capacity_kwh=1, max_charge_kw=1, max_discharge_kw=1)
        yield (
            f"The site has no battery, so each is assumed to be {percent(new.charge_efficiency)} efficient each way "
            "and usable from empty to full. Add a `battery` of any size to site.yaml to state your own."
        )
    else:
        own = f"{len(site.batteries)} batteries, in their proportions" if len(site.batteries) > 1 else "battery"
        yield f"Each size takes the place of the site's {own} ({present}), and has the other settings of site.yaml."
    if not has_powers and present.kw:
        yield f"Each has the site's ratio of energy to power, {quantity(present.kwh / present.kw, 'h')}. --kw sets it."
    elif not has_powers:
        yield f"Each is assumed to be a battery of {ASSUMED_HOURS:g} hours. --kw sets the power."
    if inverter_kw := min((each.inverter_kw for each in site.every_battery if each.inverter_kw), default=None):
        yield f"The hybrid inverter stays at {quantity(inverter_kw, 'kW')} for every size, and limits its power."
    if not all(each.wear for each in site.every_battery) or not site.every_battery:
        yield "With no `wear` in site.yaml, the plans cycle the battery for any gain, however small."
