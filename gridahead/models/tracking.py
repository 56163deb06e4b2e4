"""Where a site's MLflow runs live, and a client for them that touches none of MLflow's global state."""

from __future__ import annotations

import logging
import os
import re
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote

from filelock import FileLock

from gridahead.common.errors import GridaheadError
from gridahead.models.database import LOCAL_NAME, clear_if_unfinished, migrate_if_outdated, relocate, sqlite_uri

if TYPE_CHECKING:
    from mlflow import MlflowClient

# MLflow's own defaults wait minutes for a server that is dead or hung, and print links and progress bars.
_CLIENT_DEFAULTS = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "15",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
}


def server_uri(site_folder: Path | None = None) -> str | None:
    """MLFLOW_TRACKING_URI, unless that only names the site's own database, however it is spelt."""
    uri = os.environ.get("MLFLOW_TRACKING_URI", "").strip()
    if site_folder and (path := re.fullmatch(r"sqlite(?:\+\w+)?:///([^?]+)(?:\?.*)?", uri)):
        with suppress(OSError, ValueError):
            if Path(unquote(path[1])).resolve() == _database(site_folder).resolve():
                return None
    return uri or None


def web_server_uri() -> str | None:
    return uri if (uri := server_uri() or "").startswith(("http://", "https://")) else None


def without_password(text: str) -> str:
    return re.sub(r"(?<=://)[^/\s]*@", "", text)


def database_uri(site_folder: Path) -> str:
    return sqlite_uri(_database(site_folder))


def artifacts_uri(site_folder: Path) -> str:
    return (site_folder.resolve() / "mlruns" / "artifacts").as_uri()


def connect(site_folder: Path) -> MlflowClient:
    """A client for the user's server if there is one, else for the site's own database, which it makes or mends."""
    for name, value in _CLIENT_DEFAULTS.items():
        os.environ.setdefault(name, value)
    from mlflow import MlflowClient

    if "MLFLOW_LOGGING_LEVEL" not in os.environ:
        logging.getLogger("mlflow").setLevel(logging.ERROR)
        logging.getLogger("alembic").setLevel(logging.ERROR)
    if server := server_uri(site_folder):
        return MlflowClient(server, os.environ.get("MLFLOW_REGISTRY_URI") or server)
    database, uri = _database(site_folder), database_uri(site_folder)
    database.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(database.with_name(".lock")):
        clear_if_unfinished(database)
        migrate_if_outdated(database)
        client = MlflowClient(uri, uri)
        experiment = client.get_experiment_by_name(LOCAL_NAME)
        if experiment is None:
            client.create_experiment(LOCAL_NAME, artifacts_uri(site_folder))
        elif experiment.artifact_location != artifacts_uri(site_folder):
            relocate(database, experiment.artifact_location, artifacts_uri(site_folder))
    return client


def _database(site_folder: Path) -> Path:
    return site_folder / "mlruns" / "mlflow.db"


@contextmanager
def explained(site_folder: Path) -> Iterator[None]:
    """Turn a failure of MLflow or its database into one short message."""
    from mlflow.exceptions import MlflowException
    from sqlalchemy.exc import SQLAlchemyError

    try:
        yield
    except (MlflowException, SQLAlchemyError, sqlite3.Error) as error:
        cause = without_password(str(error)).partition("\n")[0][:200]
        if server := server_uri(site_folder):
            advice = "Check that it is running, or unset MLFLOW_TRACKING_URI to keep runs in the site's folder."
            raise GridaheadError(f"MLflow at {without_password(server)} failed: {cause}. {advice}") from error
        advice = "If it is damaged, restore it from a backup, or move mlruns/ away and train again."
        raise GridaheadError(f"{site_folder / 'mlruns' / 'mlflow.db'} failed: {cause}. {advice}") from error
