"""A site's files into its store, with an account of what was found and done."""

from dataclasses import dataclass, field

from filelock import FileLock

from gridahead.data.catalogue import site_series
from gridahead.data.history import History, check_has_load
from gridahead.data.quality import check_plausible, describe
from gridahead.data.reader.series import Remarks
from gridahead.data.store import Stored, read_stored, series_path, store_folder, write_measured, write_stored
from gridahead.data.updating import Files, update
from gridahead.errors import InputError
from gridahead.site.settings import Site

MOST_REMARKS = 10


@dataclass(frozen=True)
class SeriesReport:
    name: str
    summary: str
    notes: list[str]
    changed: bool


@dataclass(frozen=True)
class IngestReport:
    series: list[SeriesReport] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def changed(self) -> bool:
        return any(series.changed for series in self.series)

    def lines(self) -> list[str]:
        """What each series holds and what was done to it, without the warnings."""
        lines = []
        for series in self.series:
            lines += [f"{series.name}: {series.summary}", *(f"  {note}" for note in series.notes)]
        return lines if self.changed else [*lines, "No file is new or changed."]


def ingest(site: Site) -> IngestReport:
    """Read the site's new and changed files. If any is refused, the store stays as it was."""
    check_has_load(site)
    store_folder(site).mkdir(exist_ok=True)
    report, files = IngestReport(), Files(site.folder)
    updated: dict[str, Stored] = {}
    with FileLock(store_folder(site) / ".ingest.lock"):
        for series in site_series(site):
            path, remarks = series_path(site, series.name), Remarks()
            before = read_stored(path) if path.exists() else Stored()
            try:
                after = updated[series.name] = update(site, series, before, files, remarks)
                check_plausible(series, after.readings)
            except InputError as error:
                raise InputError(f"data.{series.name}: {error}") from None
            remarks = Remarks(_first_few(remarks.notes), _first_few(remarks.warnings))
            summary = describe(series, after.readings, site.timezone, remarks)
            report.series.append(SeriesReport(series.name, summary, remarks.notes, after is not before))
            report.warnings.extend(f"data.{series.name}: {warning}" for warning in remarks.warnings)
        for done in report.series:
            if done.changed:
                write_stored(series_path(site, done.name), updated[done.name])
        write_measured(site, History(site, {name: stored.readings for name, stored in updated.items()}).measured())
    return report


def _first_few(remarks: list[str]) -> list[str]:
    distinct = list(dict.fromkeys(remarks))
    more = len(distinct) - MOST_REMARKS
    return [*distinct[:MOST_REMARKS], f"and {more:,} more like these"] if more > 1 else distinct
