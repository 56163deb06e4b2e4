"""Bring a site's files into its store, and open the store."""

import shlex
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from gridahead.common.errors import DamagedFileError, GridaheadError, InputError, explain
from gridahead.common.files import write_text
from gridahead.common.formats import listing
from gridahead.common.locks import site_lock
from gridahead.common.logs import log
from gridahead.data.catalogue import Series, site_series
from gridahead.data.further_exports import sort_files
from gridahead.data.history import check_has_load
from gridahead.data.ingest import ingest as ingest_files, named_warnings
from gridahead.data.live.download import Downloads
from gridahead.data.live.refusals import MINUTE_LIMIT_SECONDS, LimitError
from gridahead.data.quality import check_plausible
from gridahead.data.reader.request import Remarks
from gridahead.data.store import Stored, read_stored, series_path, write_stored
from gridahead.data.unread import stray_warnings, unread_files
from gridahead.data.updating import Files, update
from gridahead.flows.results import IngestResult
from gridahead.report.quality_page import quality_page
from gridahead.site.loading import load_site
from gridahead.site.settings import Site
from gridahead.site.sources import LIVE

LONGEST_WAIT_SECONDS = 3.5 * 3600


def ingest(site: str | Path) -> IngestResult:
    """Read the site's new and changed data into its store, and report on its quality.

    If Open-Meteo's limit for the minute or the hour is reached, this waits. Other runs may use the site meanwhile.
    """
    remarks, seconds_left = defaultdict[str, Remarks](Remarks), LONGEST_WAIT_SECONDS
    while True:
        downloads = Downloads()
        try:
            result = _ingest_site(load_site(site), downloads, remarks)
        except LimitError:
            if not (seconds := _wait_for_limit(downloads, seconds_left)):
                raise
        else:
            if not (seconds := _wait_for_limit(downloads, seconds_left)):
                return result
        seconds_left -= seconds + downloads.waited_for_limits_seconds
        tried_again = [str(failure) for failure in downloads.failures]
        for said in remarks.values():
            said.warnings = [warning for warning in said.warnings if not any(each in warning for each in tried_again)]


def _wait_for_limit(downloads: Downloads, most_seconds: float) -> float:
    """Returns the seconds waited: 0 if no limit was met, or if it lasts too long."""
    limit = next((each for each in downloads.failures if isinstance(each, LimitError)), None)
    if limit is None or limit.wait_seconds is None:
        return 0
    seconds = max(limit.wait_seconds, MINUTE_LIMIT_SECONDS)
    if seconds > most_seconds:
        return 0
    log.info(f"{limit} Waiting {seconds / 60:.0f} min. You may stop with Ctrl-C: a later run goes on from here.")
    time.sleep(seconds)
    return seconds


def _ingest_site(site: Site, downloads: Downloads, remarks: defaultdict[str, Remarks] | None = None) -> IngestResult:
    with site_lock(site.folder):
        report = ingest_files(site, downloads, remarks)
        write_text(page := site.folder / "store" / "quality.html", quality_page(site, report))
    return IngestResult(summary=report.lines(), warnings=list(report.warnings), report=page)


def ingest_what_can_be_read(site: Site) -> IngestResult:
    """As `ingest`, but a series that fails keeps what it had, gets a warning, and holds up no other.

    Only a meter that has never been read is an error. No limit is waited for beyond a few minutes.
    """
    check_has_load(site)
    downloads = Downloads()
    with suppress(GridaheadError, OSError):
        return _ingest_site(site, downloads)
    warnings, files = ingest_quietly(site, downloads), Files(site.folder)
    return IngestResult(summary=[], warnings=warnings + stray_warnings(site, files, sort_files(site, files)))


def ingest_quietly(site: Site, downloads: Downloads | None = None) -> list[str]:
    """Series by series, with no report of their quality. Gives the warnings."""
    files, warnings = Files(site.folder, downloads=downloads or Downloads()), {}
    files.further = sort_files(site, files).taken
    for series in site_series(site):
        remarks = Remarks()
        try:
            _ingest_series(site, series, files, remarks)
        except (GridaheadError, OSError) as error:
            stored = series_path(site, series.name).exists()
            if series.group == "meters" and not stored:
                raise (InputError(f"data.{series.name}: {error}") if isinstance(error, InputError) else error) from None
            outcome = "only what was stored before is used" if stored else "the plan does without it"
            remarks.warnings.append(f"it could not be read, so {outcome}: {explain(error)}")
        warnings[series.name] = remarks.warnings[-3:]
    return named_warnings(warnings)


def _ingest_series(site: Site, series: Series, files: Files, remarks: Remarks) -> None:
    path = series_path(site, series.name)
    try:
        before = read_stored(path) if path.exists() else Stored()
    except DamagedFileError:
        aside = path.rename(path.with_name(f"{path.name}.damaged-{path.stat().st_mtime_ns}"))
        remarks.warnings.append(f"its store was damaged, and is rebuilt from the files. The old one is {aside.name}.")
        before = Stored()
    after = update(site, series, before, files, remarks)
    check_plausible(series, after.readings, site.currency)
    if after is not before:
        write_stored(path, after)


def ingest_if_unread(site: Site, site_path: str | Path) -> list[str]:
    """Spare the user an `ingest` before the first plan or training. Later, only warn that one is due.

    Returns the warnings. `site_path` is the site as the user named it.
    """
    check_has_load(site)
    if any(not series_path(site, series.name).exists() for series in site_series(site) if series.source.path != LIVE):
        return ingest_what_can_be_read(site).warnings
    files = Files(site.folder)
    sorting = sort_files(site, files)
    strays = stray_warnings(site, files, sorting)
    if not (names := unread_files(site, files, sorting)):
        return strays
    is_new = "is new or has" if len(names) == 1 else "are new or have"
    return [
        f"{listing(names)} {is_new} changed since the site's data was read, and this run uses only what was read then. "
        f"Run `gridahead ingest {shlex.quote(str(site_path))}`, and then this command again.",
        *strays,
    ]
