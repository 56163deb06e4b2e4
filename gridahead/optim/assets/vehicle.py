"""A vehicle as a store that is there for its visits."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import pandas as pd

from gridahead.common.errors import InputError
from gridahead.optim.assets.store import Duty, Store
from gridahead.optim.assets.wear import wear_of
from gridahead.optim.assets.windows import Occurrence, occurrences
from gridahead.site.clock import moment_instant
from gridahead.site.settings import Site
from gridahead.site.stores import Vehicle
from gridahead.site.values import DAY

LONGEST_STAY = 8 * DAY
LEAST_DUE_SOC = 1e-9  # a level that is due also marks the visit's end


@dataclass(frozen=True)
class Plug:
    """A reading of whether a vehicle is plugged in. It holds until the next departure that site.yaml gives."""

    is_in: bool
    at: pd.Timestamp


@dataclass(frozen=True)
class _Visit(Occurrence):
    due_soc: float


def visits_of(site: Site, vehicle: Vehicle, times: pd.DatetimeIndex, step: timedelta) -> Iterator[_Visit]:
    """Those that end within the steps. One of `departures` ends the visit that began last before it."""
    ends = [((moment_instant(each.at, site.timezone) - times[0]) // step, each.soc) for each in vehicle.departures]
    margin = LONGEST_STAY // step
    if not (ends := [(end, soc) for end, soc in ends if -margin < end < len(times) + margin]):
        yield from (
            _Visit(**vars(each), due_soc=vehicle.departure_soc) for each in occurrences(site, vehicle, times, step)
        )
        return
    wider = pd.date_range(times[0] - margin * step, periods=len(times) + 2 * margin, freq=step)
    visits = [
        _Visit(each.day, each.opens, each.first_step - margin, each.end_step - margin, vehicle.departure_soc)
        for each in occurrences(site, vehicle, wider, step)
    ]
    for end, soc in ends:
        if (at := sum(each.first_step < end for each in visits) - 1) >= 0:
            due_soc = vehicle.departure_soc if soc is None else min(max(soc, LEAST_DUE_SOC), vehicle.soc_max)
            visits[at] = replace(visits[at], end_step=end, due_soc=due_soc)
    yield from (each for each in visits if 0 < each.end_step <= len(times))


def vehicle_store(
    site: Site,
    vehicle: Vehicle,
    times: pd.DatetimeIndex,
    step: timedelta,
    soc: float | None,
    plug: Plug | None,
    *,
    with_open_visit: bool,
) -> Store:
    """`soc` is for the first visit. Without it, a visit that is open owes its share of the charge."""
    if misfit := vehicle.misfit(step):
        raise InputError(f"site.yaml: {misfit}")
    duty, initial = Duty.none(len(times)), vehicle.arrival_soc
    duty.present[:] = False
    visits = [each for each in visits_of(site, vehicle, times, step) if each.steps_left]
    if plug and is_of_the_visit(site, vehicle, plug.at, times[0]):
        if plug.is_in:
            for visit in visits[:1]:
                duty.present[: visit.end_step], duty.due_soc[visit.end_step - 1] = True, visit.due_soc
            del visits[:1]
        elif visits and visits[0].opens <= plug.at:
            del visits[0]
    for visit in visits:
        if visit.first_step >= 0:
            duty.arrival_soc[visit.first_step] = vehicle.arrival_soc
        elif with_open_visit:
            initial += max(vehicle.departure_soc - vehicle.arrival_soc, 0) * (1 - visit.share_left)
        else:
            continue
        duty.present[visit.window], duty.due_soc[visit.end_step - 1] = True, visit.due_soc
    if soc is not None and duty.present.any():
        first = int(np.argmax(duty.present))
        duty.arrival_soc[first] = np.nan if np.isnan(duty.arrival_soc[first]) else soc
    limits = {"capacity_kwh", "max_charge_kw", "min_charge_kw", "max_discharge_kw", "soc_min", "soc_max"}
    return Store(
        name=vehicle.key,
        label=f'the vehicle "{vehicle.name}"',
        level_column=vehicle.level_column,
        **vehicle.model_dump(include=limits | {"charge_efficiency", "discharge_efficiency"}),
        soc_initial=initial if soc is None else soc,
        soc_final=0.0,
        usual_soc=vehicle.departure_soc,
        wear=wear_of(vehicle),
        duty=duty,
    )


def is_of_the_visit(
    site: Site, vehicle: Vehicle, at: pd.Timestamp, start: pd.Timestamp, early_by: timedelta | None = None
) -> bool:
    """Whether what was seen `at` an instant belongs to the visit that is open at the step `start`, or comes next.

    It may have been seen `early_by` so much before that visit opens.
    """
    steps_back = max(-((at - start) // pd.Timedelta(site.step)), 0)
    times = pd.date_range(start - steps_back * site.step, start + LONGEST_STAY, freq=site.step)
    if (visit := next(visits_of(site, vehicle, times, site.step), None)) is None:
        return False
    return visit.end_step > steps_back and (early_by is None or visit.opens - at <= early_by)
