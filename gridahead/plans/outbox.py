"""store/outbox: the published plans that are yet to be logged to MLflow, which may be down for days."""

import time
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

from gridahead.common.errors import DamagedFileError
from gridahead.common.files import read_json, write_json
from gridahead.models.experiment import Metrics
from gridahead.models.model_copies import digest
from gridahead.models.registry import Registry
from gridahead.plans.file_names import PLAN_FILES, SUMMARY
from gridahead.plans.folders import day_folder, versions
from gridahead.site.settings import Site

FORMAT = 1


def queue_plan(
    site: Site, day: date, metrics: Metrics, params: Mapping[str, object], model_versions: Mapping[str, str]
) -> None:
    content = {"day": day.isoformat(), "summary_sha256": digest(day_folder(site, day) / SUMMARY)}
    details = {"metrics": metrics, "params": params, "model_versions": model_versions}
    write_json(_folder(site) / f"{time.time_ns()}.json", content | details, FORMAT)


def log_queued_plans(registry: Registry) -> None:
    """Each becomes a run, under one for its month. The caller holds the site's lock."""
    for path in sorted(_folder(registry.site).glob("*.json")):
        with suppress(DamagedFileError), registry.asking():
            earlier_tries = registry.runs(kind="plan", queued=path.stem)
            if not any(run.info.status == "FINISHED" for run in earlier_tries):
                for run in earlier_tries:
                    registry.client.delete_run(run.info.run_id)
                _log_plan(registry, path.stem, read_json(path, FORMAT))
        path.unlink()


def _log_plan(registry: Registry, queued: str, plan: dict[str, Any]) -> None:
    day, params = date.fromisoformat(plan["day"]), {"day": plan["day"], **plan["params"]}
    for series, version in plan["model_versions"].items():
        params[f"{series}_model"] = f"models:/{registry.model_name(series)}/{version}"
        params[f"{series}_model_version"] = version
    month = _month_run(registry, f"{day:%Y-%m}")
    with registry.run("plan", f"plan {day}", plan["metrics"], params, month, {"queued": queued}) as run_id:
        # A later version may have replaced this one meanwhile, and moved its files or made them needless.
        summaries = [folder / SUMMARY for folder in versions(registry.site, day) if (folder / SUMMARY).exists()]
        for folder in [each.parent for each in summaries if digest(each) == plan["summary_sha256"]][:1]:
            for name in (name for name in PLAN_FILES if (folder / name).exists()):
                registry.client.log_artifact(run_id, str(folder / name))


def _month_run(registry: Registry, month: str) -> str:
    for run in registry.runs(kind="plans", month=month):
        return str(run.info.run_id)
    with registry.run("plans", f"plans of {month}", {}, {}, tags={"month": month}) as run_id:
        return run_id


def _folder(site: Site) -> Path:
    return site.folder / "store" / "outbox"
