"""A site's registry, opened so that a first run that was cut short does no lasting harm."""

import sqlite3
from contextlib import closing, suppress

from filelock import FileLock

from gridahead.models.registry import Registry
from gridahead.models.tracking import LOCAL_NAME
from gridahead.site.settings import Site


def open_registry(site: Site) -> Registry:
    """MLflow makes its database in many transactions, and cannot go on from between two. That one is begun again."""
    database = site.folder / "mlruns" / "mlflow.db"
    if database.exists():
        # A database that cannot be read may hold runs. It is left for MLflow to report.
        with FileLock(database.with_name(".lock")), suppress(sqlite3.Error):
            with closing(sqlite3.connect(database, timeout=30)) as connection:
                unfinished = _was_never_used(connection)
            if unfinished:
                database.write_bytes(b"")
    return Registry(site)


def _was_never_used(connection: sqlite3.Connection) -> bool:
    tables = {name for (name,) in connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
    if "experiments" in tables and any(connection.execute("SELECT 1 FROM experiments WHERE name = ?", [LOCAL_NAME])):
        return False
    kept = tables & {"runs", "registered_models"}
    return not any(any(connection.execute(f"SELECT 1 FROM {table} LIMIT 1")) for table in kept)
