"""Run or resume one Optuna study, record it in MLflow, and adopt its best settings if they win on unseen days."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import optuna
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock, JournalStorage
from optuna.trial import FrozenTrial, TrialState

from gridahead.common.errors import GridaheadError
from gridahead.common.logs import log
from gridahead.models.registry import Registry
from gridahead.plans.tuned_settings import adopt
from gridahead.site.settings import Site
from gridahead.studies.tuning.search import Search, TunedPart

FORMAT = 1
RANDOM_TRIALS = 8
STANDARD_ERRORS = 2.0
BLUE, GREY = "#0072b2", "#888888"


def studies_folder(site: Site) -> Path:
    return site.folder / "mlruns" / "optuna"


def run_search(site: Site, registry: Registry, search: Search, trials: int) -> TunedPart:
    """Bring the study up to `trials` finished trials. The caller holds the lock on the site's studies."""
    labels = {"layer": search.layer, "part": search.part, "measure": search.measure}
    with _quiet_optuna(), registry.run("tune", f"tune {search.layer} {search.part}", {}, labels) as run_id:
        study = _open_study(site, search)
        done = len(_finished(study))
        log.info(f"Tuning {search.layer}, {search.part}: {done} of {trials} trials are done.")

        def record(_: optuna.Study, trial: FrozenTrial) -> None:
            complete = trial.state == TrialState.COMPLETE
            params = {**trial.params, "state": trial.state.name.lower(), "study": study.study_name}
            metrics = {search.measure: trial.value if complete else None}
            with registry.run("trial", f"{search.part} trial {trial.number}", metrics, params, parent=run_id):
                pass
            if (count := len(_finished(study))) % 10 == 0 and count < trials:
                log.info(f"  {count} of {trials} trials.")

        study.optimize(search.objective, n_trials=max(0, trials - done), callbacks=[record])
        result = _tested(search, study)
        if result.adopted:
            adopt(site, search.layer, search.part, result.settings, search.data_until)
        _record_result(registry, run_id, study, result)
    return result


def _open_study(site: Site, search: Search) -> optuna.Study:
    name = f"{search.layer}-{search.part}-{search.fingerprint}"
    path = studies_folder(site) / f"{name}.v{FORMAT}.journal"
    _mend(path)
    try:
        storage = JournalStorage(JournalFileBackend(str(path), JournalFileOpenLock(str(path))))
    except (ValueError, KeyError) as error:
        raise GridaheadError(f"{path} is damaged ({error}). Delete it to start that study again.") from error
    pruner = optuna.pruners.MedianPruner(n_startup_trials=4)
    study = optuna.create_study(storage=storage, pruner=pruner, study_name=name, load_if_exists=True)
    for trial in study.get_trials(states=[TrialState.RUNNING]):
        study.tell(trial.number, state=TrialState.FAIL)
    if not _finished(study) and not study.get_trials(states=[TrialState.WAITING]):
        study.enqueue_trial(dict(search.in_use))
    # A resumed study would repeat its first trials if it had the same seed.
    study.sampler = optuna.samplers.TPESampler(n_startup_trials=RANDOM_TRIALS, seed=len(study.trials))
    return study


def _mend(journal: Path) -> None:
    """Clear away the lock and the half-written line that a killed run can leave."""
    journal.parent.mkdir(parents=True, exist_ok=True)
    journal.with_name(f"{journal.name}.lock").unlink(missing_ok=True)
    if journal.exists():
        with journal.open("rb+") as file:
            file.truncate(file.read().rfind(b"\n") + 1)


def _finished(study: optuna.Study) -> list[FrozenTrial]:
    return study.get_trials(deepcopy=False, states=[TrialState.COMPLETE, TrialState.PRUNED])


def _tested(search: Search, study: optuna.Study) -> TunedPart:
    finished = _finished(study)
    pruned = sum(trial.state == TrialState.PRUNED for trial in finished)
    best = study.best_params if pruned < len(finished) else dict(search.in_use)
    before, after = search.test(best)
    result = TunedPart(
        layer=search.layer,
        part=search.part,
        trials=len(finished),
        pruned=pruned,
        settings=best,
        measure=search.measure,
        unseen_days=search.unseen_days,
        before=before,
        after=after,
        adopted=False,
        standard_error=search.standard_error(best),
    )
    is_no_luck = result.gain > search.least_gain and before - after > STANDARD_ERRORS * result.standard_error
    return replace(result, adopted=best != search.in_use and is_no_luck)


def _record_result(registry: Registry, run_id: str, study: optuna.Study, result: TunedPart) -> None:
    metrics = {
        f"unseen_{result.measure}_before": result.before,
        f"unseen_{result.measure}_after": result.after,
        "unseen_gain": result.gain,
        "unseen_standard_error": result.standard_error,
        "trials": result.trials,
        "pruned": result.pruned,
    }
    best = {f"best_{name}": value for name, value in result.settings.items()}
    registry.log(run_id, metrics, {**best, "adopted": result.adopted, "study": study.study_name})
    with TemporaryDirectory() as scratch:
        write_plots(Path(scratch), study, f"{result.layer}, {result.part}", result.measure)
        registry.client.log_artifacts(run_id, scratch)


@contextmanager
def _quiet_optuna() -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(verbosity)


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
