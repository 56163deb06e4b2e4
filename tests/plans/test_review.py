"""What a reviewer finds in MLflow, also after it has been away."""

import re
import socket
import threading
from contextlib import suppress
from urllib.parse import parse_qs

import pandas as pd
import pytest

import gridahead
from gridahead.models.registry import Registry
from gridahead.plans.review import update_review
from gridahead.plans.scores import read_scores
from tests.flows.workshop import DAY, FIRST_DAY, ZONE, local, said


def curves(workshop, metric):
    registry = Registry(workshop.site)
    return {
        run.data.params["load_model_version"]: [
            (point.step, point.timestamp, point.value)
            for point in sorted(registry.client.get_metric_history(run.info.run_id, metric), key=lambda each: each.step)
        ]
        for run in registry.runs(kind="score")
    }


def test_each_version_has_its_curves_and_says_why_it_is_live_and_how_it_has_done(workshop):
    forecasts = [workshop.night(FIRST_DAY + days * DAY).forecast for days in range(3)]
    workshop.deliver(FIRST_DAY + 3 * DAY)
    gridahead.ingest(workshop.folder)
    client = Registry(workshop.site).client
    client.update_model_version("gridahead-load", "1", "Checked against the October bill.")
    assert gridahead.train(workshop.folder, date=FIRST_DAY + 3 * DAY).champion_versions["load"] == "2"
    forecasts += [workshop.night(FIRST_DAY + days * DAY).forecast for days in range(3, 6)]

    def expected():
        noons = [local(f"{FIRST_DAY + days * DAY} 12:00").timestamp() * 1000 for days in range(4)]
        errors = [(each["load_p50_kw"] - workshop.truth["load"]).abs().mean() for each in forecasts]
        points = [(step, noons[step], pytest.approx(errors[step], abs=1e-4)) for step in range(4)]
        return {"1": points[:3], "2": points[3:]}

    assert curves(workshop, "load_mae_kw") == expected()
    saved = [score.scores["realised_net_after_wear"] for score in read_scores(workshop.site).values()]
    assert [value for _, _, value in curves(workshop, "realised_net_after_wear")["1"]] == saved[:3]
    first, second = (client.get_model_version("gridahead-load", number).description for number in "12")
    assert all(words in first for words in ("no model yet", "3 measured days", "against the October bill"))
    assert all(words in second for words in ("version 1", "the champion's", "1 measured day,"))
    assert ("on those days, after wear" in first, "on that day, after wear" in second) == (True, True)
    experiment = client.get_experiment_by_name("gridahead")
    assert f"**The load forecast is by version 2.** {second}" in experiment.tags["mlflow.note.content"]

    registry = Registry(workshop.site)
    with registry.run(
        "score", "a day as the first release logged it", {"load_mae_kw": 1}, {"day": "2025-09-01"}
    ) as old:
        pass
    assert f"[daily scores]({registry.start_page()})" in experiment.tags["mlflow.note.content"].partition("\n")[0]
    [search] = parse_qs(registry.start_page())["searchFilter"]
    shown = [run.info.run_name for run in client.search_runs([experiment.experiment_id], search)]
    assert sorted(shown) == ["v1/v1 scores of load/solar", "v2/v2 scores of load/solar"]
    client.delete_run(old)

    workshop.truth.loc[str(FIRST_DAY + DAY), "load"] *= 0.9
    workshop.night(FIRST_DAY + 5 * DAY)
    assert curves(workshop, "load_mae_kw") == expected()


def test_a_version_that_is_live_by_hand_says_so_first_wherever_it_is_described(workshop):
    folder, registry = workshop.folder, Registry(workshop.site)
    client, began = registry.client, pd.Timestamp.now("UTC").floor("min")
    assert "searchFilter=&" in registry.start_page()  # there are no curves yet

    def account():
        [live] = [each for each in gridahead.list_models(folder, series="load") if each.state in ("champion", "pinned")]
        note = client.get_experiment_by_name("gridahead").tags["mlflow.note.content"]
        for page in (note, client.get_registered_model("gridahead-load").description):
            assert f"**The load forecast is by version {live.version}.** {live.why}" in page
        assert client.get_model_version("gridahead-load", live.version).description.startswith(live.why)
        when = r"(\d{4}-\d\d-\d\d) at (\d\d:\d\d)"
        for day, time in re.findall(when, live.why):
            clock = pd.Timestamp(f"{day} {time}").tz_localize(ZONE, ambiguous=bool(began.tz_convert(ZONE).dst()))
            assert began <= clock <= pd.Timestamp.now("UTC")
        return note.partition(".**")[0], re.sub(when, "DATE", live.why).partition(":")[0]

    gridahead.train(folder, date=FIRST_DAY - 3 * DAY)
    client.update_model_version("gridahead-load", "2", "A note of mine.")
    gridahead.roll_back(folder, series="load", version=2)
    chosen = "It was chosen by hand on DATE, in place of version 1."
    pinned = "It was pinned by hand on DATE, so no new model replaces it."
    lost = "When it was trained, it did not replace version 1"
    assert account() == ("**Live: load v2 (chosen by hand), solar v1", f"{chosen} {lost}")
    gridahead.pin(folder, series="load")
    assert account() == ("**Live: load v2 (pinned), solar v1", f"{chosen} {pinned} {lost}")
    gridahead.unpin(folder)
    assert account() == ("**Live: load v2 (chosen by hand), solar v1", f"{chosen} {lost}")
    assert client.get_model_version("gridahead-load", "2").description.split("\n\n")[1:] == ["A note of mine."]

    gridahead.train(folder, date=FIRST_DAY)
    assert account() == ("**Live: load v3, solar v3", "It tied with version 2, and took over as the newer model")
    gridahead.pin(folder, series="load")
    assert account()[1] == f"{pinned} When it was trained, it tied with version 2, and took over as the newer model"
    client.set_registered_model_alias("gridahead-load", "champion", "1")
    update_review(registry)
    assert account()[1] == "It was chosen by hand, in place of version 3. When it was trained, it was put in use"


def test_a_hung_server_is_not_waited_for_and_gets_the_plans_when_it_is_back(workshop, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as hung, monkeypatch.context() as away:
        away.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{hung.getsockname()[1]}")
        away.setenv("MLFLOW_HTTP_REQUEST_TIMEOUT", "3600")
        away.setattr("gridahead.plans.fallback_models.ANSWER_SECONDS", 0.2)
        assert said(workshop.night(), "did not answer in 0.2 s")
        gridahead.replan(workshop.folder, at=f"{FIRST_DAY}T12:00", soc=0.2)
    workshop.night(FIRST_DAY + DAY)
    registry = Registry(workshop.site)
    runs = sorted(registry.runs(kind="plan"), key=lambda run: run.data.params["planned_from"])
    assert [run.data.params["planned_from"][8:13] for run in runs] == ["06T00", "06T12", "07T00"]
    assert {run.data.params["load_model_version"] for run in runs} == {"1"}
    for run, kept in zip(runs, ("2025-10-06/earlier/1", "2025-10-06", "2025-10-07"), strict=True):
        logged = workshop.folder / "mlruns" / "artifacts" / run.info.run_id / "artifacts" / "schedule.csv"
        assert logged.read_text() == (workshop.folder / "plans" / kept / "schedule.csv").read_text()
    assert not workshop.files("store/outbox")


def test_a_server_that_hangs_in_the_middle_of_a_run_is_waited_for_once(workshop, monkeypatch):
    asked = []

    def accept(server):
        with suppress(OSError):
            while True:
                asked.append(server.accept()[0])

    with socket.create_server(("127.0.0.1", 0)) as hung:
        threading.Thread(target=accept, args=[hung], daemon=True).start()
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{hung.getsockname()[1]}")
        monkeypatch.setenv("MLFLOW_HTTP_REQUEST_TIMEOUT", "1")
        monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
        monkeypatch.setattr(Registry, "name", "gridahead")
        monkeypatch.setattr(Registry, "experiment_id", "1")
        result = workshop.night()
    assert (len(asked), said(result, "store's copy")) == (1, True)
    assert len(workshop.files("store/outbox")) == 1
