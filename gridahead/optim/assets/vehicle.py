"""A vehicle as a store that is there for its visits."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import pandas as pd

from gridahead.common.errors import InputError
from gridahead.optim.assets.store import Duty, Store
from gridahead.optim.assets.wear import wear_of
from gridahead.optim.assets.windows import occurrences
from gridahead.site.settings import Site
from gridahead.site.stores import Vehicle
from gridahead.site.values import DAY


@dataclass(frozen=True)
class Plug:
    """A reading of whether a vehicle is plugged in. It holds until the next departure that site.yaml gives."""

    is_in: bool
    at: pd.Timestamp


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
    visits = [each for each in occurrences(site, vehicle, times, step) if each.steps_left]
    if plug and is_of_the_visit(site, vehicle, plug.at, times[0]):
        if plug.is_in:
            end = visits.pop(0).end_step if visits else 0
            duty.present[:end], duty.due_soc[end - 1 : end] = True, vehicle.departure_soc
        elif visits and visits[0].opens <= plug.at:
            del visits[0]
    for visit in visits:
        if visit.first_step >= 0:
            duty.arrival_soc[visit.first_step] = vehicle.arrival_soc
        elif with_open_visit:
            initial += max(vehicle.departure_soc - vehicle.arrival_soc, 0) * (1 - visit.share_left)
        else:
            continue
        duty.present[visit.window], duty.due_soc[visit.end_step - 1] = True, vehicle.departure_soc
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
    times = pd.date_range(start - steps_back * site.step, start + 8 * DAY, freq=site.step)
    if (visit := next(occurrences(site, vehicle, times, site.step), None)) is None:
        return False
    return visit.end_step > steps_back and (early_by is None or visit.opens - at <= early_by)
