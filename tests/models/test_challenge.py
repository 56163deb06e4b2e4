from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from gridahead.models.challenge import Standing, challenge
from gridahead.models.examples import Record
from gridahead.models.forecaster import train_forecaster
from gridahead.models.settings import ForecastSettings

FEEBLE = ForecastSettings(trees=1, learning_rate=0.001, line_weight=0, profile_days=0)


def verdicts_of(champion, challenger, known):
    return {
        name: challenge(
            Standing(champion.models[name]), model, Record.of(model.place, name, known, 730), known.issued_at
        )
        for name, model in challenger.models.items()
    }


@pytest.fixture(scope="module")
def later(world):
    return world.but(day=date(2025, 4, 3))


def test_only_the_series_whose_challenger_is_worse_keeps_its_champion(later, forecaster):
    settings = {series: model.settings for series, model in forecaster.models.items()} | {"solar": FEEBLE}
    challenger = train_forecaster(later.site, later.known, settings)
    verdicts = verdicts_of(forecaster, challenger, later.known)
    assert (verdicts["load"].passed, verdicts["solar"].passed) == (True, False)
    assert "on 7 days that neither had seen" in verdicts["solar"].reason


def test_a_challenger_gains_nothing_from_having_seen_the_test_days(later, forecaster):
    """The load has a pattern that only the test week shows: the challenger knows it, and its twin must not."""
    measured = later.measured.copy()
    week = measured.index >= "2025-03-26T23:00Z"
    measured.loc[week, "load"] += 4 * later.weather.loc[week, "temperature"]
    changed = later.but(measured=measured)
    settings = dict.fromkeys(measured, replace(forecaster.models["load"].settings, recency_half_life_days=3))
    challenger = train_forecaster(changed.site, changed.known, settings)
    days = [changed.but(day=date(2025, 3, day)) for day in range(27, 32)]
    seen_mae_kw = np.mean(
        [
            (each.forecast(challenger).quantiles["load_p50_kw"] - measured["load"])[each.steps].abs().mean()
            for each in days
        ]
    )
    assert verdicts_of(forecaster, challenger, changed.known)["load"].challenger_mae_kw > 1.5 * seen_mae_kw


def test_with_no_new_days_it_is_the_settings_that_are_tested(world, forecaster):
    feeble = replace(forecaster, models={"load": replace(forecaster.models["load"], settings=FEEBLE)})
    good = replace(forecaster, models={"load": forecaster.models["load"]})
    pairs = {"better": (feeble, good), "worse": (good, feeble), "same": (good, good)}
    passed = {name: verdicts_of(*pair, world.known)["load"].passed for name, pair in pairs.items()}
    assert passed == {"better": True, "worse": False, "same": True}


def test_a_model_replaces_a_fallback_but_not_the_other_way_round(world, forecaster):
    young = world.but(measured=world.measured.loc["2025-03-15":])
    assert verdicts_of(young.train(), forecaster, world.known)["load"].passed
    assert not verdicts_of(forecaster, young.train(), young.known)["load"].passed
