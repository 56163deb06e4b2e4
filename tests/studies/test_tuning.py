import json
from dataclasses import replace

import optuna
import pytest

import gridahead
from gridahead.cli.main import main
from gridahead.cli.studies import tuning_outcome
from gridahead.common.errors import GridaheadError, InputError
from gridahead.data.history import History
from gridahead.features.curtailment import NEVER
from gridahead.models.registry import Registry
from gridahead.optim.options import SolveOptions
from gridahead.plans.champion import retrain_if_due
from gridahead.plans.history import known_for
from gridahead.plans.tuned_settings import adopt, adopted_values, forecast_settings
from gridahead.studies.backtest.period import Evenings
from gridahead.studies.tuning.planning import planning_search
from gridahead.studies.tuning.search import Past, Search, TunedPart
from gridahead.studies.tuning.study import run_search, studies_folder
from tests.flows.workshop import DAY, FIRST_DAY, local

UNTIL = local("2025-10-01")
LATE_DAY = FIRST_DAY + 30 * DAY


def bowl(tried, unseen_best=3.0, stop_after=None):
    """The seen days are best at x = 3."""

    def objective(trial):
        x = trial.suggest_float("x", 0, 10)
        if len(tried) == stop_after:
            raise KeyboardInterrupt
        tried.append(x)
        trial.report((x - 3) ** 2, 0)
        if trial.should_prune():
            raise optuna.TrialPruned
        return (x - 3) ** 2

    def test(values):
        return 1 + (9 - unseen_best) ** 2, 1 + (values["x"] - unseen_best) ** 2

    names = {"layer": "toy", "part": "bowl", "fingerprint": "0", "measure": "cost"}
    return Search(**names, data_until=UNTIL, in_use={"x": 9.0}, objective=objective, test=test, unseen_days=5)


def runs(site, kind):
    client = Registry(site).client
    return client.search_runs([client.get_experiment_by_name("gridahead").experiment_id], f"tags.kind = '{kind}'")


def test_an_interrupted_study_resumes_with_new_trials_and_is_recorded(workshop):
    site, tried = workshop.site, []
    with pytest.raises(KeyboardInterrupt):
        run_search(site, Registry(site), bowl(tried, stop_after=4), trials=12)
    (journal,) = studies_folder(site).glob("*.journal")
    journal.write_text(journal.read_text() + '{"op_code": 4, "work')
    journal.with_name(f"{journal.name}.lock").touch()
    result = run_search(site, Registry(site), bowl(tried), trials=12)

    assert (tried[0], len(tried), len(set(tried)), result.trials) == (9, 12, 12, 12)
    assert result.pruned > 0
    assert adopted_values(site, "toy", UNTIL) == {"bowl": {"x": min(tried, key=lambda x: abs(x - 3))}}
    assert adopted_values(site, "toy", UNTIL - DAY) == {}
    resumed, interrupted = runs(site, "tune")
    parents = [run.data.tags["mlflow.parentRunId"] for run in runs(site, "trial")]
    assert parents == [resumed.info.run_id] * 8 + [interrupted.info.run_id] * 4
    pictures = Registry(site).client.list_artifacts(resumed.info.run_id)
    assert {file.path for file in pictures} == {"history.png", "importance.png"}


def test_settings_that_lose_on_the_unseen_days_are_not_adopted(workshop):
    result = run_search(workshop.site, Registry(workshop.site), bowl([], unseen_best=9.0), trials=3)
    assert result.gain < 0
    assert not result.adopted
    assert adopted_values(workshop.site, "toy", UNTIL) == {}


def test_a_gain_is_adopted_only_if_the_unseen_periods_agree_on_it(workshop):
    site, search = workshop.site, bowl([])
    lucky = run_search(site, Registry(site), replace(search, standard_error=lambda values: 30.0), trials=4)
    sure = run_search(site, Registry(site), replace(search, standard_error=lambda values: 0.1), trials=4)
    assert (lucky.gain, lucky.adopted, sure.adopted) == (sure.gain, False, True)


def test_the_settings_for_peaks_are_searched_on_several_periods_and_tested_on_others(workshop):
    workshop.configure(shiftable_loads=None)
    site, history = workshop.site, History.open(workshop.site)
    past, evenings = Past(site, history, known_for(site, history, FIRST_DAY), NEVER), Evenings(site, history)
    days = [[each] for each in evenings.forecasts([FIRST_DAY - ago * DAY for ago in (7, 6, 5, 4)])]
    common = {"layer": "optimiser", "fingerprint": "0", "data_until": UNTIL}
    search = planning_search(past, evenings, days[:2], days[2:], SolveOptions(), common)
    assert {"peak_doubt", "surprise_probability"} <= set(search.in_use)
    timid = {"spread": 2.0, "peak_doubt": 0.8}
    apart = [planning_search(past, evenings, days[:2], [each], SolveOptions(), common).test(timid) for each in days[2:]]
    first_gain, second_gain = (before - after for before, after in apart)
    assert search.standard_error(timid) == pytest.approx(abs(first_gain - second_gain)) != 0


def test_tuning_mends_poor_settings_and_the_next_night_trains_with_them(workshop, capsys):
    poor = {"trees": 40, "learning_rate": 0.03, "min_leaf_rows": 200, "line_weight": 0.05, "profile_days": 3.0}
    poor |= {"blend_pull": 1.0}
    adopt(workshop.site, "forecast", "solar", poor, UNTIL)
    workshop.deliver(LATE_DAY)
    gridahead.ingest(workshop.folder)
    assert main(["tune", str(workshop.folder), "--layer", "forecast", "--trials", "3", "--date", str(LATE_DAY)]) == 0
    assert "forecast, solar: 3 trials" in capsys.readouterr().out
    known = known_for(workshop.site, History.open(workshop.site), LATE_DAY)
    tuned = forecast_settings(workshop.site, known.issued_at)["solar"]
    assert tuned.line_weight != 0.05
    assert (
        retrain_if_due(workshop.site, known, Registry(workshop.site)).trained.forecaster.models["solar"].settings
        == tuned
    )


@pytest.mark.parametrize(
    ("after", "adopted", "words"),
    [
        (2.0, False, "no better than those in use, which have {} of 2 kW. Nothing changes."),
        (2.04, False, "2.0% worse than those in use, with {} of 2.04 kW against 2. Nothing changes."),
        (1.98, False, "1.0% better than those in use, with {} of 1.98 kW against 2. So small a gain may be luck"),
        (1.8, True, "10.0% better than those in use, with {} of 1.8 kW against 2. They are adopted."),
    ],
)
def test_the_outcome_is_told_in_plain_words(after, adopted, words):
    study = {"layer": "forecast", "part": "load", "trials": 3, "pruned": 0, "settings": {}, "unseen_days": 56}
    part = TunedPart(**study, measure="quantile_loss_kw", before=2.0, after=after, adopted=adopted)
    assert words.format("a forecast error (quantile loss)") in tuning_outcome(part)


def test_the_search_is_blind_to_the_unseen_days(workshop):
    workshop.configure(data={"load": workshop.settings()["data"]["load"]})
    results = []
    for factor in (1, 2):
        workshop.truth.loc[local("2025-10-25") :, "load"] *= factor
        workshop.deliver(LATE_DAY)
        gridahead.ingest(workshop.folder)
        results += gridahead.tune(workshop.folder, layer="forecast", trials=1, date=LATE_DAY).parts
        for journal in studies_folder(workshop.site).glob("*.journal"):
            journal.unlink()
    assert len({run.data.metrics["quantile_loss_kw"] for run in runs(workshop.site, "trial")}) == 1
    assert results[1].before > 1.5 * results[0].before


@pytest.mark.parametrize(
    ("arguments", "words"),
    [({"layer": "ga"}, "--layer"), ({"trials": 0}, "--trials"), ({"layer": "forecast"}, "27 days of history")],
)
def test_what_cannot_be_tuned_is_bad_input(workshop, arguments, words):
    with pytest.raises(InputError, match=words):
        gridahead.tune(workshop.folder, **arguments)


def test_tuned_settings_of_a_later_release_are_refused(workshop):
    adopt(workshop.site, "forecast", "load", {"leaves": 5}, UNTIL)
    path = workshop.folder / "store" / "tuned" / "forecast.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format": 99}))
    with pytest.raises(GridaheadError, match="Upgrade"):
        forecast_settings(workshop.site, UNTIL)
