from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from gridahead.features.place import Place
from gridahead.models.adaptation import Adaptation
from gridahead.models.settings import ForecastSettings

PLACE = Place("UTC", 60)
TIMES = pd.date_range("2025-01-01", periods=42 * 24, freq="h", tz="UTC")
NORMAL_P90 = 1.2816


def adapted(errors_kw, **members):
    """To a forecast of 100 ± 1 kW that erred so."""
    columns = {"trees": 100.0, "line": 100.0, "profile": 100.0, "below": 1.0, "above": 1.0} | members
    track = pd.DataFrame(columns | {"measured": 100 + errors_kw}, TIMES)
    return Adaptation.of(track, np.array([0.45, 0.45, 0.1]), PLACE, "load", ForecastSettings())


def noise(seed=0):
    return np.random.default_rng(seed).normal(size=len(TIMES))


def test_the_band_takes_the_size_of_the_errors():
    assert adapted(3 * noise()).widening == pytest.approx([3 * NORMAL_P90] * 2, rel=0.2)


@pytest.mark.parametrize(("earlier_kw", "lately_kw"), [(1, 3), (3, 1)])
def test_the_band_is_nearer_the_errors_of_the_last_three_weeks_than_those_before(earlier_kw, lately_kw):
    width_kw = np.mean(adapted(noise() * np.repeat([earlier_kw, lately_kw], 21 * 24)).widening) / NORMAL_P90
    assert abs(width_kw - lately_kw) < 0.5 * abs(width_kw - earlier_kw)


def test_a_step_with_a_far_wider_band_than_usual_is_drawn_in_and_a_night_keeps_none():
    adaptation = adapted(noise())
    members = {"trees": 100.0, "line": 100.0, "profile": 100.0}
    steps = pd.DataFrame(members | {"below": [1.0, 10.0, 0.0], "above": [1.0, 10.0, 0.0]})
    usual_kw, wide_kw, night_kw = np.ptp(adaptation.quantiles_kw(steps), axis=1)
    assert (wide_kw / usual_kw, night_kw) == (pytest.approx(10**0.7), 0)


def test_the_member_that_has_been_right_gets_the_blend():
    errors_kw = 3 * noise()
    shares = adapted(errors_kw, line=100 + errors_kw + 0.3 * noise(1)).shares
    assert (shares[1] > 0.8, shares.min() >= 0, shares.sum()) == (True, True, pytest.approx(1))


@pytest.mark.parametrize(("lasting", "energy_share"), [(True, 1), (False, 24**-0.5)])
def test_a_days_energy_strays_as_far_as_its_errors_last(lasting, energy_share):
    errors_kw = np.repeat(noise()[:42], 24) if lasting else noise()
    assert np.mean(adapted(errors_kw).energy_widening) == pytest.approx(energy_share, rel=0.5)


def test_a_models_band_widens_without_retraining_when_the_load_gets_noisier(world, forecaster):
    measured = world.measured.copy()
    since = measured.index >= world.issued_at
    measured.loc[since, "load"] += np.random.default_rng(0).normal(0, 8, since.sum())
    inside = []
    for day in pd.date_range("2025-04-05", periods=8).date:
        then = world.but(measured=measured, day=day)
        band = then.forecast(forecaster).quantiles.loc[then.steps]
        inside += list(measured.loc[then.steps, "load"].between(band["load_p10_kw"], band["load_p90_kw"]))
    assert 0.7 < np.mean(inside) < 0.9


@pytest.mark.parametrize(("series", "factor"), [("solar", 0.5), ("load", 1.5), ("load", 0.2)])
def test_a_change_of_level_and_its_end_are_followed_in_two_days_without_retraining(world, forecaster, series, factor):
    measured = world.measured.copy()
    measured.loc["2025-03-19T23:00Z":"2025-04-01T21:00Z", series] *= factor
    for days in (2, 3, 4, 9, 14, 15, 17, 20):
        usual = world.but(day=date(2025, 3, 20) + timedelta(days))
        usual_kwh, forecast_kwh = (
            then.forecast(forecaster).quantiles.loc[then.steps, f"{series}_p50_kw"].sum()
            for then in (usual, usual.but(measured=measured))
        )
        assert forecast_kwh == pytest.approx(usual_kwh * (factor if days < 13 else 1), rel=0.15), usual.day


def test_a_home_that_is_back_from_a_holiday_is_forecast_so_from_its_second_day(world, make_site, tmp_path):
    """The model is trained during the holiday, which is flat where the usual day is not."""
    wall = world.measured.index.tz_convert("Europe/Berlin")
    away = (wall >= "2025-03-03") & (wall < "2025-03-17")
    load_kw = np.where(away, 0.25, 0.75 + 2.0 * (wall.hour >= 18)) * np.random.default_rng(0).normal(1, 0.1, len(wall))
    home = world.but(site=make_site(tmp_path, series=["load"]), weather=world.weather[[]], day=date(2025, 3, 15))
    home = home.but(measured=pd.DataFrame({"load": load_kw}, world.measured.index))
    forecaster = home.train()
    for day, kwh in {15: 6, 16: 6, 18: 30, 19: 30, 20: 30, 22: 30, 23: 30, 24: 30}.items():
        then = home.but(day=date(2025, 3, day))
        forecast_kw = then.forecast(forecaster).quantiles.loc[then.steps, "load_p50_kw"]
        assert forecast_kw.sum() == pytest.approx(kwh, rel=0.1), day
