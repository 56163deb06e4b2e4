"""What can be tuned about the forecasters."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ForecastSettings:
    trees: int = 120
    """Boosting rounds of the p50 model. The p10 and p90 models take a third as many, at three times the rate."""
    learning_rate: float = 0.08
    leaves: int = 12
    min_leaf_rows: int = 40
    feature_fraction: float = 0.6
    profile_half_life_days: float = 7.0
    """How fast the recent profile, which targets are relative to, forgets."""
    recency_half_life_days: float = 180.0
    """The age at which a training row counts half."""
    line_weight: float = 0.5
    """The median line's share of p50, for load and solar."""
    line_ridge: float = 0.03
    profile_days: float = 15.0
    """The untrained profile counts in p50 like this many days of training, if half of its error is noise."""
    history_days: int = 730
    max_rows: int = 8000
    """Longer tables are thinned: neighbouring steps say much the same."""
    validation_days: int = 42
    seed: int = 0
