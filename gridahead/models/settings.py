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
    recency_half_life_days: float = 500.0
    """The age at which a training row counts half."""
    season_share: float = 0.8
    """The share of a training row's weight that it has only if it is from the coming season, of any year."""
    line_weight: float = 0.5
    """The median line's share of p50, for load and solar, until recent days say otherwise."""
    line_ridge: float = 0.004
    line_hour_ridge: float = 0.025
    """The same for how the line's slopes vary through the day."""
    profile_days: float = 15.0
    """The untrained profile counts in p50 like this many days of training, if half of its error is noise."""
    blend_half_life_days: float = 21.0
    """How fast the errors are forgotten that set the shares of the trees, the line and the profile."""
    blend_pull: float = 0.05
    """How strongly those shares are held to the ones of the training."""
    band_rate: float = 0.4
    """How much one day's misses widen the band, and its hits narrow it."""
    use_weekdays: bool = True
    use_last_hours: bool = True
    use_temperature: bool = True
    use_sun: bool = True
    """Each of these four lets the model learn from one group of features."""
    history_days: int = 730
    max_rows: int = 8000
    """Longer tables are thinned: neighbouring steps say much the same."""
    validation_days: int = 42
    seed: int = 0
