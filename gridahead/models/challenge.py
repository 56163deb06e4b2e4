"""The test that a retrained model must pass to replace the champion."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats
from gridahead.features.lookback import Lookback
from gridahead.models.examples import Record
from gridahead.models.fallback import profile_quantiles
from gridahead.models.learner import MEMBERS, Learner
from gridahead.models.new_data import NewData, days_of
from gridahead.models.series_model import SeriesModel, within_limits
from gridahead.models.settings import ForecastSettings

LEAST_NEW_DAYS = 0.9  # a day, with a clock change or a gap in it
TEST_DAYS = 7
MIN_TEST_DAYS = 3
SETTINGS_TEST_DAYS = 28
# Two trainings that differ only in their random draws come about this far apart on a week.
TOLERANCE = 0.02
# A week is a noisy test, and a newer model is as a rule the better one. So it loses only by more than chance explains.
STANDARD_ERRORS, MOST_TOLERANCE = 2.0, 0.1


@dataclass(frozen=True)
class Standing:
    """Where one series' models stand."""

    champion: SeriesModel | None = None
    version: str | None = None
    is_pinned: bool = False
    last_tried: SeriesModel | None = None
    """The newest model since the champion: one that lost, or was rolled back."""
    rolled_back: SeriesModel | None = None
    unfit: Literal["damaged", "outdated"] | None = None
    """Why `version` cannot be used: its files are lost, or site.yaml has changed."""
    unfit_until: pd.Timestamp | None = None

    def has_seen(self, instant: pd.Timestamp) -> bool:
        """Whether the version in use has learnt from a measurement after this instant."""
        until = self.champion.trained_until if self.champion else self.unfit_until
        return until is not None and until > instant


@dataclass(frozen=True)
class Verdict:
    passed: bool
    reason: str
    champion_mae_kw: float | None = None
    challenger_mae_kw: float | None = None
    against: str | None = None
    """The champion's version."""
    is_held_back: bool = False
    """It would have taken over, but for an operator's choice. The reason then says so by itself."""

    @property
    def words(self) -> str:
        if self.is_held_back:
            return f"{_capitalised(self.reason)}."
        rival = f"version {self.against}" if self.against else "the champion"
        old_kw, new_kw = self.champion_mae_kw, self.challenger_mae_kw
        if old_kw is None or new_kw is None:
            taken = f"took over from {rival}" if self.against else "was put in use"
            outcome = taken if self.passed else f"did not replace {rival}"
        elif not self.passed:
            outcome = f"lost against {rival}"
        elif new_kw < (1 - TOLERANCE) * old_kw:
            outcome = f"won against {rival}"
        else:
            outcome = f"tied with {rival}, and took over as the newer model"
        return f"It {outcome}: {self.reason}."


def challenge(standing: Standing, challenger: SeriesModel, record: Record, issued_at: pd.Timestamp) -> Verdict:
    """Whether `challenger`, which was trained on `record` at `issued_at`, becomes the champion."""
    champion = standing.champion
    if standing.has_seen(issued_at):
        verdict = Verdict(False, "the champion has learnt from later data")
    elif champion is None:
        lacks = {"damaged": "the champion could not be loaded", "outdated": "site.yaml has changed"}
        verdict = Verdict(True, lacks[standing.unfit] if standing.unfit else "there was no model yet")
    else:
        verdict = _tested(champion, challenger.settings, record, strictly=standing.rolled_back is not None)
        if standing.is_pinned:
            verdict = _held(verdict, f"{_champion_name(standing)} is pinned")
        elif standing.rolled_back is not None:
            verdict = _after_rollback(verdict, standing, record)
    if verdict.champion_mae_kw is None and "mae_kw" in challenger.scores:
        errors = f". Its validation error is {challenger.scores['mae_kw']:.4g} kW"
        if champion and "mae_kw" in champion.scores:
            errors += f", and the champion's was {champion.scores['mae_kw']:.4g} kW"
        verdict = replace(verdict, reason=verdict.reason + errors)
    return replace(verdict, against=standing.version)


def _held(verdict: Verdict, hold: str) -> Verdict:
    """The verdict of a challenger that an operator's choice keeps out, however it did."""
    if not verdict.passed:
        return replace(verdict, reason=f"{verdict.reason}. In any case, {hold}")
    errors = f". {_capitalised(verdict.reason)}" if verdict.champion_mae_kw is not None else ""
    return replace(verdict, passed=False, reason=f"it would have taken over, but {hold}{errors}", is_held_back=True)


def _after_rollback(verdict: Verdict, standing: Standing, record: Record) -> Verdict:
    """A rollback ends only with newer data than the rejected model had, and with a test if there can ever be one."""
    champion, rejected = standing.champion, standing.rolled_back
    assert champion is not None
    assert rejected is not None
    rollback, lacks = f"the rollback to {_champion_name(standing)}", []
    if len(NewData.of(rejected, record).steps) < LEAST_NEW_DAYS * record.place.steps_per_day:
        lacks.append("a day of new or corrected data that the rejected model did not have")
    if verdict.passed and verdict.champion_mae_kw is None and champion.learner and _has_its_weather(champion, record):
        lacks.append(f"a test, which needs {_days_short_of_a_test(champion, record)}")
    if lacks:
        return _held(verdict, f"{rollback} stands until there is {', and '.join(lacks)}")
    outcome = f"That ends {rollback}" if verdict.passed else f"So {rollback} stands"
    return replace(verdict, reason=f"{verdict.reason}. {outcome}")


def _champion_name(standing: Standing) -> str:
    return f"version {standing.version}" if standing.version else "the champion"


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def _has_its_weather(model: SeriesModel, record: Record) -> bool:
    return set(model.weather) <= set(record.weather)


def _unseen_days(champion: SeriesModel, record: Record) -> pd.DatetimeIndex:
    starts = record.day_starts()
    return starts[starts >= champion.trained_until]


def _days_short_of_a_test(champion: SeriesModel, record: Record) -> str:
    # With enough days there may still be none that both can forecast, and then the next may do.
    return days_of(max(MIN_TEST_DAYS - len(_unseen_days(champion, record)), 1), "more new")


def _why_untested(champion: SeriesModel, record: Record) -> str:
    lacking = _days_short_of_a_test(champion, record)
    untested = f"it has the champion's settings, so it takes over without a test, which would need {lacking}"
    if not (new := NewData.of(champion, record)).corrected_days:
        return untested
    return f"it has learnt from {new.words}, which the champion has not. {_capitalised(untested)}"


def _forward_kw(record: Record, settings: ForecastSettings, start: pd.Timestamp) -> Floats:
    """Day-ahead p50 on the record's times from `start` on, by a model that has learnt only from before."""
    examples = record.examples(settings, start)
    earlier, later = examples.known_before(start), examples.times >= start
    if not examples.suffice(earlier):
        return _profile_kw(record, examples.times[later])
    kw = Learner.fit(examples, earlier, settings, band=False).p50_kw(examples.table, later)
    return _possible_p50(record, examples.times[later], kw)


def _paired_errors_kw(record: Record, start: pd.Timestamp, champion_kw: Floats, challenger_kw: Floats) -> pd.DataFrame:
    """Each forecast's absolute error on the steps that both have."""
    actual_kw = record.measured_kw[record.times[record.times >= start]]
    return pd.DataFrame({"champion": champion_kw - actual_kw, "challenger": challenger_kw - actual_kw}).dropna().abs()


def _tested(champion: SeriesModel, settings: ForecastSettings, record: Record, *, strictly: bool) -> Verdict:
    """The challenger has learnt from every day, so a twin that stops short of the test days sits the test for it."""
    if not champion.learner:
        return Verdict(True, "the champion was only a fallback")
    if not record.enough:
        return Verdict(False, "there is too little history to replace a trained model")
    if not _has_its_weather(champion, record):
        return Verdict(True, "the champion needs weather that the site no longer has")
    unseen = _unseen_days(champion, record)[-TEST_DAYS:]
    if len(unseen) >= MIN_TEST_DAYS:
        start = unseen[0]
        champion_kw = _replayed_kw(champion, champion.learner, record, record.times[record.times >= start])
    elif champion.settings != settings:
        start = record.validation_start(SETTINGS_TEST_DAYS)
        champion_kw = _forward_kw(record, champion.settings, start)
    else:
        return Verdict(True, _why_untested(champion, record))
    errors_kw = _paired_errors_kw(record, start, champion_kw, _forward_kw(record, settings, start))
    if errors_kw.empty:
        return Verdict(True, "there are no days on which both can be scored")
    old_kw, new_kw = errors_kw.mean()
    by_day = errors_kw.groupby(record.place.wall_clock(pd.DatetimeIndex(errors_kw.index)).normalize()).mean()
    chance_kw = STANDARD_ERRORS * float(np.std(np.diff(by_day))) / max(len(by_day) - 1, 1) ** 0.5
    allowance_kw = 0.0 if strictly else min(chance_kw, MOST_TOLERANCE * old_kw)
    passed = new_kw <= old_kw + max(TOLERANCE * old_kw, allowance_kw)
    days = f"{len(by_day)} days that neither had seen"
    reason = f"its error was {new_kw:.4g} kW and the champion's {old_kw:.4g} kW on {days}"
    close = ", a difference that is within chance" if passed and new_kw > old_kw else ""
    return Verdict(passed, reason + close, old_kw, new_kw)


def _replayed_kw(model: SeriesModel, learner: Learner, record: Record, times: pd.DatetimeIndex) -> Floats:
    members_kw = model.replayed_kw(times, record.available_kw, record.weather)[MEMBERS].to_numpy()
    return _possible_p50(record, times, members_kw @ learner.shares)


def _profile_kw(record: Record, times: pd.DatetimeIndex) -> Floats:
    kw = profile_quantiles(record.series, Lookback(record.place, times), record.available_kw)
    return _possible_p50(record, times, kw[:, 1])


def _possible_p50(record: Record, times: pd.DatetimeIndex, kw: Floats) -> Floats:
    return within_limits(record.series, kw[:, None], record.place, times, record.measured_kw, rating_kw=None)[:, 0]
