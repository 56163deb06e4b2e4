"""A site's runs in MLflow."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING
from urllib.parse import quote, urlencode

from gridahead.common.errors import GridaheadError
from gridahead.models.experiment_name import experiment_name
from gridahead.models.tracking import connect, explained, web_server_uri
from gridahead.site.settings import Site

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Run

Metrics = Mapping[str, float | None]
# Without it MLflow's UI takes an experiment for one of language models, and opens on its traces.
KIND_TAG, KIND = "mlflow.experimentKind", "custom_model_development"
PARENT_TAG, DESCRIPTION_TAG = "mlflow.parentRunId", "mlflow.note.content"
# The first release's score runs have no lineup. Each is one day at step 0, and so no part of a curve.
CURVES = "tags.kind = 'score' and tags.lineup != ''"


def run_name(kind: str, versions: Mapping[str, object]) -> str:
    """Like "v4/v8 train of load/solar". MLflow's lists cut a name short, so what differs comes first."""
    numbers = "/".join(f"v{version}" for version in versions.values())
    return f"{numbers} {kind} of {'/'.join(versions)}"


class Experiment:
    def __init__(self, site: Site) -> None:
        self.site = site
        self._outage: GridaheadError | None = None

    @contextmanager
    def asking(self) -> Iterator[None]:
        """Explain a failure in the block. Once a server has failed to answer, nothing waits for it again."""
        if self._outage:
            raise self._outage
        try:
            with explained(self.site.folder):
                yield
        except GridaheadError as error:
            if web_server_uri() and getattr(error.__cause__, "error_code", None) == "INTERNAL_ERROR":
                self._outage = error
            raise

    @cached_property
    def client(self) -> MlflowClient:
        with self.asking():
            return connect(self.site.folder)

    @cached_property
    def name(self) -> str:
        with self.asking():
            return experiment_name(self.site, self.client)

    @cached_property
    def experiment_id(self) -> str:
        with self.asking():
            experiment = self.client.get_experiment_by_name(self.name)
            assert experiment is not None
            if experiment.lifecycle_stage == "deleted":
                self.client.restore_experiment(experiment.experiment_id)
            if KIND_TAG not in experiment.tags:
                self.client.set_experiment_tag(experiment.experiment_id, KIND_TAG, KIND)
        return str(experiment.experiment_id)

    @contextmanager
    def run(
        self,
        kind: str,
        name: str,
        metrics: Metrics,
        params: Mapping[str, object],
        parent: str | None = None,
        tags: Mapping[str, str] | None = None,
    ) -> Iterator[str]:
        """Open a run in the site's experiment and yield its id. It ends as failed if the block raises."""
        tags = {"kind": kind, "site": self.site.name, **(tags or {})} | ({PARENT_TAG: parent} if parent else {})
        with self.asking():
            run_id = self.client.create_run(self.experiment_id, tags=tags, run_name=name).info.run_id
        status = "FAILED"
        try:
            with self.asking():
                self.log(run_id, metrics, params)
                yield run_id
            status = "FINISHED"
        finally:
            with self.asking():
                self.client.set_terminated(run_id, status)

    def log(
        self, run_id: str, metrics: Metrics, params: Mapping[str, object], step: int = 0, at_s: float | None = None
    ) -> None:
        """Add to a run, leaving out the metrics that have no value."""
        from mlflow.entities import Metric, Param

        at_ms = int(1000 * (time.time() if at_s is None else at_s))
        finite = {key: value for key, value in metrics.items() if value is not None and math.isfinite(value)}
        self.client.log_batch(
            run_id,
            metrics=[Metric(key, float(value), at_ms, step) for key, value in finite.items()],
            params=[Param(key, str(value)) for key, value in params.items()],
            synchronous=True,
        )

    def runs(self, **tags: str) -> list[Run]:
        """Those with these tags, whose values are ours and hold no quote."""
        query = " and ".join(f"tags.{name} = '{value}'" for name, value in tags.items())
        return list(self.client.search_runs([self.experiment_id], query, max_results=5000))

    def runs_page(self, search: str = "", *, as_charts: bool = False) -> str:
        """The page of the runs that match a search, within MLflow's UI."""
        mode = "CHART" if as_charts else "TABLE"
        view = {"workflowType": "machine_learning", "searchFilter": search, "compareRunsMode": mode}
        return f"#/experiments/{self.experiment_id}/runs?{urlencode(view, quote_via=quote)}"

    def curves_page(self, run_id: str | None = None) -> str:
        """The daily scores of one run, or of all. Trainings are left out: their validation has the same names."""
        if run_id is None:
            return self.runs_page(CURVES, as_charts=True)
        return f"#/experiments/{self.experiment_id}/runs/{run_id}/model-metrics?workflowType=machine_learning"

    def start_page(self) -> str:
        """The daily curves, or all runs while there are no curves."""
        with self.asking():
            has_curves = self.client.search_runs([self.experiment_id], CURVES, max_results=1)
        return self.curves_page() if has_curves else self.runs_page()
