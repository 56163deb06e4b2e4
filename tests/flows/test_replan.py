import numpy as np
import pandas as pd
import pytest

import gridahead
from tests.flows.workshop import DAY, FIRST_DAY, check_day, check_jobs, local, said


def replan(workshop, at, soc=0.5):
    workshop.deliver_meter(at.floor("h"))
    return gridahead.replan(workshop.folder, soc=soc, at=at)


def test_a_replan_keeps_the_past_and_the_earlier_version_and_starts_from_the_real_soc(workshop):
    workshop.night()
    before = workshop.schedule(FIRST_DAY)

    result = replan(workshop, local("2025-10-06 14:00"), soc=0.25)

    after = workshop.schedule(FIRST_DAY)
    check_day(after, FIRST_DAY)
    pd.testing.assert_frame_equal(after.iloc[:14], before.iloc[:14])
    pd.testing.assert_frame_equal(workshop.schedule(FIRST_DAY, "earlier/1"), before)
    assert after["soc"].iloc[14] == pytest.approx(0.25 + after["battery_kw"].iloc[14] / 40, abs=1e-5)
    assert result.schedule.index[0] == local("2025-10-06 14:00")
    issued = pd.read_csv(result.folder / "forecast.csv")["issued_at"]
    assert list(issued) == ["2025-10-05T22:00:00+02:00"] * 14 + ["2025-10-06T14:00:00+02:00"] * 10
    assert not said(result, "starts earlier")
    assert said(
        replan(workshop, local("2025-10-06 12:00")), "last planned from 14:00. This plan starts earlier, at 12:00"
    )


def test_no_job_is_lost_or_run_twice_however_often_prices_turn_and_the_day_is_replanned(workshop):
    workshop.night()
    workshop.night(FIRST_DAY + DAY)
    random = np.random.default_rng(0)
    for at in ("10-06 11:20", "10-06 21:00", "10-06 23:00", "10-06 23:30", "10-07 01:00"):
        workshop.truth["price"] = random.uniform(0.05, 0.6, len(workshop.truth)).round(3)
        workshop.deliver(FIRST_DAY + DAY, meter=False)
        replan(workshop, local(f"2025-{at}"))
        check_jobs(pd.concat([workshop.schedule(FIRST_DAY), workshop.schedule(FIRST_DAY + DAY)]), [FIRST_DAY])


def test_flat_prices_and_a_little_noise_move_no_start(workshop):
    workshop.truth["price"] = 0.3
    workshop.configure(tariff={"import": 0.3, "export": 0.3})
    workshop.truth.loc[local("2025-10-06 14:00") : local("2025-10-06 15:00"), "price"] = 0.1
    workshop.night()
    before = workshop.schedule(FIRST_DAY).filter(regex="load_.+_kw")
    assert list(before.index[before["load_pump_kw"] > 0].hour) == [14, 15]  # not its usual 09:00

    workshop.truth["price"] = 0.3
    workshop.truth["load"] *= np.random.default_rng(1).normal(1, 0.001, len(workshop.truth))
    workshop.deliver(FIRST_DAY)
    replan(workshop, local("2025-10-06 07:00"))

    pd.testing.assert_frame_equal(workshop.schedule(FIRST_DAY).filter(regex="load_.+_kw"), before)


def test_the_latest_readings_move_the_next_hours_more_than_the_evening(workshop):
    planned_kw = workshop.night().forecast["load_p50_kw"]
    workshop.truth.loc[local("2025-10-06 08:00") :, "load"] += 10
    workshop.truth.loc[local("2025-10-06 11:00") :, "load"] -= 15  # not known yet
    workshop.deliver_meter(local("2025-10-07"))

    result = gridahead.replan(workshop.folder, soc=0.5, at="2025-10-06T11:00")

    rise_kw = result.forecast["load_p50_kw"] - planned_kw.iloc[11:]
    assert 4 < rise_kw.iloc[0] < 12  # the errors that it has learnt from did not last, so it believes only a part
    assert abs(rise_kw.iloc[-1]) < 2
    assert (result.forecast["solar_p50_kw"].iloc[-3:] == 0).all()


def test_a_day_with_no_plan_gets_its_rest_and_the_next_day_follows_on(workshop):
    result = gridahead.replan(workshop.folder, soc=0.3, at="2025-10-06 23:00")

    assert said(result, "had no plan")
    assert said(result, "readings end at 2025-10-05 22:00")
    (soc,) = workshop.schedule(FIRST_DAY)["soc"]
    assert not said(workshop.night(FIRST_DAY + DAY), "damaged")
    assert workshop.summary(FIRST_DAY + DAY)["soc_initial"] == soc
