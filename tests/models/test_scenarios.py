from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gridahead.features.place import Place
from gridahead.features.recent_errors import ErrorHistory
from gridahead.models.forecaster import Forecast
from gridahead.models.intraday import IntradayForecaster
from gridahead.models.intraday_model import IntradayModel
from gridahead.models.later_peaks import later_peaks_kw
from gridahead.models.outlook import Outlook
from gridahead.models.prediction import quantile_table
from gridahead.models.scenarios import with_calm_days

PLACE = Place("UTC", 60)
PAST = pd.date_range("2025-01-01", periods=40 * 24, freq="1h", tz="UTC")
COMING = pd.date_range("2025-02-10", periods=48, freq="1h", tz="UTC")
WHOLE = slice(0, 48)


def outlook(past_errors_kw):
    """A forecast of 100 ± 20 kW, now and on the days before."""
    band = {"p10": 80.0, "p50": 100.0, "p90": 120.0}
    past = pd.DataFrame({"measured": 100 + past_errors_kw, **band}, PAST[len(PAST) - len(past_errors_kw) :])
    return Outlook(np.tile(list(band.values()), (48, 1)), 0.0, np.full(48, 1e3), past)


def forecaster_of(measured=None, **outlooks):
    return IntradayForecaster(Forecast(quantile_table(outlooks, COMING), [], PLACE, outlooks), measured)


def correlation(first, second):
    return np.corrcoef(first.ravel(), second.ravel())[0, 1]


def fading_errors_kw(steps, kept=0.8):
    noise, errors = np.random.default_rng(0).normal(0, 6, steps), [0.0]
    for each in noise:
        errors.append(kept * errors[-1] + each)
    return np.array(errors[1:])


@pytest.mark.parametrize(("lasting", "least", "most"), [(True, 0.7, 1), (False, -0.15, 0.15)])
def test_errors_last_through_a_day_only_if_real_ones_did(lasting, least, most):
    random = np.random.default_rng(0)
    errors = np.repeat(random.normal(size=40), 24) if lasting else random.normal(size=960)
    paths = forecaster_of(load=outlook(errors)).update(WHOLE, 40).paths_kw["load"]
    assert least <= correlation(paths[:, :12], paths[:, 12:24]) <= most


def test_load_is_high_in_the_paths_where_solar_is_low_if_it_was_so_before():
    errors = np.random.default_rng(0).normal(size=960)
    paths = forecaster_of(load=outlook(errors), solar=outlook(-errors)).update(WHOLE, 20).paths_kw
    assert correlation(paths["load"], paths["solar"]) < -0.95


@pytest.mark.parametrize("days", [0, 3])
def test_with_few_past_days_the_paths_fill_the_band_and_their_errors_hang_together(days):
    paths = forecaster_of(load=outlook(np.zeros(days * 24))).update(WHOLE, 300).paths_kw["load"]
    assert np.quantile(paths, [0.1, 0.5, 0.9]) == pytest.approx([80, 100, 120], abs=2)
    assert correlation(paths[:, 1:], paths[:, :-1]) > correlation(paths[:, 12:], paths[:, :-12]) > 0.15


def test_a_day_off_gets_the_errors_of_days_off():
    at_work = np.repeat(np.arange(40) % 7 < 5, 24)
    own = outlook(np.random.default_rng(0).normal(size=960) * np.where(at_work, 10, 1))
    own.past[at_work] += 200
    assert forecaster_of(load=own).update(slice(0, 20), 60).band_kw("load")[6:, ::2] == pytest.approx(100, abs=3)


def test_an_error_is_carried_forward_as_far_as_past_ones_lasted_and_the_band_holds_four_fifths():
    errors_kw = fading_errors_kw(960 + 2000)
    own = outlook(errors_kw[:960])
    model = IntradayModel.train(ErrorHistory.of(PLACE, "load", own.past))
    assert model.trees is not None
    assert model.scores["gain_at_1h"] == pytest.approx(1 - (1 - 0.8**2) ** 0.5, abs=0.08)
    own = replace(own, intraday=model)

    measured = pd.DataFrame({"load": 120.0}, COMING[9:10])
    rise_kw = forecaster_of(measured, load=own).update(slice(10, 34), 40).median_kw["load"] - 100
    assert rise_kw[[0, 2, 23]] == pytest.approx(20 * 0.8 ** np.array([1, 3, 24]), abs=4)

    inside = []
    for day_kw in 100 + errors_kw[960:].reshape(-1, 40)[:25]:
        forecaster = forecaster_of(pd.DataFrame({"load": day_kw}, COMING[:40]), load=own)
        for step in range(4, 36, 4):
            low_kw, _, high_kw = forecaster.update(slice(step, step + 4), 40).band_kw("load").T
            inside += list((low_kw <= day_kw[step : step + 4]) & (day_kw[step : step + 4] <= high_kw))
    assert np.mean(inside) == pytest.approx(0.8, abs=0.07)


def test_an_update_reads_nothing_from_its_first_step_on():
    own, measured = outlook(fading_errors_kw(960)), pd.DataFrame({"load": 110.0}, COMING)
    changed = measured.assign(load=np.where(np.arange(48) < 10, 110.0, 500.0))
    first, second = (forecaster_of(each, load=own).update(slice(10, 34), 20) for each in (measured, changed))
    assert (first.paths_kw["load"] == second.paths_kw["load"]).all()


def test_paths_of_wind_are_lowered_until_a_tenth_of_their_energies_lie_under_the_band():
    paths_kw = np.random.default_rng(0).normal(100, 3, (120, 1)) * np.ones(24)
    calm_kw = with_calm_days(replace(outlook(np.zeros(0)), energy_widening=(0.5, 0.8)), paths_kw, slice(0, 24))
    assert np.quantile(calm_kw, [0.1, 0.9]) == pytest.approx([100 - 0.5 * 20, np.quantile(paths_kw, 0.9)], abs=0.3)


def test_a_real_forecast_gives_the_same_possible_paths_each_time(world, forecaster, make_site, tmp_path):
    forecast = replace(world, site=make_site(tmp_path, rating_kw=12)).forecast(forecaster)
    paths, again = (IntradayForecaster(forecast).update(slice(0, 50), 60).paths_kw for _ in range(2))
    assert {series: kw.shape for series, kw in paths.items()} == dict.fromkeys(["load", "solar", "wind"], (60, 50))
    for series, kw in paths.items():
        assert (kw == again[series]).all()
        assert kw.min() >= 0
    assert paths["solar"].max() == 12 >= paths["wind"].max()
    assert (paths["solar"][:, forecast.quantiles.index.hour < 3] == 0).all()


def test_the_later_peak_is_higher_the_more_workdays_are_left_and_low_if_none_is():
    is_off = np.arange(42) % 7 >= 5
    past_kw = np.where(is_off, 40, np.random.default_rng(0).normal(100, 5, 42))

    def median_kw(*coming_is_off):
        return np.median(later_peaks_kw(past_kw, np.arange(42)[::-1], is_off, np.array(coming_is_off), 1))

    assert median_kw(True, True) == pytest.approx(40, abs=3)
    assert median_kw(False) == pytest.approx(100, abs=3)
    assert median_kw(*[False] * 20) == pytest.approx(100 + 1.87 * 5, abs=4)  # the expected highest of 20 normal draws
