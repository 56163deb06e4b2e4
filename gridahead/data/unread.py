"""Which of a site's files hold something that its store does not."""

from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from gridahead.common.errors import GridaheadError
from gridahead.common.formats import listing
from gridahead.data.catalogue import site_series
from gridahead.data.further_exports import Sorting, files_in
from gridahead.data.store import read_stored, series_path
from gridahead.data.updating import Files
from gridahead.site.settings import Site

MOST_WARNINGS = 10


def unread_files(site: Site, files: Files, sorting: Sorting) -> list[str]:
    """The names of the files that are new or have changed since they were read. Nothing is fetched or written."""
    unread = set[str]()
    for series in (each for each in site_series(site) if each.source.is_on_disk):
        with suppress(GridaheadError, OSError):  # whoever needs a damaged store or file says what is wrong with it
            records = read_stored(series_path(site, series.name)).files
            for name in [*files.matching(series.source.path), *sorting.taken.get(series.name, ())]:
                if name not in records or records[name].sha256 != files.digest(name):
                    unread.add(name)
    return sorted(unread)


def stray_warnings(site: Site, files: Files, sorting: Sorting) -> list[str]:
    """They name each file in data/ that no source reads, and say why."""
    sources = [*(series.source for series in site_series(site)), *site.data.levels.values()]
    used = [name for source in sources if source.is_on_disk for name in files.matching(source.path)]
    used += [name for names in sorting.taken.values() for name in names]
    used += [terms.urdb for _, terms in site.tariff.as_typed() if terms.urdb]
    # One file may go by several names, as when a `path` is absolute.
    used_paths = {_real(site, name) for name in used}
    by_reason = defaultdict[str, list[str]](list)
    for name in sorted({*files_in(files, "data"), *sorting.refused}):
        if _real(site, name) not in used_paths:
            by_reason[sorting.refused.get(name, "no `path` under `data` in site.yaml names it")].append(name)
    groups = [(names, f": {reason.rstrip('.')}") for reason, names in by_reason.items()]
    if len(groups) > MOST_WARNINGS:
        groups[MOST_WARNINGS - 1 :] = [([name for names, _ in groups[MOST_WARNINGS - 1 :] for name in names], "")]
    return [
        f"{listing(names)} {'is not read' if len(names) == 1 else 'are not read, each for the same reason'}{reason}. "
        "To use a file, name it in a source's `path` in site.yaml; otherwise move it away."
        for names, reason in groups
    ]


def _real(site: Site, name: str) -> Path:
    return (site.folder / name).resolve()
