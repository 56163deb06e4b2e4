from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

from gridahead.common.errors import GridaheadError, InputError
from gridahead.models.forecaster import train_forecaster
from gridahead.models.intraday import IntradayForecaster
from gridahead.models.scores import series_quantiles

DAY = pd.Timedelta(days=1)


def share_off(world, forecast, series):
    """Day D's absolute error as a share of its energy."""
    actual = world.measured.loc[world.steps, series]
    return (forecast.quantiles.loc[world.steps, f"{series}_p50_kw"] - actual).abs().sum() / actual.sum()


def assert_possible(world, forecast):
    assert np.isfinite(forecast.quantiles.to_numpy()).all()
    assert (forecast.quantiles >= 0).all().all()
    for series in ("load", "solar", "wind"):
        assert (np.diff(series_quantiles(forecast.quantiles, series).to_numpy()) >= 0).all()
    assert (forecast.quantiles["solar_p90_kw"].between_time("20:00", "02:00") == 0).all()
    for series in ("solar", "wind"):
        assert not forecast.quantiles[f"{series}_p90_kw"].max() > world.known.measured[series].max()


def test_an_ordinary_day_is_forecast_closely_and_without_warnings(world, forecaster):
    forecast = world.forecast(forecaster)
    assert forecast.warnings == forecaster.warnings == []
    assert len(forecast.quantiles) == 2 + 48
    assert_possible(world, forecast)
    assert share_off(world, forecast, "load") < 0.05
    assert share_off(world, forecast, "solar") < 0.2
    assert all(scores["skill"] > 0.3 for scores in forecaster.scores.values())


def test_training_again_gives_the_same_forecast(world, forecaster):
    pd.testing.assert_frame_equal(world.forecast().quantiles, world.forecast(forecaster).quantiles, check_exact=True)


def test_bands_cover_about_four_fifths_of_unseen_days(world, forecaster):
    inside = []
    for day in pd.date_range("2025-03-20", periods=12, freq="2D").date:
        then = world.but(day=day)
        band = then.forecast(forecaster).quantiles.loc[then.steps]
        inside += list(world.measured.loc[then.steps, "load"].between(band["load_p10_kw"], band["load_p90_kw"]))
    assert 0.7 < np.mean(inside) < 0.93


@pytest.mark.parametrize("weather", [["irradiance"], []])
def test_curtailed_clear_noons_do_not_drag_solar_down(world, make_site, tmp_path, weather):
    solar = world.measured["solar"]
    curtailed = solar.index[(solar > 12) & (solar.index.day % 2 == 0)]
    free = world.but(site=make_site(tmp_path, series=["load", "solar"]), weather=world.weather[weather])
    held = free.but(measured=world.measured.assign(solar=solar.mask(solar.index.isin(curtailed), 2.0)))
    free_kw, unaware_kw, aware_kw = (
        each.forecast().quantiles.loc["2025-03-20T11:00Z", "solar_p50_kw"]
        for each in (free, held, held.but(curtailed=curtailed))
    )
    assert aware_kw == pytest.approx(free_kw, rel=0.13)
    assert weather or unaware_kw < 0.85 * free_kw


def test_an_array_that_has_given_nothing_for_weeks_is_forecast_as_idle(world, forecaster):
    measured = world.measured.copy()
    measured.loc["2025-02-01":, "solar"] = 0.0
    idle = world.but(measured=measured)
    assert (
        idle.forecast(forecaster).quantiles["solar_p90_kw"].max()
        == idle.forecast().quantiles["solar_p90_kw"].max()
        == 0
    )


def test_a_public_holiday_is_forecast_as_a_day_of_rest(world, forecaster):
    good_friday = world.but(day=date(2025, 4, 18))
    assert share_off(good_friday, good_friday.forecast(forecaster), "load") < 0.12


def test_the_day_of_a_clock_change_has_its_23_steps(world, forecaster):
    short = world.but(day=date(2025, 3, 30))
    forecast = short.forecast(forecaster)
    assert (len(forecast.quantiles), forecast.warnings) == (2 + 23 + 24, [])
    assert share_off(short, forecast, "load") < 0.1


def test_a_weather_forecast_that_ends_early_is_announced_and_leaves_solar(world, forecaster):
    forecast = world.but(weather=world.weather.loc[:"2025-03-20T07:00Z"]).forecast(forecaster)
    assert sum("typical weather" in warning and "2025-03-20 09:00" in warning for warning in forecast.warnings) == 3
    assert (forecast.quantiles["solar_p10_kw"].at_time("11:00") > 3).all()


def test_a_site_with_no_weather_location_or_country_is_forecast(world, make_site, tmp_path):
    bare = world.but(site=make_site(tmp_path, location=None, country=None), weather=world.weather[[]])
    forecast = bare.forecast()
    assert forecast.warnings == []
    assert_possible(bare, forecast)
    assert share_off(bare, forecast, "load") < 0.2
    assert forecast.quantiles["solar_p50_kw"].max() > 10


def test_measured_weather_never_stands_in_for_a_forecast(world):
    known = world.but(day=date(2025, 2, 1)).known
    trained = train_forecaster(world.site, replace(known, weather=world.weather, weather_forecast=world.weather[[]]))
    assert all(model.learner and model.weather == () for model in trained.models.values())
    assert any("irradiance: it is only measured" in warning for warning in trained.warnings)


@pytest.mark.parametrize("days_late", [2, 45])
def test_stale_meters_are_announced(world, forecaster, days_late):
    stale = world.but(measured=world.measured.loc[: world.issued_at - days_late * DAY])
    forecast = stale.forecast(forecaster)
    assert sum("measurements end at" in warning for warning in forecast.warnings) == 3
    assert_possible(stale, forecast)
    assert share_off(world, forecast, "load") < 0.2


def test_a_gap_in_the_last_day_is_reported(world, forecaster):
    measured = world.measured.copy()
    measured.loc["2025-03-19T10:00Z", "load"] = np.nan
    (warning,) = world.but(measured=measured).forecast(forecaster).warnings
    assert "load measurements lack 60 minutes" in warning


def test_three_days_of_history_give_a_profile_that_says_so(world):
    young = world.but(measured=world.measured.loc[world.issued_at - 3 * DAY :])
    forecast = young.forecast()
    assert sum("only 3.0 days" in warning and "profile" in warning for warning in forecast.warnings) == 3
    assert share_off(world, forecast, "load") < 0.2


def test_new_plant_with_a_rating_gets_physical_models(world, make_site, tmp_path):
    weather = world.weather.assign(wind_speed=15.0)
    new = world.but(site=make_site(tmp_path, rating_kw=50), measured=world.measured[["load"]], weather=weather)
    forecast = new.forecast()
    assert sum("physical model" in warning for warning in forecast.warnings) == 2
    assert share_off(world, forecast, "solar") < 0.2
    assert (forecast.quantiles.loc[world.steps, "wind_p50_kw"] == 50).all()


def test_plant_with_neither_measurements_nor_rating_is_not_counted_on(world):
    forecast = world.but(measured=world.measured[["load"]]).forecast()
    assert sum("cannot be forecast" in warning for warning in forecast.warnings) == 2


def test_a_stated_rating_caps_the_forecast(world, forecaster, make_site, tmp_path):
    forecast = world.but(site=make_site(tmp_path, rating_kw=4)).forecast(forecaster)
    assert forecast.quantiles["solar_p90_kw"].max() == 4


def test_no_load_history_is_bad_input(world):
    with pytest.raises(InputError, match="no load measurement from before 2024-12-31 22:00"):
        world.but(day=date(2025, 1, 1)).train()


def test_models_for_another_step_refuse_to_forecast(world, forecaster, make_site, tmp_path):
    with pytest.raises(GridaheadError, match="gridahead train"):
        world.but(site=make_site(tmp_path, step="30min")).forecast(forecaster)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(
    hours=st.sampled_from([1, 5, 30, 340, 400, 1500]),
    lost=st.sampled_from([0, 0.3, 0.9]),
    factor=st.sampled_from([0, 1, 1000]),
    seed=st.integers(0, 99),
)
def test_any_history_gives_finite_ordered_and_possible_quantiles(world, hours, lost, factor, seed):
    random = np.random.default_rng(seed)
    measured = world.known.measured.iloc[-hours:] * factor
    gaps = random.random(measured.shape) < lost
    gaps[0, 0] = False
    weather = world.weather.mask(random.random(world.weather.shape) < lost)
    patchy = world.but(measured=measured.mask(gaps), weather=weather)
    forecast = patchy.forecast()
    assert_possible(patchy, forecast)
    assert all(
        np.isfinite(kw).all() and kw.min() >= 0
        for kw in IntradayForecaster(forecast).update(slice(0, 24), 5).paths_kw.values()
    )
