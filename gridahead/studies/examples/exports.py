"""Files like those that a meter portal and a weather service give out, for the tutorial. They are the demo campus's."""

import datetime
from zoneinfo import ZoneInfo

import pandas as pd

from gridahead.site.values import DAY, HOUR, MINUTE
from gridahead.studies.demo.simulation import TIMEZONE, simulate
from gridahead.studies.examples.parts import Files

TUTORIAL_DAY = datetime.date(2025, 9, 24)
RECENT = 28 * DAY
METER_STEP = 15 * MINUTE
METER_HEADINGS = {"load_kw": "Consumption (kWh)", "solar_kw": "PV generation (kWh)"}
WEATHER_HEADINGS = {"irradiance": "Irradiance (W/m2)", "temperature": "Temperature (C)"}
ABOUT = "README.txt"
ABOUT_TEXT = """\
These files are simulated, for gridahead's tutorial. They are of a campus near Colombo, with times in Asia/Colombo.

meter.csv             consumption and solar generation, in kWh for each 15 minutes, with gaps and faults
weather-forecast.csv  hourly irradiance and temperature, as forecast the evening before
recent/               the same for the four weeks up to when they were written
"""


def export_files() -> Files:
    """Four months up to a fixed day, which give everyone the same results; and the weeks up to now, to go live with."""
    now = pd.Timestamp.now(ZoneInfo(TIMEZONE))
    past, recent = simulate(TUTORIAL_DAY), simulate(now.date() + DAY)
    since, until = now.normalize() - RECENT, now.floor(METER_STEP)
    recent_meters = recent["meters"].loc[since:]
    return {
        ABOUT: ABOUT_TEXT,
        "meter.csv": _meter_csv(past["meters"]),
        "weather-forecast.csv": _csv(past["forecast"], WEATHER_HEADINGS),
        f"recent/meter-{now.date()}.csv": _meter_csv(recent_meters[recent_meters.index < until]),
        f"recent/weather-forecast-{now.date()}.csv": _csv(recent["forecast"].loc[since:], WEATHER_HEADINGS),
    }


def _meter_csv(power_kw: pd.DataFrame) -> str:
    energy_kwh = power_kw.resample(METER_STEP).mean().dropna() * (METER_STEP / HOUR)
    return _csv(energy_kwh, METER_HEADINGS)


def _csv(table: pd.DataFrame, headings: dict[str, str]) -> str:
    local = table.tz_localize(None).rename_axis("Time").rename(columns=headings)
    return local.to_csv(float_format="%.2f", date_format="%Y-%m-%d %H:%M", lineterminator="\n")
