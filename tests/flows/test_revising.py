import numpy as np
import pandas as pd
import pytest

import gridahead
from gridahead.common.errors import InputError
from gridahead.data.soc import post_readings
from gridahead.service.revising import RevisedSite
from gridahead.service.served import ServedSite
from tests.flows.workshop import DAY, FIRST_DAY, check_day, check_jobs, local

FIRST, LAST = FIRST_DAY - 5 * DAY, FIRST_DAY - 4 * DAY  # the first two days of a month
HOURLY = {"replan_every": "1h"}


def backtest(workshop, out):
    workshop.configure(control=HOURLY)
    workshop.truth.loc[local("2025-10-01 07:00") : local("2025-10-01 16:00"), "load"] += 9
    workshop.deliver(FIRST_DAY)
    return gridahead.backtest(workshop.folder, first_day=FIRST, last_day=LAST, out=out)


@pytest.fixture(scope="module")
def done(trained_workshop, tmp_path_factory):
    folder = tmp_path_factory.mktemp("revised")
    return backtest(trained_workshop.copy(folder / "workshop"), folder / "out")


def test_revising_meets_a_busy_day_better_than_the_nights_plan_and_loses_no_job(done):
    summary = done.summary
    assert summary["revisions"]["count"] == 48 > summary["revisions"]["searches"] > 0
    assert summary["strategies"]["day_ahead_only"]["capture"] < summary["capture"] < 1
    scores = summary["revisions"]["forecasts"]["load"]["1h"]
    assert scores["mae_kw"] < scores["day_ahead_mae_kw"]
    check_jobs(done.realised, [FIRST])


def test_the_summary_and_the_page_give_each_charges_peaks_and_what_revising_added(done):
    rows, (month,), ways = done.realised, done.summary["months"], done.summary["strategies"]
    (charge,) = month["charges"]
    hour = rows.index.hour
    usual_kw = 3 * hour.isin([9, 10]) + 7 * hour.isin([19, 20, 21, 22]) + 5 * hour.isin([20, 21, 22, 23, 0])
    assert charge["peak_kw"]["usual"] == pytest.approx((rows["load_kw"] - rows["solar_kw"] + usual_kw).max())
    assert charge["amount"]["plan"] == pytest.approx(5 * rows["grid_kw"].max())
    assert rows["grid_kw"][pd.Timestamp(charge["set_at"])] == pytest.approx(charge["peak_kw"]["plan"])
    night, ours = (ways[name]["bill"] + ways[name]["cost"]["wear"] for name in ("day_ahead_only", "plan"))
    assert month["revising_added"] == pytest.approx(night - ours)
    assert "The peaks by month and charge" in done.report.read_text()


def test_readings_after_a_moment_change_nothing_before_it(done, workshop, tmp_path):
    moment = local("2025-10-02 11:00")
    workshop.truth.loc[moment:, ["load", "solar"]] *= 1.5
    before, after = done.realised, backtest(workshop, tmp_path / "out").realised
    pd.testing.assert_frame_equal(before[before.index < moment], after[after.index < moment])
    decided = before.filter(regex="^(rule_|load_.+_kw)").columns
    pd.testing.assert_series_equal(before.loc[moment, decided], after.loc[moment, decided])
    assert not before[decided].equals(after[decided])


@pytest.mark.parametrize("every", ["30min", "90min", "25h"])
def test_revisions_that_do_not_fall_on_steps_are_refused(workshop, every):
    workshop.configure(control={"replan_every": every})
    with pytest.raises(InputError, match="whole number of the site's steps"):
        gridahead.ingest(workshop.folder)


def served_at(workshop, site, time, soc):
    now = local(f"2025-10-06 {time}")
    workshop.deliver_meter(now.floor("h"))
    post_readings(workshop.folder, {"battery": soc}, now)
    site.tick(now.to_pydatetime())
    return workshop.schedule(FIRST_DAY)


def test_a_served_site_has_its_rule_revised_from_the_real_soc_and_its_loads_moved_only_for_a_reason(workshop):
    workshop.configure(control=HOURLY)
    plan = workshop.night()
    night, folder = workshop.schedule(FIRST_DAY), plan.folder
    site = RevisedSite(ServedSite("workshop", workshop.folder / "site.yaml"))
    rule = night.filter(like="rule_").columns

    revised = served_at(workshop, site, "06:01", soc=0.15)
    pd.testing.assert_frame_equal(revised.drop(columns=rule), night.drop(columns=rule))
    pd.testing.assert_frame_equal(revised.iloc[:6], night.iloc[:6], check_dtype=False)
    assert not np.allclose(revised[rule].iloc[6:], night[rule].iloc[6:], equal_nan=True)
    forecast = pd.read_csv(folder / "revision.csv")
    assert (len(forecast), forecast["time"][0], forecast["issued_at"][0][11:16]) == (
        24,
        "2025-10-06T06:00:00+02:00",
        "06:01",
    )
    assert served_at(workshop, site, "06:20", soc=0.9).equals(revised)
    served_at(workshop, site, "07:01", soc=0.5)
    assert not (folder / "earlier").exists()

    workshop.truth.loc[local("2025-10-06 07:00") :, "load"] += 30
    searched = served_at(workshop, site, "09:01", soc=0.1)
    check_day(searched, FIRST_DAY)
    assert workshop.summary(FIRST_DAY)["planned_from"] == "2025-10-06T09:00:00+02:00"
    assert (searched["load_pump_kw"] > 0).sum() == 2
    # The peak that was really set since is paid for, so nothing is spent to stay under it.
    real_kw = (workshop.truth["load"] - workshop.truth["solar"])[local("2025-10-06 08:00")] - 10
    assert searched["rule_import_cap_kw"].iloc[9] >= real_kw
    assert gridahead.battery_kw(folder, local("2025-10-06 09:30"), 0.1, 200.0) == 0


def test_a_replan_sees_a_weather_forecast_that_was_issued_that_morning_and_not_one_from_later(workshop):
    day = workshop.truth.loc[: local("2025-10-06 23:00"), ["irradiance"]]
    today = day.loc["2025-10-06"]
    issues = [
        day.assign(issued=day.index.normalize() - pd.Timedelta(hours=6)),
        (0.2 * today).assign(issued=local("2025-10-06 05:00")),
        (2 * today).assign(issued=local("2025-10-06 07:00")),
    ]
    pd.concat(issues).to_csv(workshop.folder / "data" / "issued.csv")
    weather = {"irradiance": {"path": "data/issued.csv", "column": "irradiance", "issue_column": "issued"}}
    workshop.configure(data=workshop.settings()["data"] | {"weather_forecast": weather})
    night_kwh = workshop.night().forecast["solar_p50_kw"].sum()
    assert gridahead.replan(workshop.folder, at="2025-10-06 06:00").forecast["solar_p50_kw"].sum() < 0.7 * night_kwh
