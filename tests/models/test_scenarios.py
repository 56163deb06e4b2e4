from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gridahead.features.place import Place
from gridahead.models.scenarios import Outlook, draw_scenarios, errors_in_half_bands

PLACE = Place("UTC", 60)
PAST = pd.date_range("2025-01-01", periods=40 * 24, freq="1h", tz="UTC")
COMING = pd.date_range("2025-02-10", periods=48, freq="1h", tz="UTC")


def outlook(series, past_errors):
    """A forecast of 100 ± 20 kW, by a model whose past forecasts were 10 ± 2 kW."""
    validation = pd.DataFrame(
        {"measured": 10 + past_errors, "p10": 8.0, "p50": 10.0, "p90": 12.0}, PAST[: len(past_errors)]
    )
    quantiles = np.tile([80.0, 100.0, 120.0], (48, 1))
    return Outlook(quantiles, 0.0, np.full(48, 1e3), errors_in_half_bands(PLACE, series, validation))


def correlation(first, second):
    return np.corrcoef(first.ravel(), second.ravel())[0, 1]


@pytest.mark.parametrize(("lasting", "least", "most"), [(True, 0.8, 1), (False, -0.15, 0.15)])
def test_errors_last_through_a_day_only_if_real_ones_did(lasting, least, most):
    random = np.random.default_rng(0)
    errors = np.repeat(random.normal(size=40), 24) if lasting else random.normal(size=960)
    paths = draw_scenarios(PLACE, COMING, {"load": outlook("load", errors)}, 40, seed=1)["load"]
    assert least <= correlation(paths[:, :12], paths[:, 12:24]) <= most + 1e-9


def test_load_is_high_in_the_paths_where_solar_is_low_if_it_was_so_before():
    errors = np.random.default_rng(0).normal(size=960)
    paths = draw_scenarios(PLACE, COMING, {"load": outlook("load", errors), "solar": outlook("solar", -errors)}, 20, 1)
    assert correlation(paths["load"], paths["solar"]) < -0.95


@pytest.mark.parametrize("days", [0, 3, 40])
def test_four_fifths_of_the_paths_lie_in_the_present_band_whatever_the_history(days):
    errors = 3 + 5 * np.random.default_rng(0).normal(size=days * 24)
    paths = draw_scenarios(PLACE, COMING, {"load": outlook("load", errors)}, 300, seed=2)["load"]
    assert np.quantile(paths, [0.1, 0.5, 0.9]) == pytest.approx([80, 100, 120], abs=2)
    assert len(np.unique(paths, axis=0)) == 300


def test_without_history_errors_still_hang_together():
    paths = draw_scenarios(PLACE, COMING, {"load": outlook("load", np.zeros(0))}, 200, seed=2)["load"]
    assert correlation(paths[:, 1:], paths[:, :-1]) > correlation(paths[:, 12:], paths[:, :-12]) > 0.15


@pytest.mark.parametrize("seed", range(5))
def test_even_four_paths_hold_a_high_day_and_a_low_one(seed):
    errors = np.repeat(np.linspace(-2, 2, 40), 24)
    means = draw_scenarios(PLACE, COMING, {"load": outlook("load", errors)}, 4, seed)["load"].mean(axis=1)
    assert means.min() < 91
    assert means.max() > 109


def test_a_forecast_gives_the_same_possible_paths_for_the_same_seed(world, forecaster, make_site, tmp_path):
    forecast = replace(world, site=make_site(tmp_path, rating_kw=12)).forecast(forecaster)
    paths, again, other = (forecast.scenarios(60, seed) for seed in (1, 1, 2))
    assert {series: kw.shape for series, kw in paths.items()} == dict.fromkeys(["load", "solar", "wind"], (60, 50))
    for series, kw in paths.items():
        assert (kw == again[series]).all()
        assert (kw != other[series]).any()
        assert kw.min() >= 0
    assert paths["solar"].max() == 12 >= paths["wind"].max()
    assert (paths["solar"][:, forecast.quantiles.index.hour < 3] == 0).all()
