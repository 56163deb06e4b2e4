"""The upkeep of a site's own MLflow database: after a kill, a move of the folder, or an upgrade of MLflow."""

import sqlite3
import subprocess
import sys
from contextlib import closing, suppress
from functools import cache
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

from gridahead.common.errors import GridaheadError
from gridahead.common.files import replacing
from gridahead.common.logs import log

LOCAL_NAME = "gridahead"
# MLflow stores absolute locations in these columns.
_LOCATIONS = {
    "experiments": ("artifact_location",),
    "runs": ("artifact_uri",),
    "model_versions": ("source", "storage_location"),
    "logged_models": ("artifact_location",),
}


def sqlite_uri(database: Path) -> str:
    return "sqlite:///" + quote(database.resolve().as_posix(), safe="/: ")


def migrate_if_outdated(database: Path) -> None:
    """Left to itself, MLflow refuses some older schemas, and migrates others in place with no backup."""
    found = []
    with suppress(sqlite3.Error), closing(sqlite3.connect(database, timeout=30)) as connection:
        found = connection.execute("SELECT version_num FROM alembic_version").fetchall()
    if found and found[0][0] != _installed_revision():
        _migrate(database, str(found[0][0]))


@cache
def _installed_revision() -> str | None:
    from alembic.script import ScriptDirectory

    return ScriptDirectory(str(files("mlflow") / "store" / "db_migrations")).get_current_head()


def _migrate(database: Path, revision: str) -> None:
    """Bring it to the installed MLflow's schema, and keep a backup. It works on a copy, so a kill loses nothing."""
    with closing(sqlite3.connect(database, timeout=30)) as original, TemporaryDirectory(dir=database.parent) as scratch:
        log.info(f"Migrating {database} to the installed MLflow.")
        with closing(sqlite3.connect(upgraded := Path(scratch, database.name))) as copy:
            original.backup(copy)
        command = [sys.executable, "-P", "-m", "mlflow", "db", "upgrade", sqlite_uri(upgraded)]
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
        if done.returncode:
            cause = done.stderr.strip().rpartition("\n")[2][:200]
            raise GridaheadError(
                f"{database} cannot be migrated to the installed MLflow, and is left as it was: {cause}. "
                "If a later MLflow has written to it, install that one again."
            )
        backup = database.with_name(f"mlflow-{''.join(filter(str.isalnum, revision))}.backup.db")
        with replacing(backup) as part, closing(sqlite3.connect(part)) as copy:
            original.backup(copy)
        with closing(sqlite3.connect(upgraded)) as copy:
            copy.backup(original)  # in one transaction
    log.info(f"The database from before is kept as {backup}.")


def clear_if_unfinished(database: Path) -> None:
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


def relocate(database: Path, old_uri: str, new_uri: str) -> None:
    """Point a moved or copied database at the artifacts beside it, in one transaction."""
    with closing(sqlite3.connect(database, timeout=30)) as connection, connection:
        for table, columns in _LOCATIONS.items():
            for column in columns:
                connection.execute(
                    f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                    f"WHERE substr({column}, 1, length(:old)) = :old",
                    {"old": old_uri, "new": new_uri},
                )
