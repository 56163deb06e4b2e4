"""The one policy: what counts as new data, and what a rollback or a pin holds back."""

from dataclasses import replace
from datetime import timedelta

import pandas as pd
import pytest

from gridahead.features.curtailment import NEVER
from gridahead.models.challenge import Standing
from gridahead.models.retraining import Occasion
from tests.models.conftest import QUICK


def occasion(world, days_later=0):
    then = world.but(day=world.day + timedelta(days_later))
    return Occasion(then.site, then.known, {"load": QUICK}, NEVER)


def trained(world, days_later=0):
    return occasion(world, days_later).train(["load"]).models["load"]


def changed(world, first, last, factor):
    measured = world.measured.copy()
    measured.loc[first:last, "load"] *= factor
    return world.but(measured=measured)


def is_due(world, standing, days_later=0):
    return bool(occasion(world, days_later).why_due({"load": standing}, {}))


def verdict(world, standing, days_later=0):
    return occasion(world, days_later).contest({"load": standing}, ["load"])[1]["load"]


@pytest.fixture(scope="module")
def champion(forecaster):
    return forecaster.models["load"]


def test_a_fortnight_of_new_days_is_due_and_a_day_less_is_not(world, champion):
    assert [is_due(world, Standing(champion), days) for days in (0, 13, 14)] == [False, False, True]


def test_a_models_span_is_that_of_its_data_however_late_it_was_trained(world):
    model = trained(world.but(measured=world.measured.loc[:"2025-02-07T11:00Z"]))
    assert model.trained_until == pd.Timestamp("2025-02-07T12:00Z")
    assert not Standing(model).has_seen(pd.Timestamp("2025-02-10T21:00Z"))
    assert is_due(world, Standing(model))


@pytest.mark.parametrize(("last", "due"), [("2025-02-20", True), ("2025-02-05", False)])
@pytest.mark.parametrize("fault", [float("nan"), 1.1], ids=["late", "corrected"])
def test_days_that_come_late_or_are_corrected_count_as_new(world, fault, last, due):
    assert is_due(world, Standing(trained(changed(world, "2025-02-01", last, fault)))) == due


def test_past_weather_forecasts_that_come_late_count_as_new(world):
    assert is_due(world, Standing(trained(world.but(weather=world.weather[[]]))))


def test_a_rollback_stands_until_a_model_with_newer_data_wins(world, champion):
    rejected = trained(world, 5)
    standing = Standing(champion, "1", last_tried=rejected, rolled_back=rejected)
    same, newer = verdict(world, standing, 5), verdict(world, standing, 7)
    assert (same.passed, newer.passed) == (False, True)
    assert "the rollback to version 1 stands until there is a day of new or corrected data" in same.words
    assert newer.words.endswith("That ends the rollback to version 1.")
    assert all(f"{kw:.4g} kW" in same.words for kw in (same.champion_mae_kw, same.challenger_mae_kw))
    assert [is_due(world, standing, days) for days in (14, 18, 19)] == [False, False, True]


def test_correcting_the_data_of_a_rejected_model_lets_its_successor_in(world, champion):
    rejected = trained(changed(world, "2025-03-21", "2025-03-23", 10), 5)
    assert verdict(world, Standing(champion, last_tried=rejected, rolled_back=rejected), 5).passed


def test_a_pinned_champion_is_neither_due_nor_replaced(world, champion):
    pinned = Standing(champion, is_pinned=True)
    assert (is_due(world, pinned, 30), verdict(world, pinned, 30).passed) == (False, False)


def test_a_winner_that_a_pin_holds_back_is_not_said_to_have_lost(world, champion):
    assert verdict(world, Standing(champion, "2"), 7).passed
    words = verdict(world, Standing(champion, "2", is_pinned=True), 7).words
    assert words.startswith("It would have taken over, but version 2 is pinned. Its error was ")
    assert not any(each in words for each in ("lost", "newer data counts"))


@pytest.mark.parametrize(("days_later", "lacking"), [(1, "2 more new days"), (2, "1 more new day")])
def test_a_rollback_says_how_many_days_its_test_lacks(world, champion, days_later, lacking):
    held = verdict(world, Standing(champion, "1", rolled_back=champion), days_later)
    assert not held.passed
    assert f"the rollback to version 1 stands until there is a test, which needs {lacking}." in held.words


def test_a_rollback_does_not_wait_for_a_test_that_its_lost_weather_rules_out(world, champion):
    needy = replace(champion, weather=(*champion.weather, "humidity"))
    assert verdict(world, Standing(needy, "1", rolled_back=champion), 5).passed


def test_corrected_days_are_named_and_counted_apart_from_new_ones(world, champion):
    corrected = changed(world, "2025-02-01T21:00Z", "2025-02-21T20:00Z", 1.1)  # 20 days, from one issue time to another
    due = occasion(corrected, 2).why_due({"load": Standing(champion)}, {})
    assert due == "The load model is due for training: the data has 2 new days and 20 corrected or late days."
    assert verdict(corrected, Standing(champion, "1")).words.startswith(
        "It took over from version 1: it has learnt from 20 corrected or late days, which the champion has not. "
        "It has the champion's settings, so it takes over without a test, which would need 3 more new days."
    )
