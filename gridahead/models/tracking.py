"""Where a site's MLflow runs live, and a client for them that touches none of MLflow's global state."""

from __future__ import annotations

import logging
import os
import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

from filelock import FileLock

from gridahead.common.errors import GridaheadError

if TYPE_CHECKING:
    from mlflow import MlflowClient

LOCAL_NAME = "gridahead"
# MLflow stores absolute locations in these columns.
_LOCATIONS = {
    "experiments": ("artifact_location",),
    "runs": ("artifact_uri",),
    "model_versions": ("source", "storage_location"),
    "logged_models": ("artifact_location",),
}


def server_uri() -> str | None:
    return os.environ.get("MLFLOW_TRACKING_URI", "").strip() or None


def without_password(text: str) -> str:
    return re.sub(r"(?<=://)[^/\s]*@", "", text)


def database_uri(site_folder: Path) -> str:
    return "sqlite:///" + quote((site_folder.resolve() / "mlruns" / "mlflow.db").as_posix(), safe="/: ")


def artifacts_uri(site_folder: Path) -> str:
    return (site_folder.resolve() / "mlruns" / "artifacts").as_uri()


def connect(site_folder: Path) -> MlflowClient:
    """A client for the user's server if there is one, else for the site's own database, which it makes or mends."""
    # MLflow's own defaults retry a dead server for minutes, and print links and progress bars.
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "2")
    os.environ.setdefault("MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT", "true")
    os.environ.setdefault("MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR", "false")
    from mlflow import MlflowClient

    if "MLFLOW_LOGGING_LEVEL" not in os.environ:
        logging.getLogger("mlflow").setLevel(logging.ERROR)
        logging.getLogger("alembic").setLevel(logging.ERROR)
    if server := server_uri():
        return MlflowClient(server, os.environ.get("MLFLOW_REGISTRY_URI") or server)
    runs_folder = site_folder / "mlruns"
    runs_folder.mkdir(parents=True, exist_ok=True)
    with FileLock(runs_folder / ".lock"):
        _clear_if_unfinished(runs_folder / "mlflow.db")
        client = MlflowClient(database_uri(site_folder), database_uri(site_folder))
        experiment = client.get_experiment_by_name(LOCAL_NAME)
        if experiment is None:
            client.create_experiment(LOCAL_NAME, artifacts_uri(site_folder))
        elif experiment.artifact_location != artifacts_uri(site_folder):
            _relocate(runs_folder / "mlflow.db", experiment.artifact_location, artifacts_uri(site_folder))
    return client


def _clear_if_unfinished(database: Path) -> None:
    """MLflow makes its database in many transactions, and cannot go on from between two. That one is begun again."""
    if database.exists():
        # A database that cannot be read may hold runs. It is left for MLflow to report.
        with suppress(sqlite3.Error):
            with closing(sqlite3.connect(database, timeout=30)) as connection:
                unfinished = _was_never_used(connection)
            if unfinished:
                database.write_bytes(b"")


def _was_never_used(connection: sqlite3.Connection) -> bool:
    tables = {name for (name,) in connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
    if "experiments" in tables and any(connection.execute("SELECT 1 FROM experiments WHERE name = ?", [LOCAL_NAME])):
        return False
    kept = tables & {"runs", "registered_models"}
    return not any(any(connection.execute(f"SELECT 1 FROM {table} LIMIT 1")) for table in kept)


def _relocate(database: Path, old_uri: str, new_uri: str) -> None:
    """Point a moved or copied database at the artifacts beside it, in one transaction."""
    with closing(sqlite3.connect(database, timeout=30)) as connection, connection:
        for table, columns in _LOCATIONS.items():
            for column in columns:
                connection.execute(
                    f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                    f"WHERE substr({column}, 1, length(:old)) = :old",
                    {"old": old_uri, "new": new_uri},
                )


@contextmanager
def explained(site_folder: Path) -> Iterator[None]:
    """Turn a failure of MLflow or its database into one short message."""
    from mlflow.exceptions import MlflowException
    from sqlalchemy.exc import SQLAlchemyError

    try:
        yield
    except (MlflowException, SQLAlchemyError, sqlite3.Error) as error:
        cause = without_password(str(error)).partition("\n")[0][:200]
        if server := server_uri():
            advice = "Check that it is running, or unset MLFLOW_TRACKING_URI to keep runs in the site's folder."
            raise GridaheadError(f"MLflow at {without_password(server)} failed: {cause}. {advice}") from error
        advice = "If it is damaged, restore it from a backup, or move mlruns/ away and train again."
        raise GridaheadError(f"{site_folder / 'mlruns' / 'mlflow.db'} failed: {cause}. {advice}") from error
