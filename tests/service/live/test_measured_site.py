import shutil
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

import gridahead
from gridahead.data.soc import post_readings
from gridahead.service.live.loop import LiveSite
from gridahead.service.served import ServedSite
from tests.flows.workshop import DAY

HOME = Path(__file__).parents[4] / "shared" / "data" / "sites" / "ausgrid-home"


@pytest.mark.skipif(not HOME.is_dir(), reason="needs the measured sites")
def test_a_measured_homes_days_through_the_live_loop_cost_what_their_backtest_does(tmp_path):
    """Its battery is a lossless 8 kWh, export earns nothing, and import costs 0.1 before 06:00 and 0.2 after."""
    folder, first_day = shutil.copytree(HOME, tmp_path / "home", copy_function=shutil.copyfile), date(2011, 12, 1)
    folder.chmod(0o700)
    settings = (folder / "site.yaml").read_text().splitlines()
    (folder / "site.yaml").write_text("\n".join(line for line in settings if not line.startswith("control")))
    replayed = gridahead.backtest(folder, first_day=first_day, last_day=first_day + 3 * DAY, out=tmp_path / "out")
    gridahead.plan(folder, date=first_day)
    live, soc, bill = LiveSite(ServedSite("home", folder / "site.yaml")), 0.5, 0.0
    minutes = pd.date_range(replayed.realised.index[0], periods=4 * 720, freq="2min")
    for time, row in replayed.realised.reindex(minutes, method="ffill").iterrows():
        now = time.to_pydatetime()
        if (now.hour, now.minute) == (22, 0):
            post_readings(folder, {"battery": soc}, now)
            gridahead.plan(folder, date=now.date() + DAY)
        live.take_plans(now)
        live.hear({"load": row["load_kw"], "solar": row["solar_kw"], "soc": soc}, now)
        soc += live.setpoint.battery_kw / 30 / 8
        bill += (
            max(row["load_kw"] - row["solar_kw"] + live.setpoint.battery_kw, 0) / 30 * (0.1 if now.hour < 6 else 0.2)
        )
    assert bill == pytest.approx(replayed.summary["saving"]["bill"], rel=0.01)
