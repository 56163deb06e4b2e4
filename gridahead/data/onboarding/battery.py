"""A new site's battery: its size as given, and the usual figures of a lithium battery for the rest."""

from typing import Any

import numpy as np
import pandas as pd

from gridahead.common.errors import InputError
from gridahead.data.onboarding.proposal import Proposed
from gridahead.data.onboarding.questions import Questions, WrongAnswerError, number
from gridahead.site.energy_prices import Priced
from gridahead.site.settings import Site
from gridahead.site.values import HOUR
from gridahead.tariffs.energy import period_positions

USUAL = {"soc_min": "10%", "soc_max": "95%", "charge_efficiency": "95%", "discharge_efficiency": "95%"}
# Cells at 200 a kWh that last 6,000 cycles wear by 0.033 a kWh, where power costs about 0.30. As a share of the price
# of power, the figure needs no exchange rate.
WEAR_SHARE_OF_PRICE = 0.1


def battery_size(battery_kwh: float | None, battery_kw: float | None, questions: Questions) -> dict[str, Any]:
    """The settings of its energy and power; none if there is no battery."""
    if battery_kwh is None:
        question = "How many kWh does the battery hold? Give a number, or nothing if there is no battery."
        battery_kwh = questions.value(question, lambda typed: number(typed, least=0))
    if not battery_kwh and battery_kw is None:
        return {}
    if battery_kwh and battery_kw is None:
        proposal = f"{battery_kwh / 2:.10g}"
        battery_kw = questions.value("How many kW can it charge and discharge?", _power_kw, proposal, optional=False)
    if battery_kwh is None or battery_kw is None:
        raise InputError("A battery needs both its energy and its power. Give --battery-kwh and --battery-kw.")
    return {"capacity_kwh": battery_kwh, "max_charge_kw": battery_kw, "max_discharge_kw": battery_kw}


def _power_kw(typed: str) -> float:
    if not (power_kw := number(typed, least=0)):
        raise WrongAnswerError("A battery's power is above 0.")
    return power_kw


def battery_details(
    site: Site, prices: Proposed | None, wear_per_kwh: float | None
) -> tuple[dict[str, Any], dict[str, str]]:
    """Its limits, efficiencies and wear; and by key, the grounds of each that is assumed."""
    details: dict[str, Any] = dict(USUAL)
    assumed = dict.fromkeys(USUAL, "usual for a lithium battery")
    if wear_per_kwh is None and (price := _mean_price(site, prices)):
        wear_per_kwh = float(f"{WEAR_SHARE_OF_PRICE * price:.2g}")
        assumed["wear"] = (
            f"{WEAR_SHARE_OF_PRICE:.0%} of the mean import price; yours is the battery's price / (its kWh x its cycles)"
        )
    if wear_per_kwh is not None:
        details["wear"] = {"model": "throughput", "price_per_kwh": wear_per_kwh}
    return details, assumed


def _mean_price(site: Site, prices: Proposed | None) -> float:
    """Of a kWh from the grid, over time. Zero if no price is known."""
    if periods := site.tariff.versions[-1][1].import_periods:
        hours = pd.date_range("2024-01-01", "2025-01-01", freq=HOUR, tz=site.timezone, inclusive="left")
        by_period = np.abs([_first_price(period) for period in periods])
        return float(by_period[period_positions(site, periods, hours, HOUR, 1)].mean())
    values = prices.found.readings.value if prices and prices.found else np.zeros(0)
    return float(np.nanmean(np.abs(values))) if np.isfinite(values).any() else 0.0


def _first_price(priced: Priced) -> float:
    return _first_price(priced.blocks[0]) if priced.blocks else priced.price or 0.0
