"""A study's history and the importance of each setting, as pictures for its MLflow run."""

import warnings
from pathlib import Path

import numpy as np
import optuna
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from optuna.trial import TrialState

BLUE, GREY = "#0072b2", "#888888"


def write_plots(folder: Path, study: optuna.Study, title: str, measure: str) -> None:
    """history.png, and importance.png once two trials have run to the end."""
    complete = study.get_trials(states=[TrialState.COMPLETE])
    pruned = [trial.number for trial in study.get_trials(states=[TrialState.PRUNED])]
    numbers, values = [trial.number for trial in complete], np.array([trial.value for trial in complete], float)
    figure = Figure(figsize=(8, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.plot(numbers, values, "o", color=BLUE, label="trial")
    axes.step(numbers, np.minimum.accumulate(values), where="post", color=BLUE, label="best so far")
    axes.plot(pruned, [0.96] * len(pruned), "x", color=GREY, transform=axes.get_xaxis_transform(), label="pruned")
    axes.margins(y=0.15)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(title=f"Search history: {title}", xlabel="trial", ylabel=measure)
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(folder / "history.png", dpi=100)
    if len(complete) < 2:
        return

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Optuna remarks on a study with few trials
        importance = optuna.importance.get_param_importances(study)
    figure = Figure(figsize=(8, 1.2 + 0.3 * len(importance)), layout="constrained")
    axes = figure.subplots()
    axes.barh(list(importance)[::-1], list(importance.values())[::-1], color=BLUE)
    axes.set(title=f"Importance of each setting: {title}", xlabel=f"share, from {len(complete)} complete trials")
    figure.savefig(folder / "importance.png", dpi=100)
