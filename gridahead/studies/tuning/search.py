"""What a layer hands to the shared study code, and what it gets back."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import optuna
import pandas as pd

from gridahead.data.history import DataAsOf, History
from gridahead.site.settings import Site


@dataclass(frozen=True)
class Past:
    """What a layer may tune on: nothing from after `known.issued_at`."""

    site: Site
    history: History
    known: DataAsOf
    curtailed: pd.DatetimeIndex


@dataclass(frozen=True, kw_only=True)
class Search:
    """One study. Less is better throughout."""

    layer: str
    part: str
    fingerprint: str
    """Of everything that the objective depends on. A study resumes only while this stays the same."""
    data_until: pd.Timestamp
    """The end of the last step that the search or its test reads."""
    measure: str
    """The name of what is minimised, with its unit, like mae_kw."""
    in_use: Mapping[str, Any]
    """The present value of every setting that the objective suggests. It is the first trial."""
    objective: Callable[[optuna.Trial], float]
    """May report a value for each fold, and raise TrialPruned."""
    test: Callable[[Mapping[str, Any]], tuple[float, float]]
    """The measure with the settings in use and with these, on days that the objective never reads."""
    standard_error: Callable[[Mapping[str, Any]], float] = lambda values: 0.0
    """Of the difference between the two, where the test has several samples."""
    unseen_days: int
    least_gain: float = 0.01
    """The share by which the test must be won: a smaller win is likely to be luck."""


@dataclass(frozen=True, kw_only=True)
class TunedPart:
    """The result of one search of `tune`."""

    layer: str
    """`forecast` or `optimiser`."""
    part: str
    """What was tuned: the model of one series, the solver (`ga`), or the settings of `planning`."""
    trials: int
    """The number of trials, including pruned ones and those of earlier runs."""
    pruned: int
    """How many trials were stopped early because they did badly."""
    settings: dict[str, Any]
    """The best settings that the search found."""
    measure: str
    """The name of the quantity that was minimised."""
    unseen_days: int
    """How many days were held back from the search, to test its result on."""
    before: float
    """The measure on those days, with the settings that were in use."""
    after: float
    """The measure on those days, with the best settings."""
    adopted: bool
    """Whether later runs use the best settings."""
    standard_error: float = 0.0
    """The standard error of `before` − `after`, from how the held-back billing periods differ. It is 0 if the test was
    a single sample."""

    @property
    def gain(self) -> float:
        """The share by which the best settings beat those in use on the held-back days. It is negative if they lost."""
        return (self.before - self.after) / abs(self.before) if self.before else 0.0


Layer = Callable[[Past], Iterator[Search | str]]
"""Yields a search for each part that can be tuned, and a warning for each that cannot."""


def suggest(trial: optuna.Trial, name: str, low: float, high: float) -> float:
    """Whole numbers if the ends are; on a logarithmic scale if they are positive and far apart."""
    log = low > 0 and high >= 6 * low
    if isinstance(low, int):
        return trial.suggest_int(name, low, int(high), log=log)
    return trial.suggest_float(name, low, high, log=log)
