"""Make stored-site-06ef464.tar.xz, and record beside it what that release answers on the site.

Run it with the released version (commit 06ef464) installed, never with a later one:

    python tests/promises/make_stored_site.py /tmp/site

The folder must not exist, and is removed afterwards. MLflow stores its path, so choose one that says nothing of you.
If a test fails on the archive, mend the code: users cannot make their sites again.

All data is invented. The load is 10 kW, and 30 kW from 18:00 to 19:00. From 1 September a lossless battery moves
10 kWh from 03:00 to that hour. At a flat energy price and 20 per kW that saves 200, all on the first day.
"""

import json
import os
import shutil
import sys
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
from fastapi.testclient import TestClient

import gridahead
from gridahead.service.served import Service
from gridahead.service.web.app import create_app

HERE = Path(__file__).parent
ZONE = "Europe/Berlin"
SETTINGS = f"""\
name: bakery
timezone: {ZONE}
currency: EUR
step: 60min
tariff:
  import: 0.3
  demand_charge: {{price_per_kw: 20}}
battery: {{capacity_kwh: 40, max_charge_kw: 10, max_discharge_kw: 10, charge_efficiency: 1, discharge_efficiency: 1}}
data:
  load: {{path: data/meter.csv, column: load, unit: kW}}
  battery: {{path: data/meter.csv, column: battery, unit: kW}}
"""
TUNED = {
    ("forecast", "load"): {"trees": 60, "leaves": 6, "min_leaf_rows": 20},
    ("optimiser", "ga"): {"population": 2, "patience": 2},
    ("optimiser", "planning"): {"spread": 2.0, "days_beyond": 1, "peak_doubt": 0.5},
}


def local(text):
    return pd.Timestamp(text, tz=ZONE)


def meters():
    times = pd.date_range("2025-08-04", "2025-09-08", freq="1h", tz=ZONE, inclusive="left", name="time")
    charging, peak = times.hour == 3, times.hour == 18
    # With a flat load every model gives one forecast. The pattern keeps clear of the two hours that set the bill.
    at_work = (times.day_of_week < 5) & (times.hour >= 8) & (times.hour < 16)
    pattern_kw = 2 * at_work + np.random.default_rng(0).uniform(-1, 1, len(times))
    load_kw = np.select([charging, peak], [10, 30], 10 + pattern_kw)
    battery_kw = np.select([charging, peak], [10, -10], 0) * (times >= local("2025-09-01"))
    return pd.DataFrame({"load": load_kw.round(2), "battery": battery_kw}, times)


def deliver(site, until):
    rows = meters().loc[lambda table: table.index < local(until)]
    rows.set_axis(rows.index.map(pd.Timestamp.isoformat)).to_csv(site / "data" / "meter.csv")


def adopt_settings(site):
    """So short a history is too little for `tune` to adopt settings for both layers."""
    # These are the paths of the release, wherever the modules are now.
    from gridahead.tuning.adopted import adopt

    from gridahead.site.loading import load_site

    for (layer, part), values in TUNED.items():
        adopt(load_site(site), layer, part, values, local("2025-08-31 22:00").tz_convert("UTC"))


def post_soc(site, soc, at):
    token = "a-token-for-this-script"
    app = create_app(Service(sites={"site": site / "site.yaml"}, home=site, token=token), local(at).to_pydatetime)
    client = TestClient(app, "http://localhost", headers={"Authorization": f"Bearer {token}"})
    client.post("/api/sites/site/soc", json={"soc": soc}).raise_for_status()


def run_site(site):
    (site / "data").mkdir(parents=True)
    (site / "site.yaml").write_text(SETTINGS)
    deliver(site, "2025-08-31 22:00")
    # Version 1 has the default settings, so that the champion is not the only version.
    gridahead.train(site, date="2025-08-25")
    gridahead.tune(site, layer="optimiser", trials=2, date="2025-09-01")
    adopt_settings(site)
    for day in pd.date_range("2025-09-01", "2025-09-06"):
        deliver(site, f"{day - pd.Timedelta(hours=2)}")
        gridahead.nightly(site, date=day.date(), soc=0.3)
        if day.day == 3:
            deliver(site, "2025-09-03 14:00")
            gridahead.replan(site, at="2025-09-03T14:00", soc=0.55)
    deliver(site, "2025-09-06 22:00")
    print(*gridahead.ingest(site).summary, sep="\n")
    gridahead.backtest(site, first_day="2025-09-01", last_day="2025-09-02", out=site / "past")
    # After the next day's issue time, so that its plan starts from the last plan's SOC, and only a replan sees this.
    post_soc(site, 0.85, "2025-09-06 23:00")


def pack(site):
    def kept(member):
        path = Path(member.name)
        is_bulky = path.suffix in (".html", ".png") or path.match("store/prefect")
        if is_bulky or (path.parent.name == "past" and path.name != "summary.json"):
            return None
        return member.replace(uid=0, gid=0, uname="", gname="", deep=False)

    with tarfile.open(HERE / "stored-site-06ef464.tar.xz", "w:xz", preset=9) as archive:
        archive.add(site, "site", filter=kept)


def record_answers(site):
    import mlflow.pyfunc

    asked = [
        (day, f"{day}T{hour}:30:00+02:00", soc, net_load_kw)
        for day in ("2025-09-03", "2025-09-06")
        for hour in ("03", "17", "18")
        for soc, net_load_kw in ((0.05, 12), (0.4, 8), (0.9, 26))
    ]
    powers = [
        [day, time, soc, kw, round(gridahead.battery_kw(site / "plans" / day, pd.Timestamp(time), soc, kw), 6)]
        for day, time, soc, kw in asked
    ]
    planned = gridahead.plan(site, date="2025-09-07")
    os.environ["MLFLOW_TRACKING_URI"] = f"sqlite:///{site}/mlruns/mlflow.db"
    history = pd.read_csv(site / "data" / "meter.csv")
    ahead = pd.DataFrame({"time": [f"2025-09-06T{hour}:00:00+02:00" for hour in (22, 23)]})
    predicted = mlflow.pyfunc.load_model("models:/gridahead-load@champion").predict(pd.concat([history, ahead]))
    answers = {
        "battery_kw": powers,
        "model_versions": json.loads((planned.folder / "plan.json").read_text())["model_versions"],
        "forecast": planned.forecast.filter(like="_kw").round(6).to_dict("list"),
        "predicted": predicted.filter(like="_kw").round(6).to_dict("list"),
    }
    lines = ",\n".join(f" {json.dumps(name)}: {json.dumps(answer)}" for name, answer in answers.items())
    (HERE / "stored-site-06ef464.json").write_text(f"{{\n{lines}\n}}\n")


if __name__ == "__main__":
    folder = Path(sys.argv[1]).absolute()
    os.chdir(folder.parent)  # MLflow stores the working directory too
    run_site(folder)
    pack(folder)
    record_answers(folder)
    shutil.rmtree(folder)  # or a test could read its models through the paths that MLflow stored
