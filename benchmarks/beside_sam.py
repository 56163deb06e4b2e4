"""Run the peak shaving of NREL's System Advisor Model (SAM) on two measured sites, and print its capture.

Usage: python benchmarks/beside_sam.py SHARED_FOLDER BACKTESTS --python SAM_PYTHON [SITE ...]

SAM needs an environment of its own, outside the checkout:

    python -m venv ENV
    ENV/bin/pip install nrel-pysam==7.1.1.post1

SAM_PYTHON is then ENV/bin/python. BACKTESTS/SITE holds summary.json and realised.csv of a gridahead backtest of the
site's period in measured_sites.py. SAM gets the same battery, and its powers are priced as the backtest's are.

Look-behind takes the day before as its forecast of load and solar power. Look-ahead knows them, so it is a check of the
setup and not a peer. Peak shaving does not read the tariff. SAM runs from 1 January, so it enters the period at an SOC
of its own making, which is printed on standard error.
"""

import argparse
import json
import subprocess
import sys
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
from measured_sites import PERIODS

from gridahead.site.clock import day_steps
from gridahead.site.loading import load_site
from gridahead.site.settings import Site

SITES = ["ucsd-music", "ucsd-social"]
FORECASTS = ["look-behind", "look-ahead"]
STRATEGIES = ["day_ahead_only", "plan"]
SOC_TOLERANCE = 0.005
WORKER = Path(__file__).with_name("sam_worker.py")


def read_steps(path: Path, site: Site) -> pd.DataFrame:
    table = pd.read_csv(path, index_col="time")
    return table.set_axis(pd.to_datetime(table.index, utc=True).tz_convert(site.timezone))


def whole_year(site: Site, realised: pd.DataFrame) -> pd.DataFrame:
    """SAM's 365 days. It has no daylight saving, so the year keeps the period's UTC offset and its months align."""
    start = realised.index[0]
    new_year = start - (start.date() - date(start.year, 1, 1))
    times = pd.date_range(new_year, periods=timedelta(days=365) // site.step, freq=site.step)
    powers = realised[["load_kw", "solar_kw"]].combine_first(read_steps(site.folder / "data" / "meter.csv", site))
    return powers.reindex(times).ffill().fillna(0)


def in_window(charge, time_of_day: pd.TimedeltaIndex) -> np.ndarray:
    if charge.is_always:
        return np.ones(len(time_of_day), dtype=bool)
    return (time_of_day >= charge.opens) & (time_of_day < charge.closes)


def cost(site: Site, realised: pd.DataFrame, battery_kw: pd.Series) -> float:
    """Energy, demand charges and wear. Battery power is positive on charge."""
    hours, battery = site.step / timedelta(hours=1), site.battery
    grid_kw = realised.load_kw - realised.solar_kw + battery_kw
    import_kw = grid_kw.clip(lower=0)
    energy = hours * (import_kw * realised.import_price + grid_kw.clip(upper=0) * realised.export_price).sum()
    time_of_day = realised.index - realised.index.normalize()
    demand = sum(
        each.price_per_kw * import_kw[in_window(each, time_of_day)].resample("MS").max().sum()
        for each in site.tariff.demand_charges
    )
    from_cells_kwh = -hours * battery_kw.clip(upper=0).sum() / battery.discharge_efficiency
    return energy + demand + battery.wear.price_per_kwh * from_cells_kwh


def check_pricing(site: Site, realised: pd.DataFrame, strategies: dict) -> None:
    for strategy, battery_kw in {"usual": 0 * realised.battery_kw, "plan": realised.battery_kw}.items():
        priced, reported = cost(site, realised, battery_kw), strategies[strategy]["cost"]["total"]
        if abs(priced - reported) > 0.01:
            raise SystemExit(f"{site.name}: {strategy} costs {priced:.2f} here, but {reported:.2f} in the backtest.")


def check_battery(site: Site, battery_kw: pd.Series, first_soc: float) -> None:
    """SAM's powers must be ones that gridahead's battery can follow."""
    battery = site.battery
    stored_kw = battery_kw * np.where(battery_kw > 0, battery.charge_efficiency, 1 / battery.discharge_efficiency)
    soc = first_soc + stored_kw.cumsum() * (site.step / timedelta(hours=1)) / battery.capacity_kwh
    holds = soc.between(battery.soc_min - SOC_TOLERANCE, battery.soc_max + SOC_TOLERANCE)
    if not (holds & battery_kw.between(-1.005 * battery.max_discharge_kw, 1.005 * battery.max_charge_kw)).all():
        raise SystemExit(f"{site.name}: SAM's powers break the battery's limits, so they would not be comparable.")


def run_sam(python: Path, site: Site, realised: pd.DataFrame, forecast: str) -> pd.Series:
    year = whole_year(site, realised)
    request = {"forecast": forecast, "battery": site.battery.model_dump(mode="json"), **year.to_dict("list")}
    ran = subprocess.run([python, "-I", WORKER], input=json.dumps(request).encode(), stdout=subprocess.PIPE, check=True)
    answer = json.loads(ran.stdout)
    first_soc = answer["soc"][year.index.get_loc(realised.index[0]) - 1]
    print(f"{site.name}, {forecast}: PySAM {answer['version']}, starting at SOC {first_soc:.2f}", file=sys.stderr)
    battery_kw = pd.Series(answer["battery_kw"], year.index)[realised.index]
    check_battery(site, battery_kw, first_soc)
    return battery_kw


def compare(shared: Path, backtests: Path, name: str, python: Path) -> str:
    site, (first, last) = load_site(shared / "data" / "sites" / name), PERIODS[name]
    realised = read_steps(backtests / name / "realised.csv", site)
    if not realised.index.tz_convert("UTC").equals(day_steps(site, first, (last - first).days + 1)):
        raise SystemExit(f"{name}: the backtest must run from {first} to {last}.")
    strategies = json.loads((backtests / name / "summary.json").read_text())["strategies"]
    check_pricing(site, realised, strategies)
    usual, best_saving = strategies["usual"]["cost"]["total"], strategies["perfect_foresight"]["saving_after_wear"]
    captures = []
    for forecast in FORECASTS:
        battery_kw = run_sam(python, site, realised, forecast)
        captures.append((usual - cost(site, realised, battery_kw)) / best_saving)
    captures += [strategies[each]["capture"] for each in STRATEGIES]
    return f"| {name} | {' | '.join(f'{each:.1%}' for each in captures)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shared", type=Path, help="the folder that holds data/sites")
    parser.add_argument("backtests", type=Path, help="the folder that holds a backtest's folder for each site")
    parser.add_argument("sites", nargs="*", default=[], help=f"any of {', '.join(SITES)}; both by default")
    parser.add_argument("--python", type=Path, required=True, help="the interpreter of SAM's environment")
    arguments = parser.parse_intermixed_args()
    if unknown := set(arguments.sites) - set(SITES):
        parser.error(f"no such site: {', '.join(sorted(unknown))}")
    rows = [
        compare(arguments.shared, arguments.backtests, name, arguments.python.absolute())
        for name in arguments.sites or SITES
    ]
    print("| site | SAM look-behind | SAM look-ahead | gridahead day_ahead_only | gridahead plan |")
    print("| --- " * 5 + "|", *rows, sep="\n")


if __name__ == "__main__":
    main()
