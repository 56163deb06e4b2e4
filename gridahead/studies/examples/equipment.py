"""Two made-up sites with real kinds of equipment: a home and a depot."""

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats
from gridahead.studies.examples.parts import Files

HOME = """\
# A home with a hybrid inverter, a car and a hot-water tank. All numbers are made up.
name: home
timezone: Europe/Berlin
currency: EUR
step: 15min

tariff:
  import:
    - {from: "00:00", to: "05:00", price: 0.18}
    - {from: "17:00", to: "21:00", price: 0.42}
    - {price: 0.3}
  export: 0.08

grid: {max_import_kw: 11}

battery:
  capacity_kwh: 10
  max_charge_kw: 5
  max_discharge_kw: 5
  soc_min: 5%
  inverter_kw: 5            # the 7 kW array and the battery share it
  grid_charging: false
  reserve: 20%              # for a power cut
  wear: {model: throughput, price_per_kwh: 0.04}

vehicles:                   # Tuesday's is the one night that the inputs hold whole
  - {name: car, capacity_kwh: 60, max_charge_kw: 11, min_charge_kw: 4.1, charge_efficiency: 0.92,
     from: "18:00", to: "07:00", days: tue, arrival_soc: 45%, departure_soc: 80%}

heat_stores:
  - name: tank
    litres: 270
    min_temperature: 40
    max_temperature: 62
    max_power_kw: 0.9
    cop: 3
    standing_loss_per_day: 15%
    draw_kw: [{from: "06:30", to: "07:30", kw: 3}, {from: "19:00", to: "21:00", kw: 2}, {kw: 0.1}]
"""

DEPOT = """\
# A depot of vans with a battery, a demand charge and one demand-response event. All numbers are made up.
name: depot
timezone: Europe/Berlin
currency: EUR
step: 15min

tariff:
  import: [{from: "07:00", to: "21:00", price: 0.26}, {price: 0.16}]
  export: 0.06
  demand_charge: {price_per_kw: 11, peak_so_far_kw: 60}

grid: {max_import_kw: 250}

battery:
  capacity_kwh: 200
  max_charge_kw: 100
  max_discharge_kw: 100
  soc_min: 10%
  wear: {model: throughput, price_per_kwh: 0.04}

events:
  - {from: "2025-06-10T18:00", to: "2025-06-10T20:00", baseline_kw: 60, reward_per_kwh: 0.5}

vehicles:                   # Tuesday's is the one night that the inputs hold whole
"""
VANS = 12
TIMES = pd.date_range("2025-06-10", periods=192, freq="15min", name="time")
HOURS = np.asarray(TIMES.hour + TIMES.minute / 60)
SUN = np.maximum(np.sin((HOURS - 5.5) / 15.5 * np.pi), 0) ** 2 * np.where(TIMES.day == 10, 1.0, 0.7)


def home_files() -> Files:
    return _files(HOME, 0.3 + 0.9 * _bump(7.5, 1) + 1.8 * _bump(19, 2), 7 * SUN)


def depot_files() -> Files:
    vans = [
        f"  - {{name: van {number + 1}, capacity_kwh: 80, max_charge_kw: 22, min_charge_kw: 4.1, "
        f'from: "{16 + number % 4}:00", to: "0{5 + number % 3}:30",\n'
        f"     days: tue, arrival_soc: {25 + 5 * (number % 5)}%, departure_soc: 90%}}\n"
        for number in range(VANS)
    ]
    return _files(DEPOT + "".join(vans), 20 + 45 * _bump(12, 5), 80 * SUN)


def _bump(at_hour: float, width_hours: float) -> Floats:
    return np.asarray(np.exp(-(((HOURS - at_hour) / width_hours) ** 2)))


def _files(site: str, load_kw: Floats, solar_kw: Floats) -> Files:
    inputs = pd.DataFrame({"load_kw": load_kw, "solar_kw": solar_kw}, TIMES).round(3)
    return {"site.yaml": site, "inputs.csv": inputs.to_csv(date_format="%Y-%m-%dT%H:%M", lineterminator="\n")}
