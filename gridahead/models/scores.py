"""The naive forecasts, and the scores that compare a forecast with them."""

import numpy as np
import pandas as pd

from gridahead.features.lookback import Lookback, latest, weighted_mean
from gridahead.features.place import Place
from gridahead.site.values import DAY

QUANTILES = ["p10", "p50", "p90"]
ACTIVE_SHARE = 0.02


def naive_forecasts(place: Place, measured_kw: pd.Series, times: pd.DatetimeIndex) -> pd.DataFrame:
    """The four naive day-ahead forecasts for `times`, each step from what was known at its own issue time."""
    look = Lookback(place, times)
    past = look.same_time(look.lay_out(measured_kw))
    last = latest(past)
    forecasts = {
        "latest": last,
        "week_ago": weighted_mean(past, look.age_days == 7),
        "mean_of_7_days": weighted_mean(past[:, :7], np.ones(7)),
        "mean_of_4_weekdays": weighted_mean(past, (look.age_days % 7 == 0) & (look.age_days <= 28)),
    }
    # Over a gap each falls back on the latest value, so that all are scored on the same steps.
    return pd.DataFrame({name: np.where(np.isnan(kw), last, kw) for name, kw in forecasts.items()}, times)


def series_quantiles(quantiles: pd.DataFrame, series: str) -> pd.DataFrame:
    """One series of a forecast, with the columns p10, p50 and p90."""
    return quantiles[[f"{series}_{name}_kw" for name in QUANTILES]].set_axis(QUANTILES, axis="columns")


def counts_for_coverage(series: str, p50_kw: pd.Series, highest_kw: float) -> pd.Series:
    """Solar and wind count only where some output is expected; their nights and calms would flatter any band."""
    return p50_kw.notna() if series == "load" else p50_kw > ACTIVE_SHARE * highest_kw


def score_forecast(place: Place, series: str, quantiles: pd.DataFrame, measured_kw: pd.Series) -> dict[str, float]:
    """Score day-ahead p10, p50 and p90 against `measured_kw`, which should reach four weeks further back.

    Gives steps, mae_kw, r2, coverage, skill and naive_NAME_mae_kw. Steps with no measurement are left out, and
    so is any score that the data leaves undefined.
    """
    actual = measured_kw.reindex(quantiles.index)
    scored = actual.notna() & quantiles["p50"].notna()
    actual, quantiles = actual[scored], quantiles[scored]
    if actual.empty:
        return {"steps": 0.0}
    error = actual - quantiles["p50"]
    scores = {"steps": float(len(actual)), "mae_kw": float(error.abs().mean())}
    if (variance := float(np.var(actual.to_numpy()))) > 0:
        scores["r2"] = 1 - float((error**2).mean()) / variance
    counted = counts_for_coverage(series, quantiles["p50"], float(measured_kw.max()))
    if counted.any():
        scores["coverage"] = float(actual.between(quantiles["p10"], quantiles["p90"])[counted].mean())

    naive = naive_forecasts(place, measured_kw, pd.DatetimeIndex(actual.index)).dropna()
    if len(naive):
        naive_mae = naive.sub(actual[naive.index], axis="index").abs().mean()
        scores |= {f"naive_{name}_mae_kw": float(mae) for name, mae in naive_mae.items()}
        if naive_mae.min() > 0:
            scores["skill"] = 1 - float(error[naive.index].abs().mean() / naive_mae.min())
    return scores


def score_day(place: Place, quantiles: pd.DataFrame, measured: pd.DataFrame) -> dict[str, float]:
    """The scores of each series of one day's forecast, named like load_mae_kw."""
    recent = measured.loc[quantiles.index[0] - 30 * DAY : quantiles.index[-1]]
    return {
        f"{series}_{name}": value
        for series in map(str, recent)
        if f"{series}_p50_kw" in quantiles
        for name, value in score_forecast(place, series, series_quantiles(quantiles, series), recent[series]).items()
    }
