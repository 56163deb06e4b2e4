"""A strategy for whole sites as users write them: most keys left at their defaults, and the others at their edges."""

from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from tests.optim.sites import CYCLE_LIFE

DAY = timedelta(days=1)
FIRST_DAYS = [date(2025, 3, 29), date(2025, 5, 31), date(2025, 7, 1), date(2025, 10, 25), date(2025, 12, 30)]
METERS = [
    ("load",),
    ("load",),
    ("load", "battery"),
    ("load", "grid", "battery"),
    ("load", "grid"),
    ("grid",),
    ("grid", "battery"),
]


@dataclass
class WholeSite:
    settings: dict
    first_day: date
    meters: tuple
    truth: pd.DataFrame = field(repr=False)
    """load, and perhaps solar and import_price, every 15 minutes."""


@st.composite
def whole_sites(draw):
    return whole_site(draw(st.integers(0, 2**32)))


@st.composite
def sites_with_whole_tariffs(draw):
    return site_with_whole_tariff(draw(st.integers(0, 2**32)))


def whole_site(seed):
    random = np.random.default_rng(seed)

    def pick(*options):
        return options[random.integers(len(options))]

    def some(chance, **edges):
        return {key: pick(*values) for key, values in edges.items() if random.random() < chance}

    first_day, zone = pick(*FIRST_DAYS), pick("UTC", "Europe/Berlin", "Asia/Kathmandu")
    settings = (
        {"timezone": zone} | some(0.6, step=["60min", "60min", "30min"]) | some(0.15, issue_time=["00:00", "23:00"])
    )
    settings["tariff"] = some(0.8, export=[0, 0.08, 0.5]) | some(
        0.9, **{"import": [0.3, [{"from": "00:00", "to": "05:00", "price": 0.1}, {"price": 0.3}]]}
    )
    if random.random() < 0.5:
        settings["tariff"]["demand_charge"] = {"price_per_kw": pick(0, 15, 15)} | some(
            0.3, peak_so_far_kw=[6, 900], interval=["60min"]
        )
    outage = {"from": f"{first_day}T23:00", "to": f"{first_day + DAY}T01:00"}
    settings["grid"] = some(0.2, max_import_kw=[0, 9], max_export_kw=[0], outages=[[outage]]) | some(
        0.1, connected=[False]
    )
    if random.random() < 0.85:
        wears = [
            {"model": model, "replacement_cost": 3000, "cycle_life": CYCLE_LIFE} for model in ("depth", "rainflow")
        ]
        settings["battery"] = {
            "capacity_kwh": pick(0.1, 10, 10, 400),
            "max_charge_kw": pick(0, 5, 5, 50),
            "max_discharge_kw": pick(0, 5, 5, 50),
        }
        settings["battery"] |= some(
            0.25,
            soc_min=[0, 0.5],
            soc_max=[0.5, 1],
            soc_initial=[0, 1],
            soc_final=[0, 1],
            charge_efficiency=[1, 0.5],
            wear=wears,
        )
    windows = [{"from": "20:00", "to": "06:00"}, {"from": "08:00", "to": "12:00"}, {"from": "00:00", "to": "24:00"}]
    if random.random() < 0.4:
        job = {"name": "job", "power_kw": 3, "duration": pick("1h", "3h")} | pick(*windows)
        settings["shiftable_loads"] = [job | some(0.3, interruptible=[True], in_meter=[True])]
    if random.random() < 0.25:
        settings["sheddable_loads"] = [{"name": "fan", "power_kw": 1, "penalty": pick(0, 0.7, 50)} | pick(*windows)]
    if random.random() < 0.25:
        edges = some(0.3, min_kw=[2, 6], start_cost=[1], min_up=["3h"], min_down=["2h"], initially_on=[True])
        settings["generators"] = [{"name": "set", "max_kw": 6, "price_per_kwh": pick(0.2, 0.6)} | edges]

    times = pd.date_range(
        pd.Timestamp(first_day - 5 * DAY, tz=zone), pd.Timestamp(first_day + 6 * DAY, tz=zone), freq="15min"
    )[:-1]
    hour = times.hour.to_numpy()
    truth = pd.DataFrame({"load": 4 + 4 * (hour >= 17) * (hour < 21) + random.uniform(0, 2, len(times))}, times)
    if random.random() < 0.6:
        truth["solar"] = pick(3, 20) * np.maximum(1 - ((hour - 12) / 5) ** 2, 0) * random.uniform(0.5, 1, len(times))
    if random.random() < 0.3:
        truth["import_price"] = 0.15 + 0.1 * np.cos((hour - 18) / 4) + random.normal(0, 0.06, len(times))
    meters = tuple(name for name in pick(*METERS) if name != "battery" or "battery" in settings)
    return WholeSite(settings, first_day, meters, truth.round(4))


def site_with_whole_tariff(seed):
    """A site whose tariff mixes several kinds of charge, and whose billing period may end on one of its first days."""
    drawn, random = whole_site(seed), np.random.default_rng([seed, 1])

    def pick(*options):
        return options[random.integers(len(options))]

    long_ago = f"{drawn.first_day - 70 * DAY:%Y-%m}"
    charges = [
        {"price_per_kw": 9, "from": "16:00", "to": "21:00", "days": pick("weekday", "mon-sun")},
        {"price_per_kw": 12, "ratchet": {"share": 0.8}, "earlier_peaks_kw": {long_ago: pick(5, 11, 40)}},
        {"price_per_kw_day": 0.4, "floor_kw": pick(0, 8), "months": pick("apr-sep", "oct-mar")},
        {"tiers": [{"up_to_kw": 7, "price_per_kw": pick(0, 20)}, {"price_per_kw": 10}]},
        {"steps": [{"up_to_kw": 8, "price": 20}, {"price": 60}], "top_days": pick(1, 3), "interval": "60min"},
        {"price_per_kw": 80, "span": "year"},
    ]
    blocks = {"blocks": [{pick("up_to_kwh", "up_to_kwh_per_kw"): pick(50, 900)} | {"price": 0.2}, {"price": 0.3}]}
    formula = {"add": [{"from": "06:00", "to": "22:00", "price": 0.06}, {"price": 0.02}], "tax": 0.25}
    tariff = {
        "import": formula
        if "import_price" in drawn.truth
        else pick(blocks, drawn.settings["tariff"].get("import", 0.3)),
        "demand_charges": [charges[index] for index in random.permutation(len(charges))[: random.integers(1, 4)]],
        "billing_day": pick(1, 14, (drawn.first_day + DAY).day),
    }
    change = {"from": str(drawn.first_day + 2 * DAY), "fixed_per_day": 2}
    tariff |= pick({}, {"export": 0.05}, {"net_metering": True})
    tariff |= pick({}, {"fixed_per_day": 1}, {"minimum_per_month": pick(30, 3000)}, {"changes": [change]})
    drawn.settings["tariff"] = tariff
    return drawn
