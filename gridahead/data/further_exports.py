"""Which series a file continues, when no `path` names it and a source has `also_in`.

A file in the wrong series does more harm than one left unread. So every doubt leaves it out, with the reason.
"""

import calendar
import glob
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath

import numpy as np

from gridahead.common.errors import GridaheadError, explain
from gridahead.common.formats import listing
from gridahead.data.catalogue import Series, site_series
from gridahead.data.reader.request import NO_HABITS, Habits, Remarks, Request
from gridahead.data.reader.source import read_source
from gridahead.data.reader.table import Table, plain_name
from gridahead.data.readings import Readings
from gridahead.data.store import Stored, read_stored, series_path
from gridahead.data.updating import Files
from gridahead.site.settings import Site

LEAST_CLASHES = 4  # an export's last reading is often cut short, and the next export then corrects it
SAME_VALUE = 0.02
_SUBJECTS = {
    "load": r"load|consum|usage|verbrauch|verbruik",
    "solar": r"\bpv|solar|inverter|yield|produc|generat|erzeug|ertrag",
    "wind": r"wind|turbine",
    "grid": r"grid|netz",
    "battery": r"batter|\bsoc\b|\bbess\b",
    "price": r"price|tarif|preis|prix|\bspot\b",
    "weather": r"weather|wetter|meteo|irradian|temperat",
    "forecast": r"forecast|prognose",
    "vehicle": r"\bev\b|\bcar\b|vehicle|wallbox|charger",
    "heat": r"heat|boiler",
}
_MONTHS = {name.lower() for name in (*calendar.month_name, *calendar.month_abbr, "sept")}
_METER_HEADING = r"(?i)meter|\b(nmi|ean|mpan|serial)"
_LITTER = re.compile(r"(?i)(^|/)(\.[^/.]|thumbs\.db$|desktop\.ini$)")

Layout = frozenset[tuple[str, ...]]


@dataclass
class Sorting:
    """What becomes of the files that no `path` names."""

    taken: dict[str, list[str]] = field(default_factory=dict)
    """The files of each series, by its name."""
    refused: dict[str, str] = field(default_factory=dict)
    """Why a file is in no series."""


@dataclass(eq=False)
class _Export:
    """One kind of export: the series that share their files."""

    series: list[Series]
    names: list[str]
    """The files that it has so far."""
    stored: dict[str, Stored] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return listing([f"data.{each.name}" for each in self.series])

    @property
    def known_names(self) -> list[str]:
        """With those that have since been deleted."""
        earlier = (name for stored in self.stored.values() for name in stored.files)
        return [*self.names, *earlier, *(each.source.path for each in self.series)]

    def looks_in(self, name: str) -> bool:
        return any(_is_in(name, each.source.also_in) for each in self.series)


def files_in(files: Files, folder: str) -> list[str]:
    """At any depth, without those that an operating system leaves."""
    return [name for name in files.matching(f"{glob.escape(folder)}/**") if not _LITTER.search(name)]


def sort_files(site: Site, files: Files) -> Sorting:
    """A file that a series has read stays with it, so only new files are opened. Nothing is written."""
    folders = {series.source.also_in for series in site_series(site)}
    sorting = Sorting()
    if not any(folders):
        return sorting
    exports = _exports(site, files)
    settled = {name for export in exports for name in export.names}
    settled |= {name for source in site.data.levels.values() for name in files.matching(source.path)}
    new = sorted({name for folder in folders if folder for name in files_in(files, folder)} - settled)
    layouts = {export: _layout_of(export, files) for export in exports} if new else {}
    offered: dict[_Export, list[str]] = {export: [] for export in exports}
    for name in new:
        try:
            offered[_owner(name, files, layouts)].append(name)
        except (GridaheadError, OSError) as error:
            sorting.refused[name] = explain(error)
    for export, names in offered.items():
        for series in export.series if names else ():
            sorting.refused |= _misfits(site, series, export, names, files)
        taken = [*export.names, *(name for name in names if name not in sorting.refused)]
        for series in export.series:
            sorting.taken[series.name] = [name for name in taken if _is_in(name, series.source.also_in)]
    return sorting


def _is_in(name: str, folder: str | None) -> bool:
    return folder is not None and PurePosixPath(name).is_relative_to(folder)


def _exports(site: Site, files: Files) -> list[_Export]:
    exports: list[_Export] = []
    for series in (each for each in site_series(site) if each.source.is_on_disk):
        own = _Export([series], files.matching(series.source.path))
        for other in list(exports):
            if set(other.names) & set(own.names) or other.series[0].source.path == series.source.path:
                own = _Export(other.series + own.series, sorted({*other.names, *own.names}))
                exports.remove(other)
        exports.append(own)
    named = {name for export in exports for name in export.names}
    for export in exports:
        for series in (each for each in export.series if each.source.also_in):
            with suppress(GridaheadError):  # not there yet, or damaged, which an ingest reports
                stored = read_stored(series_path(site, series.name))
                # What was taken for its likeness to an earlier `path` must be looked at again.
                own_path = series.source.path
                records = {name: each for name, each in stored.files.items() if each.settings.get("path") == own_path}
                origins = [each.origin for name, each in records.items() if name in export.names or name not in named]
                export.stored[series.name] = Stored(stored.readings[np.isin(stored.readings.origin, origins)], records)
        read = {name for stored in export.stored.values() for name in stored.files} - named
        export.names += sorted(name for name in read if files.exists(name) and export.looks_in(name))
    return exports


def _layout(tables: list[Table]) -> Layout:
    return frozenset(tuple(sorted(map(plain_name, (*table.header, *table.units)))) for table in tables)


def _meters(tables: list[Table]) -> set[str]:
    """The numbers of the meters, where a file has a column for them."""
    columns = [(table, at, name) for table in tables for at, name in enumerate(table.header)]
    cells = [set(table.sample(at)) for table, at, name in columns if re.search(_METER_HEADING, name)]
    return {cell for each in cells if len(each) == 1 for cell in each if re.fullmatch(r"\w{7,}", cell)}


def _layout_of(export: _Export, files: Files) -> tuple[Layout, set[str]] | None:
    """The columns and the meters of its files. None if they are all gone."""
    for name in export.names:
        with suppress(GridaheadError, OSError):
            tables = files.tables(name, export.series[0].source.encoding)
            return _layout(tables), _meters(tables)
    return None


def _owner(name: str, files: Files, layouts: dict[_Export, tuple[Layout, set[str]] | None]) -> _Export:
    """By its columns, and then by its name. Raises with the reason if there is no sure one."""
    alike, of_another_meter = [], False
    for export, known in layouts.items():
        source = export.series[0].source
        tables = files.tables(name, source.encoding)
        if known is None:
            alike += [export] * any(source.column in table.header for table in tables)
        elif known[0] == _layout(tables):
            meters = _meters(tables)
            of_another_meter = bool(meters and known[1] and not meters & known[1])
            alike += [] if of_another_meter else [export]
    if not alike:
        raise GridaheadError("it names another meter" if of_another_meter else "no source's files have its columns")
    labels = listing([export.label for export in alike])
    subjects = _subjects([name])
    fitting = [export for export in alike if subjects <= _subjects_of(export)]
    if not fitting:
        raise GridaheadError(f"it has the columns of {labels}, but its name speaks of {listing(sorted(subjects))}")
    words = {export: _words(export.known_names) for export in fitting}
    shared = set.intersection(*words.values())
    owners = fitting if len(fitting) == 1 else [each for each in fitting if _words([name]) & words[each] - shared]
    if len(owners) != 1:
        raise GridaheadError(f"{labels} have its columns, and its name does not tell which of them it continues")
    if not owners[0].looks_in(name):
        raise GridaheadError(f"it has the columns of {owners[0].label}, whose `path` does not name it")
    return owners[0]


def _words(names: Iterable[str]) -> set[str]:
    """Those of the files and their folders, without what changes from one export to the next."""
    stems = " ".join(re.sub(r"\.\w+$", "", name) for name in names)
    return set(re.findall(r"[^\W\d_]+", stems.lower())) - _MONTHS


def _subjects(names: Iterable[str]) -> set[str]:
    text = " ".join(_words(names)).replace("download", "").replace("upload", "")
    return {subject for subject, pattern in _SUBJECTS.items() if re.search(pattern, text)}


def _subjects_of(export: _Export) -> set[str]:
    return _subjects([*export.known_names, *(each.name.replace(".", " ") for each in export.series)])


def _misfits(site: Site, series: Series, export: _Export, offered: list[str], files: Files) -> dict[str, str]:
    """Those of the files that cannot be read as this series, or that contradict its other files."""
    stored = export.stored.get(series.name, Stored())
    unstored = [name for name in export.names if name not in stored.files]
    habits = next((record.habits for record in reversed(stored.files.values())), NO_HABITS)
    read, faults = _read(site, series, [*unstored, *offered], files, habits)
    refused = {name: f"it cannot be read as data.{series.name}: {faults[name]}" for name in offered if name in faults}
    if series.group == "weather_forecast" or series.source.issue_column is not None:
        return refused  # a later forecast is meant to differ
    known = Readings.joined([stored.readings, *(read[name] for name in unstored if name in read)])
    for name in offered:
        if name in read and _clash(read[name], known):
            refused[name] = (
                f"it has other values than data.{series.name} at the same times, so it seems to be another series. "
                "If it is a correction, save it over the file that it corrects"
            )
    for pair in _overlapping({name: read[name] for name in offered if name not in refused}):
        if _clash(read[pair[0]], read[pair[1]]):
            # Where just one is named as the series' files are, it is the other that does not belong.
            strangers = [name for name in pair if not _words([name]) <= _words(export.known_names)]
            reason = f"{listing(pair)} have different values at the same times, and only one can be data.{series.name}"
            refused |= dict.fromkeys(strangers or pair, reason)
    return refused


def _read(
    site: Site, series: Series, names: list[str], files: Files, habits: Habits
) -> tuple[dict[str, Readings], dict[str, str]]:
    """The readings of each file, or its fault. A short file may need the habits that a later one shows."""
    request = Request(series.source, series.quantity, site.timezone, habits, site.currency, series.group == "limits")
    read: dict[str, Readings] = {}
    faults: dict[str, str] = {}
    for name in names * 2:
        try:
            if name not in read:
                found = read_source(files.tables(name, series.source.encoding), request, Remarks())
                read[name], request = found.readings, replace(request, habits=found.habits)
        except (GridaheadError, OSError) as error:
            faults[name] = explain(error)
    return read, {name: fault for name, fault in faults.items() if name not in read}


def _overlapping(read: dict[str, Readings]) -> Iterator[tuple[str, str]]:
    """The pairs of files whose spans meet."""
    unfinished: list[str] = []
    for name in sorted((name for name in read if len(read[name])), key=lambda name: read[name].start_s[0]):
        unfinished = [other for other in unfinished if read[other].start_s[-1] >= read[name].start_s[0]]
        yield from ((other, name) for other in unfinished)
        unfinished.append(name)


def _clash(ours: Readings, theirs: Readings) -> bool:
    """Whether most of the times that both cover have different values. Zero in both, as at night, tells nothing."""
    if not (len(ours) and len(theirs)) or ours.start_s[0] > theirs.start_s[-1] or theirs.start_s[0] > ours.start_s[-1]:
        return False
    _, in_ours, in_theirs = np.intersect1d(ours.start_s, theirs.start_s, return_indices=True)
    first, second = ours.value[in_ours], theirs.value[in_theirs]
    size = np.maximum(np.abs(first), np.abs(second))
    clashes = np.sum(np.abs(first - second) > SAME_VALUE * size)
    return bool(clashes >= min(LEAST_CLASHES, len(ours), len(theirs)) and 2 * clashes > np.sum(size > 0))
