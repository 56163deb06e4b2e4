"""What a training run shows in MLflow: parameters, scores, pictures and the models themselves."""

from collections.abc import Mapping
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from gridahead.features.place import DAY
from gridahead.models.challenge import Verdict
from gridahead.models.forecaster import Forecaster
from gridahead.models.pyfunc import input_example, signature
from gridahead.models.scores import QUANTILES
from gridahead.models.series_model import SeriesModel
from gridahead.models.training import adapted_in_turn_kw


def training_params(forecaster: Forecaster, verdicts: Mapping[str, Verdict]) -> dict[str, object]:
    params: dict[str, object] = asdict(next(iter(forecaster.models.values())).place)
    for series, verdict in verdicts.items():
        params[f"{series}_champion_test"] = f"{'passed' if verdict.passed else 'failed'}: {verdict.reason}"
    for series, model in forecaster.models.items():
        params |= {f"{series}_{name}": value for name, value in asdict(model.settings).items()}
        params |= {
            f"{series}_method": model.method,
            f"{series}_data_from": model.trained_from.isoformat(),
            f"{series}_data_until": model.trained_until.isoformat(),
            f"{series}_data_fingerprint": model.fingerprint,
            f"{series}_forecast_weather": ", ".join(model.weather) or "none",
        }
    return params


def training_metrics(forecaster: Forecaster, verdicts: Mapping[str, Verdict]) -> dict[str, float | None]:
    metrics: dict[str, float | None] = {}
    for series, verdict in verdicts.items():
        metrics[f"{series}_test_champion_mae_kw"] = verdict.champion_mae_kw
        metrics[f"{series}_test_challenger_mae_kw"] = verdict.challenger_mae_kw
    for series, model in forecaster.models.items():
        metrics |= {f"{series}_{name}": score for name, score in model.scores.items()}
        if model.intraday:
            metrics |= {f"{series}_intraday_{name}": score for name, score in model.intraday.scores.items()}
        below, above = model.adapted_to(model.validation).widening
        metrics |= {f"{series}_widening_below": below, f"{series}_widening_above": above}
    return metrics


def write_artifacts(folder: Path, model: SeriesModel, model_file: Path) -> None:
    """Fill `folder` with an MLflow model, and with the feature importance and a forecast plot if there are any."""
    import mlflow.pyfunc

    mlflow.pyfunc.save_model(
        str(folder / "model"),
        loader_module="gridahead.models.pyfunc",
        data_path=str(model_file),
        signature=signature(model),
        input_example=input_example(model),
        pip_requirements=[f"gridahead>={version('gridahead')}", f"mlflow=={version('mlflow')}"],
    )
    if model.learner:
        importance = pd.Series(model.learner.trees.importance(), name="share_of_gain").round(4)
        importance.to_csv(folder / "feature_importance.csv", index_label="feature")
    if not model.validation.empty:
        _plot_validation(folder / "forecast.png", model)


def _plot_validation(path: Path, model: SeriesModel) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
    from matplotlib.figure import Figure

    track = model.validation
    quantiles = pd.DataFrame(adapted_in_turn_kw(model, track), track.index, QUANTILES)
    quantiles = quantiles.clip(lower=min(track["measured"].min(), 0)).assign(measured=track["measured"])
    week = quantiles.loc[track.index[-1] - 7 * DAY :].asfreq(f"{model.place.step_minutes}min")
    times = model.place.wall_clock(pd.DatetimeIndex(week.index))
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.fill_between(times, week["p10"], week["p90"], color="#0072b2", alpha=0.2, linewidth=0, label="p10 to p90")
    axes.plot(times, week["p50"], color="#0072b2", label="p50")
    axes.plot(times, week["measured"], color="#222222", linewidth=0.8, label="measured")
    axes.xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator()))  # type: ignore[no-untyped-call]
    axes.set(title=f"Day-ahead {model.series} in the last week of validation", ylabel="kW", xlabel=model.place.timezone)
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(path, dpi=100)
