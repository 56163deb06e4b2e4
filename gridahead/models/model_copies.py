"""store/models: a copy of each champion, so that a plan needs no MLflow."""

import hashlib
import shutil
from contextlib import suppress
from pathlib import Path

from gridahead.common.errors import UNREADABLE
from gridahead.common.files import read_json, replacing, write_json
from gridahead.site.settings import Site

LABEL_FORMAT = 1


def copy_path(site: Site, series: str) -> Path:
    return site.folder / "store" / "models" / f"{series}.json"


def digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def keep_copy(site: Site, series: str, model_file: Path, version: str) -> None:
    copy = copy_path(site, series)
    if model_file != copy:
        with replacing(copy) as scratch:
            shutil.copyfile(model_file, scratch)
    if copy_version(site, series) != version:
        write_json(copy.with_suffix(".version"), {"version": version, "sha256": digest(copy)}, LABEL_FORMAT)


def copy_version(site: Site, series: str) -> str | None:
    """The registered version of the copy, if that is known."""
    with suppress(*UNREADABLE):
        label = read_json(copy_path(site, series).with_suffix(".version"), LABEL_FORMAT)
        return str(label["version"]) if label["sha256"] == digest(copy_path(site, series)) else None
    return None
