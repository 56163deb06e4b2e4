"""A site's registered models in MLflow: their versions, and which of them are the champions."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import pandas as pd

from gridahead.common.errors import DamagedFileError
from gridahead.features.place import Place
from gridahead.models.challenge import Standing, Verdict
from gridahead.models.choice import CHOICE_TAG, Choice
from gridahead.models.experiment import DESCRIPTION_TAG, Experiment, run_name
from gridahead.models.forecaster import Forecaster
from gridahead.models.model_copies import copy_path, digest, keep_copy
from gridahead.models.model_file import read_model, write_model
from gridahead.models.series_model import SeriesModel
from gridahead.models.training_record import training_metrics, training_params, write_artifacts

if TYPE_CHECKING:
    from mlflow.entities.model_registry import ModelVersion

CHAMPION, PINNED = "champion", "pinned"
WON, LOST, ROLLED_BACK, CUT_OFF = "won", "lost", "rolled back", "cut off"
MODEL_FILE = "model.json"
MOST_VERSIONS = 10_000


@dataclass(frozen=True)
class Version:
    series: str
    number: int
    verdict: str
    """WON or LOST; ROLLED_BACK if it won and the alias was moved back; CUT_OFF if it won and never got the alias."""
    why: str
    trained_until: pd.Timestamp
    is_champion: bool
    is_pinned: bool
    entry: ModelVersion
    choice: Choice | None = None
    """What a person did for it. Only the champion has one."""


class Registry(Experiment):
    def model_name(self, series: str) -> str:
        return f"{self.name}-{series}"

    def register(self, forecaster: Forecaster, verdicts: Mapping[str, Verdict]) -> dict[str, str]:
        """Log the training run and register its models. Each that passed becomes the champion. Gives the versions."""
        until = Place.of(self.site).local_text(forecaster.trained_until)
        metrics, params = training_metrics(forecaster, verdicts), training_params(forecaster, verdicts)
        tags = {DESCRIPTION_TAG: "\n\n".join(f"**{series}:** {each.words}" for series, each in verdicts.items())}
        with (
            self.run("train", f"train to {until}", metrics, params, tags=tags) as run_id,
            TemporaryDirectory() as scratch,
        ):
            files = {series: Path(scratch, series, MODEL_FILE) for series in forecaster.models}
            versions = {
                series: self._register_model(run_id, model, verdicts[series], files[series])
                for series, model in forecaster.models.items()
            }
            self.client.update_run(run_id, name=f"{run_name('train', versions)} to {until}")
            for series in (series for series in versions if verdicts[series].passed):
                self.client.delete_registered_model_tag(self.model_name(series), CHOICE_TAG)
                self.set_alias(series, CHAMPION, versions[series])
                self.client.set_model_version_tag(self.model_name(series), versions[series], "verdict", WON)
                keep_copy(self.site, series, files[series], versions[series])
        return versions

    def choose(self, version: Version, *, is_pinned: bool) -> None:
        """Make it the champion at a person's word, and record when and in place of which."""
        now = pd.Timestamp.now("UTC").isoformat(timespec="seconds")
        before = next((each for each in self.versions(version.series) if each.is_champion), None)
        choice = version.choice or Choice(version.number, before.number if before else None, now)
        if not (is_pinned and version.is_pinned):
            choice = replace(choice, pinned_at=now if is_pinned else None)
        self.set_alias(version.series, CHAMPION, version.number)
        self.set_alias(version.series, PINNED, version.number if is_pinned else None)
        with self.asking():
            self.client.set_registered_model_tag(self.model_name(version.series), CHOICE_TAG, choice.tag)

    def set_alias(self, series: str, alias: str, version: int | str | None) -> None:
        with self.asking():
            if version is None:
                self.client.delete_registered_model_alias(self.model_name(series), alias)
            else:
                self.client.set_registered_model_alias(self.model_name(series), alias, str(version))

    def versions(self, series: str) -> list[Version]:
        """The newest first."""
        from mlflow.exceptions import MlflowException

        with self.asking():
            try:
                model = self.client.get_registered_model(self.model_name(series))
            except MlflowException as error:
                if error.error_code != "RESOURCE_DOES_NOT_EXIST":
                    raise
                return []
            champion, pinned = (int(model.aliases.get(alias, 0)) for alias in (CHAMPION, PINNED))
            entries = self.client.search_model_versions(f"name = '{self.model_name(series)}'", MOST_VERSIONS)
            entries.sort(key=lambda entry: -int(entry.version))
            versions = [self._version(series, entry, champion, pinned) for entry in entries]
        choice = _choice_of(champion, versions, Choice.from_tag(model.tags.get(CHOICE_TAG)))
        return [replace(each, choice=choice) if each.is_champion else each for each in versions]

    def standing(self, series: str) -> Standing:
        versions = self.versions(series)
        in_use = next((each for each in versions if each.is_champion), None)
        if in_use is None:
            return Standing()
        try:
            champion = self.load(in_use)
        except DamagedFileError:
            return Standing(version=str(in_use.number), unfit="damaged", unfit_until=in_use.trained_until)
        if champion.place != Place.of(self.site):
            return Standing(version=str(in_use.number), unfit="outdated", unfit_until=champion.trained_until)
        later = [each for each in versions if each.number > in_use.number and each.verdict != CUT_OFF]
        later = [each for each in later if each.trained_until >= champion.trained_until or each.verdict == ROLLED_BACK]
        later.sort(key=lambda each: each.trained_until, reverse=True)
        rejected = [each for each in later if each.verdict == ROLLED_BACK]
        return Standing(champion, str(in_use.number), in_use.is_pinned, self._first(later), self._first(rejected))

    def load(self, version: Version) -> SeriesModel:
        """The champion is read from the store's copy, which is fetched first if it is not that version's."""
        from mlflow.exceptions import MlflowException

        series, path = version.series, copy_path(self.site, version.series)
        with self.asking(), TemporaryDirectory() as scratch:
            if not path.exists() or digest(path) != version.entry.tags.get("sha256"):
                run_id, artifact = version.entry.run_id or "", f"{series}/model/data/{MODEL_FILE}"
                try:
                    path = Path(self.client.download_artifacts(run_id, artifact, scratch))
                except (MlflowException, OSError) as error:
                    self.client.get_experiment(self.experiment_id)  # raises if it is MLflow that fails, not the file
                    message = f"The files of version {version.number} of the {series} model cannot be fetched."
                    raise DamagedFileError(message) from error
            model = read_model(path)
            if version.is_champion:
                keep_copy(self.site, series, path, str(version.number))
        return model

    def _first(self, versions: list[Version]) -> SeriesModel | None:
        for version in versions:
            with suppress(DamagedFileError):
                return self.load(version)
        return None

    def _version(self, series: str, entry: ModelVersion, champion: int, pinned: int) -> Version:
        number, tags = int(entry.version), entry.tags
        if "verdict" not in tags:  # the first release kept it with the run
            test = self.client.get_run(entry.run_id).data.params.get(f"{series}_champion_test") if entry.run_id else ""
            outcome, _, reason = (test or "passed: it was registered without a test").partition(": ")
            verdict = Verdict(outcome == "passed", reason)
            tags = tags | _verdict_tags(verdict)
        outcome = tags["verdict"]
        if number == champion and outcome in (ROLLED_BACK, CUT_OFF):
            outcome = WON
        elif number > champion > 0 and outcome == WON:
            outcome = ROLLED_BACK
        until = pd.Timestamp(tags.get("trained_until") or pd.Timestamp(entry.creation_timestamp, unit="ms", tz="UTC"))
        return Version(
            series, number, outcome, tags["why"], until, number == champion, number == champion == pinned, entry
        )

    def _register_model(self, run_id: str, model: SeriesModel, verdict: Verdict, model_file: Path) -> str:
        from mlflow.exceptions import MlflowException

        name, artifacts = self.model_name(model.series), model_file.with_name("artifacts")
        write_model(model_file, model)
        write_artifacts(artifacts, model, model_file)
        self.client.log_artifacts(run_id, str(artifacts), model.series)
        try:
            self.client.create_registered_model(name)
        except MlflowException as error:
            if error.error_code != "RESOURCE_ALREADY_EXISTS":
                raise
        tags = {"sha256": digest(model_file), "trained_until": model.trained_until.isoformat()} | _verdict_tags(verdict)
        if verdict.passed:  # until it has the alias, or a kill before then would look like a rollback
            tags["verdict"] = CUT_OFF
        source = f"{self.client.get_run(run_id).info.artifact_uri}/{model.series}/model"
        return str(self.client.create_model_version(name, source, run_id, tags, description=verdict.words).version)


def _choice_of(champion: int, versions: list[Version], recorded: Choice | None) -> Choice:
    """An alias that was moved in MLflow has no record, but is not where the last choice or win put it."""
    if recorded and recorded.version == champion:
        return recorded
    winners = (each.number for each in versions if each.verdict in (WON, ROLLED_BACK))
    last = recorded.version if recorded else next(winners, None)
    return Choice(champion, None if last == champion else last)


def _verdict_tags(verdict: Verdict) -> dict[str, str]:
    return {"verdict": WON if verdict.passed else LOST, "why": verdict.words}
