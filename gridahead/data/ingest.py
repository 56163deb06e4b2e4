"""A site's files into its store, with an account of what was found and done."""

from collections import defaultdict
from dataclasses import dataclass, field

from filelock import FileLock

from gridahead.common.errors import InputError
from gridahead.data.balance import disagreements
from gridahead.data.catalogue import site_series
from gridahead.data.further_exports import sort_files
from gridahead.data.history import History, check_has_load, load_and_generation
from gridahead.data.levels import describe_levels
from gridahead.data.live.download import Downloads
from gridahead.data.mistakes import suspicions
from gridahead.data.quality import Quality, check_plausible, describe
from gridahead.data.reader.request import Remarks
from gridahead.data.store import Stored, read_stored, series_path, store_folder, write_measured, write_stored
from gridahead.data.unread import stray_warnings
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
    levels: list[str] = field(default_factory=list)
    """A line for each source of a level or a plug."""

    @property
    def changed(self) -> bool:
        return any(series.changed for series in self.series)

    def lines(self) -> list[str]:
        """What each series holds and what was done to it, without the warnings."""
        lines = []
        for series in self.series:
            lines += [f"{series.name}: {series.quality.summary}", *(f"  {note}" for note in series.notes)]
        lines += self.levels
        return lines if self.changed else [*lines, "No file is new or changed."]


def ingest(
    site: Site, downloads: Downloads | None = None, remarks: defaultdict[str, Remarks] | None = None
) -> IngestReport:
    """Read the site's new and changed files. If any is refused, the store stays as it was.

    `remarks` is added to, by series, so that the last of several passes reports on them all.
    """
    check_has_load(site)
    store_folder(site).mkdir(exist_ok=True)
    files = Files(site.folder, downloads=downloads or Downloads())
    updated: dict[str, Stored] = {}
    changed: dict[str, Stored] = {}
    known_until_s: dict[str, int] = {}
    remarks = defaultdict(Remarks) if remarks is None else remarks
    with FileLock(store_folder(site) / ".ingest.lock"):
        sorting = sort_files(site, files)
        files.further = sorting.taken
        for series in site_series(site):
            path = series_path(site, series.name)
            before = read_stored(path) if path.exists() else Stored()
            try:
                after = updated[series.name] = update(site, series, before, files, remarks[series.name])
                check_plausible(series, after.readings, site.currency)
            except InputError as error:
                raise InputError(f"data.{series.name}: {error}") from None
            if after is not before:
                changed[series.name] = after
            known_until_s[series.name] = int(before.readings.end_s.max(initial=0)) if after is not before else 2**62
        levels, of_levels = describe_levels(site, files)
        strays = stray_warnings(site, files, sorting)
        del files  # a large file's cells take more memory than all that follows
        history = History.with_live(site, {name: stored.readings for name, stored in updated.items()})
        meters = history.cleaned("meters")
        for name, stored in changed.items():
            write_stored(series_path(site, name), stored)
        write_measured(site, load_and_generation(meters))
    reports, warnings, signs = [], {}, disagreements(site, meters)
    for series in site_series(site):
        said, readings = remarks[series.name], history.readings[series.name]
        said = Remarks(_first_few([*said.notes[:1], *said.assumed, *said.notes[1:]]), _first_few(said.warnings))
        stepped = meters["solar"] if series.name == "solar" else None
        quality = describe(series, readings, site.timezone, said, stepped, known_until_s[series.name])
        said.warnings += suspicions(site, series, history.readings) + [
            sign for name, sign in signs.items() if name == series.name
        ]
        reports.append(SeriesReport(series.name, quality, said.notes, series.name in changed))
        warnings[series.name] = said.warnings
    return IngestReport(reports, [*named_warnings(warnings), *of_levels, *strays], levels)


def named_warnings(by_series: dict[str, list[str]]) -> list[str]:
    """Each after its key in site.yaml. What holds for every variable of the weather is said once."""
    lines = []
    for name, warnings in by_series.items():
        group = name.partition(".")[0]
        of_group = [said for other, said in by_series.items() if other.startswith(f"{group}.")]
        for warning in warnings:
            is_shared = len(of_group) > 1 and all(warning in said for said in of_group)
            lines.append(f"data.{group if is_shared else name}: {warning}")
    return list(dict.fromkeys(lines))


def _first_few(remarks: list[str]) -> list[str]:
    distinct = list(dict.fromkeys(remarks))
    more = len(distinct) - MOST_REMARKS
    return [*distinct[:MOST_REMARKS], f"and {more:,} more like these"] if more > 1 else distinct
