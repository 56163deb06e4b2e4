"""A site's name in MLflow. On a server it has a random part, so that no two folders share their models."""

from __future__ import annotations

import hashlib
import re
import socket
import uuid
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock

from gridahead.common.errors import UNREADABLE
from gridahead.common.files import read_json, write_json
from gridahead.common.logs import log
from gridahead.models.database import LOCAL_NAME
from gridahead.models.tracking import server_uri
from gridahead.site.settings import Site

if TYPE_CHECKING:
    from mlflow import MlflowClient

FORMAT = 1
OWNER_TAG = "gridahead.owner"


def experiment_name(site: Site, client: MlflowClient) -> str:
    """A folder that was moved keeps its name. Of a folder and its copy, only one does."""
    folder = site.folder.resolve()
    path = _path(folder)
    if not server_uri(folder):
        return _local_name(path, client)
    path.parent.mkdir(parents=True, exist_ok=True)
    here = hashlib.sha256(f"{socket.gethostname()}:{folder}".encode()).hexdigest()[:16]
    with FileLock(path.with_name(".mlflow_name.lock")):
        stored = read_json(path, FORMAT) if path.exists() else {}
        name = str(stored.get("name", ""))
        experiment = client.get_experiment_by_name(name) if name else None
        owner = experiment.tags.get(OWNER_TAG) if experiment else None
        if name and (_is_copy(folder, stored) or owner not in (None, here, stored.get("owner"))):
            log.warning(f"Another copy of this site uses the models of {name}, so this folder gets models of its own.")
            name, experiment, owner = "", None, None
        name = name or "-".join([LOCAL_NAME, *re.findall(r"[^\W_]+", site.name[:60]), uuid.uuid4().hex[:6]])
        if experiment is None:
            client.create_experiment(name, tags={OWNER_TAG: here})
        elif owner != here:
            if experiment.lifecycle_stage == "deleted":
                client.restore_experiment(experiment.experiment_id)
            client.set_experiment_tag(experiment.experiment_id, OWNER_TAG, here)
        if stored != {"format": FORMAT} | (content := {"name": name, "folder": str(folder), "owner": here}):
            write_json(path, content, FORMAT)
    return name


def _path(folder: Path) -> Path:
    return folder / "store" / "mlflow_name.json"


def _is_copy(folder: Path, stored: dict[str, Any]) -> bool:
    """Whether the folder that the name was last used in is still there. One on another machine shows by the tag."""
    with suppress(*UNREADABLE):
        before = Path(stored["folder"])
        return not before.samefile(folder) and read_json(_path(before), FORMAT)["name"] == stored["name"]
    return False


def _local_name(path: Path, client: MlflowClient) -> str:
    """The first release took a site's own database for a server if it was named as one. Such models are kept."""
    with suppress(*UNREADABLE):
        name, models = str(read_json(path, FORMAT)["name"]), {each.name for each in client.search_registered_models()}
        if f"{name}-load" in models and f"{LOCAL_NAME}-load" not in models:
            return name
    return LOCAL_NAME
