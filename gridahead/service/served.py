"""The sites that are served, and the settings that every part of the service is given."""

import hashlib
import ipaddress
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from pydantic import BaseModel

from gridahead.common.errors import GridaheadError, InputError, explain
from gridahead.common.files import Version, file_version
from gridahead.common.logs import log
from gridahead.common.processes import LOOPBACK
from gridahead.flows.runs.journal import folder_with_journal
from gridahead.site.announcements import announcements_path
from gridahead.site.loading import load_site
from gridahead.site.settings import Site


class Service(BaseModel):
    sites: dict[str, Path]
    """Each site's YAML file, by its name in addresses."""
    home: Path
    host: str = LOOPBACK
    port: int = 0
    token: str
    prefect_ui: str | None = None
    owns_prefect: bool = True
    tune: bool = False
    workers: int = 1
    debug: bool = False
    simulated: bool = False
    """Whether the demo's simulated campus stands in for meters and equipment."""


class ServedSite:
    """A site whose site.yaml may be edited, or broken, at any time."""

    def __init__(self, site_id: str, file: Path) -> None:
        self.id, self.file, self.folder = site_id, file, file.parent
        self._settings = Site.model_construct(name=self.folder.name, timezone="UTC").in_folder(self.folder)
        self.error: str | None = None
        """What is wrong with site.yaml as it is now."""
        self._read: tuple[Version, ...] = ()

    @property
    def settings(self) -> Site:
        """As site.yaml last had them without a mistake."""
        if (version := (file_version(self.file), file_version(announcements_path(self.folder)))) != self._read:
            try:
                self._settings, self.error = load_site(self.file), None
            except (GridaheadError, OSError) as error:
                self.error = explain(error)
            self._read = version
        return self._settings


def sites_by_id(paths: Iterable[str | Path]) -> dict[str, Path]:
    """A site's id is its folder's name. One that has run before is served even if broken, so that its owner hears."""
    files: dict[Path, Path] = {}
    for path in paths:
        try:
            load_site(path)
        except InputError as error:
            if folder_with_journal(path) is None:
                raise
            log.warning(str(error))
        given = Path(path).expanduser()
        file = given.resolve() / "site.yaml" if given.is_dir() else given.parent.resolve() / given.name
        if files.setdefault(file.parent, file) != file:
            raise InputError(f"{file} and {files[file.parent]} would share their plans. Give each a folder of its own.")
    if not files:
        raise InputError("There is no site to serve. Name a folder that has a site.yaml.")
    names = {folder: "-".join(re.findall(r"\w+", folder.name.lower())) or "site" for folder in files}
    uses = Counter(names.values())
    return {name if uses[name] == 1 else f"{name}-{folder_mark(each)}": files[each] for each, name in names.items()}


def folder_mark(folder: Path) -> str:
    """Tells folders of one name apart, whatever the order in which they are given."""
    return hashlib.sha256(bytes(folder)).hexdigest()[:6]


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"
