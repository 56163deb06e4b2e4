"""A site's runs and registered models in MLflow, with a copy of the models in use under its store."""

from __future__ import annotations

import hashlib
import math
import re
import shutil
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import pandas as pd
from filelock import FileLock

from gridahead.common.errors import GridaheadError
from gridahead.common.files import read_json, replacing, write_json
from gridahead.models.challenge import Verdict
from gridahead.models.forecaster import Forecaster, site_series
from gridahead.models.model_file import read_model, write_model
from gridahead.models.series_model import SeriesModel
from gridahead.models.tracking import LOCAL_NAME, connect, explained, server_uri
from gridahead.models.training_record import training_metrics, training_params, write_artifacts
from gridahead.site.settings import Site

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities.model_registry import ModelVersion

CHAMPION = "champion"
MODEL_FILE = "model.json"
NAME_FORMAT = 1


@dataclass(frozen=True)
class RegisteredForecaster:
    forecaster: Forecaster
    versions: dict[str, str]
    """The registered version of each series' model."""


class Registry:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._folder = site.folder / "store" / "models"

    @cached_property
    def client(self) -> MlflowClient:
        with explained(self._site.folder):
            return connect(self._site.folder)

    @cached_property
    def name(self) -> str:
        """The experiment's name. On a server, which sites of one name may share, it has a lasting random part."""
        if not server_uri():
            return LOCAL_NAME
        path = self._site.folder / "store" / "mlflow_name.json"
        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(path.with_name(".mlflow_name.lock")):
            if not path.exists():
                words = re.findall(r"[^\W_]+", self._site.name[:60])
                write_json(path, {"name": "-".join([LOCAL_NAME, *words, uuid.uuid4().hex[:6]])}, NAME_FORMAT)
        return str(read_json(path, NAME_FORMAT)["name"])

    def model_name(self, series: str) -> str:
        return f"{self.name}-{series}"

    def register(
        self, forecaster: Forecaster, *, champion: bool = True, verdicts: Mapping[str, Verdict] | None = None
    ) -> RegisteredForecaster:
        """Log the training run and register its models. Each gets the alias, unless its verdict is against it.

        With `champion=False` the models in use all stay as they are.
        """
        until = forecaster.models["load"].place.local_text(forecaster.trained_until)
        verdicts = verdicts or {}
        promoted = [name for name in forecaster.models if champion and (name not in verdicts or verdicts[name].passed)]
        metrics, params = training_metrics(forecaster, verdicts), training_params(forecaster, verdicts)
        with self.run("train", f"train to {until}", metrics, params) as run_id:
            versions = {
                series: self._register_model(run_id, model, keep_copy=series in promoted)
                for series, model in forecaster.models.items()
            }
            for series in promoted:
                self.client.set_registered_model_alias(self.model_name(series), CHAMPION, versions[series])
        return RegisteredForecaster(forecaster, versions)

    def passed_over_until(self, champion: RegisteredForecaster) -> list[pd.Timestamp]:
        """`trained_until` of the versions after the champions': those that failed their test or were rolled back."""
        with explained(self._site.folder):
            return [
                pd.Timestamp(version.tags["trained_until"])
                for series, in_use in champion.versions.items()
                for version in self.client.search_model_versions(
                    f"name = '{self.model_name(series)}'", max_results=50, order_by=["version_number DESC"]
                )
                if int(version.version) > int(in_use) and "trained_until" in version.tags
            ]

    def champion(self) -> RegisteredForecaster | None:
        """The models that have the alias; None if a series has none, or the site has changed since their training."""
        with explained(self._site.folder):
            models, versions = {}, {}
            for series in site_series(self._site):
                if (version := self._champion_version(series)) is None:
                    return None
                models[series], versions[series] = self._load(series, version), str(version.version)
        forecaster = Forecaster(models)
        return RegisteredForecaster(forecaster, versions) if forecaster.suits(self._site) else None

    def log_plan(
        self,
        day: date,
        metrics: Mapping[str, float | None],
        params: Mapping[str, object],
        files: Iterable[Path],
        model_versions: Mapping[str, str],
    ) -> str:
        """Log a plan as a run, and return the run's id."""
        models = {f"{series}_model": f"models:/{self.model_name(series)}/{v}" for series, v in model_versions.items()}
        versions = {f"{series}_model_version": version for series, version in model_versions.items()}
        with self.run("plan", f"plan {day}", metrics, {"day": day, **params, **models, **versions}) as run_id:
            for path in files:
                self.client.log_artifact(run_id, str(path))
        return run_id

    def log_score(self, day: date, metrics: Mapping[str, float], *, wanted: bool) -> None:
        """Bring the day's run of kind `score` up to date. If it has none, it gets one only if that is `wanted`."""
        with explained(self._site.folder):
            if runs := self.client.search_runs(
                [self._experiment_id()], f"tags.kind = 'score' and params.day = '{day}'"
            ):
                self.log(runs[0].info.run_id, metrics, {})
            elif wanted:
                with self.run("score", f"score {day}", metrics, {"day": day}):
                    pass

    @contextmanager
    def run(
        self,
        kind: str,
        name: str,
        metrics: Mapping[str, float | None],
        params: Mapping[str, object],
        parent: str | None = None,
    ) -> Iterator[str]:
        """Open a run in the site's experiment and yield its id. It ends as failed if the block raises."""
        with explained(self._site.folder):
            tags = {"kind": kind, "site": self._site.name} | ({"mlflow.parentRunId": parent} if parent else {})
            run_id = self.client.create_run(self._experiment_id(), tags=tags, run_name=name).info.run_id
            status = "FAILED"
            try:
                self.log(run_id, metrics, params)
                yield run_id
                status = "FINISHED"
            finally:
                self.client.set_terminated(run_id, status)

    def log(self, run_id: str, metrics: Mapping[str, float | None], params: Mapping[str, object]) -> None:
        """Add to an open run, leaving out the metrics that have no value."""
        from mlflow.entities import Metric, Param

        now_ms = int(time.time() * 1000)
        finite = {key: value for key, value in metrics.items() if value is not None and math.isfinite(value)}
        self.client.log_batch(
            run_id,
            metrics=[Metric(key, float(value), now_ms, 0) for key, value in finite.items()],
            params=[Param(key, str(value)) for key, value in params.items()],
            synchronous=True,
        )

    def _experiment_id(self) -> str:
        experiment = self.client.get_experiment_by_name(self.name)
        if experiment is None:
            return self.client.create_experiment(self.name)
        if experiment.lifecycle_stage == "deleted":
            self.client.restore_experiment(experiment.experiment_id)
        return str(experiment.experiment_id)

    def _register_model(self, run_id: str, model: SeriesModel, keep_copy: bool) -> str:
        from mlflow.exceptions import MlflowException

        name = self.model_name(model.series)
        with TemporaryDirectory() as scratch:
            model_file, artifacts = Path(scratch, MODEL_FILE), Path(scratch, "artifacts")
            write_model(model_file, model)
            write_artifacts(artifacts, model, model_file)
            self.client.log_artifacts(run_id, str(artifacts), model.series)
            tags = {"sha256": _digest(model_file), "trained_until": model.trained_until.isoformat()}
            if keep_copy:
                self._keep(model.series, model_file)
        try:
            self.client.create_registered_model(name, description=f"Day-ahead {model.series}: p10, p50 and p90 in kW.")
        except MlflowException as error:
            if error.error_code != "RESOURCE_ALREADY_EXISTS":
                raise
        source = f"{self.client.get_run(run_id).info.artifact_uri}/{model.series}/model"
        return str(self.client.create_model_version(name, source, run_id, tags=tags).version)

    def _champion_version(self, series: str) -> ModelVersion | None:
        from mlflow.exceptions import MlflowException

        try:
            return self.client.get_model_version_by_alias(self.model_name(series), CHAMPION)
        except MlflowException as error:
            # A missing alias counts as an invalid parameter.
            if error.error_code in ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE"):
                return None
            raise

    def _load(self, series: str, version: ModelVersion) -> SeriesModel:
        """Read the store's copy, fetching it first if it is missing, damaged or of another version."""
        from mlflow.exceptions import MlflowException

        copy = self._folder / f"{series}.json"
        if copy.exists() and _digest(copy) == version.tags.get("sha256"):
            return read_model(copy)
        with TemporaryDirectory() as scratch:
            try:
                fetched = self.client.download_artifacts(
                    version.run_id or "", f"{series}/model/data/{MODEL_FILE}", scratch
                )
            except (MlflowException, OSError) as error:
                raise GridaheadError(
                    f"Version {version.version} of {version.name} is the champion, but its files cannot be fetched. "
                    "Move the alias to another version, or run `gridahead train`."
                ) from error
            model = read_model(Path(fetched))
            self._keep(series, Path(fetched))
        return model

    def _keep(self, series: str, model_file: Path) -> None:
        with replacing(self._folder / f"{series}.json") as scratch:
            shutil.copyfile(model_file, scratch)


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
