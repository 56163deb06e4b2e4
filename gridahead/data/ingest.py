"""A site's files into its store, with an account of what was found and done."""

from dataclasses import dataclass, field

from filelock import FileLock

from gridahead.common.errors import InputError
from gridahead.data.catalogue import site_series
from gridahead.data.history import History, check_has_load, load_and_generation
from gridahead.data.mistakes import suspicions, wrong_signs
from gridahead.data.quality import Quality, check_plausible, describe
from gridahead.data.reader.request import Remarks
from gridahead.data.store import Stored, read_stored, series_path, store_folder, write_measured, write_stored
from gridahead.data.updating import Files, update
from gridahead.site.settings import Site

MOST_REMARKS = 10


@dataclass(frozen=True)
class SeriesReport:
    name: str
    quality: Quality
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
            lines += [f"{series.name}: {series.quality.summary}", *(f"  {note}" for note in series.notes)]
        return lines if self.changed else [*lines, "No file is new or changed."]


def ingest(site: Site) -> IngestReport:
    """Read the site's new and changed files. If any is refused, the store stays as it was."""
    check_has_load(site)
    store_folder(site).mkdir(exist_ok=True)
    files = Files(site.folder)
    updated: dict[str, Stored] = {}
    changed: dict[str, Stored] = {}
    remarks = {series.name: Remarks() for series in site_series(site)}
    with FileLock(store_folder(site) / ".ingest.lock"):
        for series in site_series(site):
            path = series_path(site, series.name)
            before = read_stored(path) if path.exists() else Stored()
            try:
                after = updated[series.name] = update(site, series, before, files, remarks[series.name])
                check_plausible(series, after.readings)
            except InputError as error:
                raise InputError(f"data.{series.name}: {error}") from None
            if after is not before:
                changed[series.name] = after
        del files  # a large file's cells take more memory than all that follows
        history = History(site, {name: stored.readings for name, stored in updated.items()})
        meters = history.cleaned("meters")
        for name, stored in changed.items():
            write_stored(series_path(site, name), stored)
        write_measured(site, load_and_generation(meters))
    report, signs = IngestReport(), wrong_signs(meters)
    for series in site_series(site):
        said, readings = remarks[series.name], history.readings[series.name]
        said = Remarks(_first_few([*said.notes[:1], *said.assumed, *said.notes[1:]]), _first_few(said.warnings))
        quality = describe(series, readings, site.timezone, said, meters["solar"] if series.name == "solar" else None)
        said.warnings += suspicions(site, series, history.readings) + [
            sign for name, sign in signs.items() if name == series.name
        ]
        report.series.append(SeriesReport(series.name, quality, said.notes, series.name in changed))
        report.warnings.extend(f"data.{series.name}: {warning}" for warning in said.warnings)
    return report


def _first_few(remarks: list[str]) -> list[str]:
    distinct = list(dict.fromkeys(remarks))
    more = len(distinct) - MOST_REMARKS
    return [*distinct[:MOST_REMARKS], f"and {more:,} more like these"] if more > 1 else distinct
