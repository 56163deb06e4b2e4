"""Bring a site's files into its store, and open the store."""

from contextlib import suppress
from pathlib import Path

from gridahead.common.errors import DamagedFileError, GridaheadError, InputError, explain
from gridahead.common.files import write_text
from gridahead.common.locks import site_lock
from gridahead.data.catalogue import Series, site_series
from gridahead.data.history import check_has_load
from gridahead.data.ingest import ingest as ingest_files
from gridahead.data.quality import check_plausible
from gridahead.data.reader.request import Remarks
from gridahead.data.store import Stored, read_stored, series_path, write_stored
from gridahead.data.updating import Files, update
from gridahead.flows.results import IngestResult
from gridahead.report.quality_page import quality_page
from gridahead.site.loading import load_site
from gridahead.site.settings import Site


def ingest(site: str | Path) -> IngestResult:
    """Read the site's new and changed files into its store, and report their quality."""
    return ingest_site(load_site(site))


def ingest_site(site: Site) -> IngestResult:
    with site_lock(site.folder):
        report = ingest_files(site)
        write_text(page := site.folder / "store" / "quality.html", quality_page(site, report))
    return IngestResult(summary=report.lines(), warnings=list(report.warnings), report=page)


def ingest_what_can_be_read(site: Site) -> IngestResult:
    """As `ingest_site`, but a series that fails keeps what it had, gets a warning, and holds up no other.

    Only a meter that has never been read is an error.
    """
    check_has_load(site)
    with suppress(GridaheadError, OSError):
        return ingest_site(site)
    files, warnings = Files(site.folder), []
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
        warnings += [f"data.{series.name}: {warning}" for warning in remarks.warnings[-3:]]
    return IngestResult(summary=[], warnings=warnings)


def _ingest_series(site: Site, series: Series, files: Files, remarks: Remarks) -> None:
    path = series_path(site, series.name)
    try:
        before = read_stored(path) if path.exists() else Stored()
    except DamagedFileError:
        aside = path.rename(path.with_name(f"{path.name}.damaged-{path.stat().st_mtime_ns}"))
        remarks.warnings.append(f"its store was damaged, and is rebuilt from the files. The old one is {aside.name}.")
        before = Stored()
    after = update(site, series, before, files, remarks)
    check_plausible(series, after.readings)
    if after is not before:
        write_stored(path, after)


def ingest_if_unread(site: Site) -> list[str]:
    """Spare the user an `ingest` before the first plan or training. Returns the warnings."""
    check_has_load(site)
    unread = any(not series_path(site, series.name).exists() for series in site_series(site))
    return ingest_what_can_be_read(site).warnings if unread else []
