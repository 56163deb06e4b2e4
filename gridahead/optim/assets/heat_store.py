"""A heat store as a store with a draw, which is filled by a heater or a heat pump."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats
from gridahead.common.errors import InputError
from gridahead.optim.assets.store import Duty, Store
from gridahead.site.periods import PowerPeriod
from gridahead.site.settings import Site
from gridahead.site.stores import CopPoint, DrawPoint, HeatStore
from gridahead.tariffs.energy import mean_of_parts, values_by_part


def cop_column(heat: HeatStore) -> str:
    return f"cop_{heat.name}"


def margin_column(heat: HeatStore) -> str:
    return f"margin_{heat.name}_kwh"


def heat_store(site: Site, heat: HeatStore, inputs: pd.DataFrame, step: timedelta, level: float | None) -> Store:
    """Where `inputs` has a value for its draw or its COP, that takes the place of site.yaml's."""

    def given_or(column: str, stated: Floats) -> Floats:
        given = inputs[column].to_numpy(float) if column in inputs else stated
        return np.where(np.isnan(given), stated, given)

    periods = [each for each in heat.draw_kw if isinstance(each, PowerPeriod)]
    draw_kw = mean_of_parts(values_by_part(site, periods, "kw", pd.DatetimeIndex(inputs.index), step))
    if points := [each for each in heat.draw_kw if isinstance(each, DrawPoint)]:
        draw_kw = _on_curve(inputs, points, "kw")
    cop = _on_curve(inputs, list(heat.cop), "cop") if isinstance(heat.cop, tuple) else np.full(len(inputs), heat.cop)
    draw_kw, cop = given_or(heat.draw_column, draw_kw), given_or(cop_column(heat), cop)
    if np.isnan(draw_kw + cop).any():
        raise InputError(
            f'site.yaml: the heat store "{heat.name}" follows the outdoor temperature, and none is known. '
            "Add data.weather_forecast.temperature, or for `solve` a temperature column."
        )
    margin_soc = np.minimum(given_or(margin_column(heat), np.zeros(len(inputs))) / heat.usable_kwh, 1)
    return Store(
        name=heat.key,
        label=f'the heat store "{heat.name}"',
        level_column=heat.level_column,
        capacity_kwh=heat.usable_kwh,
        max_charge_kw=heat.max_power_kw,
        min_charge_kw=heat.min_power_kw,
        max_discharge_kw=0.0,
        standing_loss_per_day=heat.standing_loss_per_day,
        soc_initial=heat.level_initial if level is None else level,
        soc_final=heat.level_initial,
        usual_soc=heat.level_initial,
        duty=replace(Duty.none(len(inputs)), cop=cop, draw_kw=draw_kw, margin_soc=margin_soc),
        duty_columns=((heat.draw_column, "draw_kw"), (cop_column(heat), "cop")),
    )


def _on_curve(inputs: pd.DataFrame, points: list[DrawPoint] | list[CopPoint], key: str) -> Floats:
    """On straight lines between the points, and level beyond them. NaN where the temperature is not known."""
    temperature = inputs["temperature"].to_numpy(float) if "temperature" in inputs else np.full(len(inputs), np.nan)
    values = [getattr(each, key) for each in points]
    return np.asarray(np.interp(temperature, [each.temperature for each in points], values))
