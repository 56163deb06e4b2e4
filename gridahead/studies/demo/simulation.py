"""Four months of a tropical campus: what its meters, its weather station and a forecaster would have written.

Clouds and temperature are those of Miami's summer in the TMY2 year that pvlib ships (NREL), put under Colombo's sun.
"""

import datetime
from functools import lru_cache
from importlib.resources import files

import numpy as np
import pandas as pd
import pvlib

from gridahead.common.arrays import Floats
from gridahead.site.holidays import is_holiday
from gridahead.site.values import DAY, HOUR, MINUTE

TIMEZONE, COUNTRY, LATITUDE, LONGITUDE = "Asia/Colombo", "LK", 6.797, 79.901
HISTORY_DAYS = 122
FIRST_WEATHER_DAY = 121  # of the weather year: 2 May
STEP = 5 * MINUTE
STEPS_PER_HOUR = HOUR // STEP
ARRAY_KW, INVERTER_KW = 420, 370


def simulate(day: datetime.date) -> dict[str, pd.DataFrame]:
    """Measurements up to 22:00 before `day`, and hourly forecasts to its end."""
    chance = np.random.default_rng(0)
    meters, station, forecast = _up_to_the_end_of(day, chance)
    measured = meters.index < meters.index[-1] + STEP - DAY - 2 * HOUR
    return {
        "meters": _with_meter_faults(chance, _with_gaps(chance, meters[measured])),
        "station": _with_gaps(chance, station[measured]),
        "forecast": forecast.resample(HOUR).mean(),
    }


@lru_cache(maxsize=1)
def day_as_it_comes(day: datetime.date) -> pd.DataFrame:
    """The load and solar of the day that `simulate` only forecasts."""
    return _up_to_the_end_of(day, np.random.default_rng(0))[0].iloc[-24 * STEPS_PER_HOUR :]


def _up_to_the_end_of(day: datetime.date, chance: np.random.Generator) -> list[pd.DataFrame]:
    times = pd.date_range(day - HISTORY_DAYS * DAY, day + DAY, freq=STEP, tz=TIMEZONE, inclusive="left")
    clear_sky = _clear_sky(times)
    clearness, temperature = _weather_year(len(times))

    # Broken cloud flickers; a clear or an overcast sky does not.
    flicker = 0.9 * clearness * (1 - np.minimum(clearness, 0.97)) * _wander(chance, len(times), 0.25)
    irradiance = clear_sky * np.clip(clearness + flicker, 0.03, 1.2)
    meters = {"load_kw": _load_kw(chance, times, temperature), "solar_kw": _solar_kw(chance, irradiance, temperature)}
    station = {"irradiance": irradiance, "temperature": temperature + 0.2 * _wander(chance, len(times), 0.5)}

    # A forecast misses the passing clouds, and is wrong for hours on end.
    expected = pd.Series(clearness).rolling(4 * STEPS_PER_HOUR, center=True, min_periods=1).mean().to_numpy()
    forecast = {
        "irradiance": clear_sky * np.clip(expected + 0.09 * _wander(chance, len(times), 8), 0.05, 1.05),
        "temperature": temperature + 0.9 * _wander(chance, len(times), 12),
    }
    return [pd.DataFrame(columns, times) for columns in (meters, station, forecast)]


def _clear_sky(times: pd.DatetimeIndex) -> Floats:
    sun = pvlib.solarposition.ephemeris(times + STEP / 2, LATITUDE, LONGITUDE)
    return np.asarray(pvlib.clearsky.haurwitz(sun["apparent_zenith"])["ghi"])


def _weather_year(steps: int) -> tuple[Floats, Floats]:
    """The share of clear-sky light that gets through, and the temperature in °C."""
    year, _ = pvlib.iotools.read_tmy2(str(files("pvlib") / "data" / "12839.tm2"))
    hours = np.arange(len(year)) + 0.5
    wanted = FIRST_WEATHER_DAY * 24 + (np.arange(steps) + 0.5) / STEPS_PER_HOUR
    lit = year["ETR"].to_numpy() > 150
    clearness = (year["GHI"] / year["ETR"]).to_numpy()[lit] / 0.75  # a clear sky passes three quarters
    return np.interp(wanted, hours[lit], np.minimum(clearness, 1)), np.interp(wanted, hours, year["DryBulb"] / 10)


def _wander(chance: np.random.Generator, steps: int, memory_hours: float) -> Floats:
    """Noise of unit spread that remembers its past."""
    smoothed = pd.Series(chance.normal(size=2 * steps)).ewm(halflife=memory_hours * STEPS_PER_HOUR).mean()
    settled = smoothed.to_numpy()[steps:]
    return np.asarray(settled / settled.std())


def _load_kw(chance: np.random.Generator, times: pd.DatetimeIndex, temperature: Floats) -> Floats:
    """Halls of residence, teaching, and the cooling that both need. The flexible loads have their own meters."""
    hour = np.asarray(times.hour + times.minute / 60)
    closed = is_holiday(times, COUNTRY) | (times.day_of_week == 6)
    attendance = np.where(closed, 0.2, np.where(times.day_of_week == 5, 0.45, 1.0))
    teaching = attendance * np.interp(hour, [6.5, 9, 11.5, 12.5, 14, 16, 18.5], [0, 0.92, 1, 0.84, 1, 0.88, 0])
    living = np.interp(hour, [0, 4.5, 6.5, 9, 16.5, 19, 21.5, 24], [0.2, 0, 0.55, 0.15, 0.3, 1, 0.85, 0.2])
    felt = pd.Series(temperature).ewm(halflife=1.5 * STEPS_PER_HOUR).mean().to_numpy()  # buildings warm slowly
    cooling_kw = np.maximum(felt - 23, 0) * (2.5 + 13 * teaching + 3 * living)
    noise = sum(size * _wander(chance, len(times), hours) for size, hours in ((0.03, 36), (0.03, 1.5), (0.015, 0.05)))
    return np.asarray((85 + 170 * teaching + 75 * living + cooling_kw) * (1 + noise))


def _solar_kw(chance: np.random.Generator, irradiance: Floats, temperature: Floats) -> Floats:
    cell_temperature = pvlib.temperature.faiman(irradiance, temperature)
    direct_kw = pvlib.pvsystem.pvwatts_dc(irradiance, cell_temperature, ARRAY_KW, -0.004)
    soiling = 0.93 + 0.015 * _wander(chance, len(irradiance), 100)
    return np.asarray(np.minimum(direct_kw * soiling * chance.normal(1, 0.02, len(irradiance)), INVERTER_KW))


def _with_gaps(chance: np.random.Generator, table: pd.DataFrame) -> pd.DataFrame:
    """A logger drops out for minutes now and then, and once for most of a day."""
    logged = np.ones(len(table), bool)
    for hours in (0.1, 0.25, 0.25, 0.5, 1, 3, 14):
        first = chance.integers(1, len(table) - 7 * 24 * STEPS_PER_HOUR)
        logged[first : first + round(hours * STEPS_PER_HOUR)] = False
    return table[logged]


def _with_meter_faults(chance: np.random.Generator, meters: pd.DataFrame) -> pd.DataFrame:
    """Two impossible spikes, and five hours for which the load meter is stuck."""
    load_kw = meters["load_kw"].to_numpy(copy=True)
    *spikes, stuck = chance.integers(1, len(meters) - 7 * 24 * STEPS_PER_HOUR, 3)
    load_kw[spikes] = 6553.5
    load_kw[stuck : stuck + 5 * STEPS_PER_HOUR] = load_kw[stuck]
    return meters.assign(load_kw=load_kw)
