"""Brings one stored series up to date with the files that its source names."""

import glob
import hashlib
import os
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from gridahead.common.errors import InputError
from gridahead.common.formats import listing
from gridahead.data.appending import grown_end, read_grown
from gridahead.data.catalogue import Series
from gridahead.data.live.download import Downloads, file_name
from gridahead.data.live.refusals import DownloadError
from gridahead.data.live.weather import update_weather
from gridahead.data.merging import outliving, overlaid, without_files
from gridahead.data.reader.files import read_tables
from gridahead.data.reader.request import DoubtError, Found, Habits, NoRowsError, NoStepError, Remarks, Request, count
from gridahead.data.reader.selection import NoSuchColumnError
from gridahead.data.reader.source import between_files, read_source
from gridahead.data.reader.table import Table
from gridahead.data.reader.text import read_bytes
from gridahead.data.readings import Readings
from gridahead.data.store import FileRecord, Stored
from gridahead.site.settings import Site
from gridahead.site.sources import LIVE, OPEN_METEO, Source, is_web_address


@dataclass
class Files:
    """A site's files during one ingest. Several series often share one, so the last table is kept."""

    folder: Path
    digests: dict[str, str] = field(default_factory=dict)
    sizes: dict[str, int] = field(default_factory=dict)
    ends: dict[tuple[str, str, str | None], Table | None] = field(default_factory=dict)
    last: tuple[tuple[str, str | None], list[Table]] | None = None
    downloads: Downloads = field(default_factory=Downloads)
    fetched: dict[str, bytes] = field(default_factory=dict)
    further: dict[str, list[str]] = field(default_factory=dict)
    """By series, the files that its `also_in` has found."""

    def of(self, source: Source) -> list[str]:
        """The names of a source's files. One at a web address is fetched."""
        if not is_web_address(source.path):
            return self.matching(source.path)
        name = file_name(source.path, source.headers)
        self.fetched[name] = self.downloads.get(source.path, source.headers)
        return [name]

    def content(self, name: str) -> bytes:
        return self.fetched[name] if name in self.fetched else read_bytes(self.folder / name, name)

    def matching(self, pattern: str) -> list[str]:
        """Names relative to the site where the pattern is, so that the folder can be moved."""
        pattern = os.path.expanduser(pattern.replace("\\", "/"))  # noqa: PTH111 (a pattern, not a path)
        names = [pattern] if self.exists(pattern) else glob.glob(pattern, root_dir=self.folder, recursive=True)  # noqa: PTH207
        return sorted({Path(name).as_posix() for name in names if self.exists(name) and "~$" not in name})

    def exists(self, name: str) -> bool:
        return os.path.isfile(self.folder / name)  # noqa: PTH113 (Path.is_file raises on a name that is too long)

    def digest(self, name: str) -> str:
        if name not in self.digests:
            content = self.content(name)
            self.digests[name], self.sizes[name] = hashlib.sha256(content).hexdigest(), len(content)
        return self.digests[name]

    def end(self, name: str, before: FileRecord, encoding: str | None) -> Table | None:
        if (key := (name, before.sha256, encoding)) not in self.ends:
            self.ends[key] = grown_end(self.content(name), name, before, encoding)
        return self.ends[key]

    def tables(self, name: str, encoding: str | None) -> list[Table]:
        if self.last is None or self.last[0] != (name, encoding):
            self.last = None  # frees the old tables before the new are read
            self.last = (name, encoding), read_tables(self.content(name), name, encoding)
        return self.last[1]


def update(site: Site, series: Series, stored: Stored, files: Files, remarks: Remarks) -> Stored:
    """The series with its new and changed files read; `stored` itself if there is nothing to do."""
    source = series.source
    if source.path == LIVE:
        return stored
    if source.path == OPEN_METEO and series.group == "weather_forecast":
        return update_weather(site, series, stored, files.downloads, remarks)
    settings = {"timezone": site.timezone} | source.model_dump(
        mode="json", exclude={"path", "also_in", "headers", "rating_kw", "trusted"}, exclude_defaults=True
    )
    settings |= {"path": source.path} if source.also_in else {}
    try:
        names = list(dict.fromkeys([*files.of(source), *files.further.get(series.name, ())]))
    except DownloadError as error:
        if not len(stored.readings):
            raise
        remarks.warnings.append(f"{error} Only what was stored before is used.")
        return stored
    if not names:
        if not len(stored.readings):
            raise InputError(f'no file matches "{source.path}" in {site.folder}. Correct `path`.')
        remarks.warnings.append(f'no file matches "{source.path}", so only what was stored before is used.')
        return stored
    unlisted = stored.files.keys() - set(names)
    disowned = {name for name in unlisted if files.exists(name)}
    records = {name: record for name, record in stored.files.items() if name not in disowned}
    due = [
        name
        for name in names
        if name not in records or (records[name].sha256, records[name].settings) != (files.digest(name), settings)
    ]
    if not due and not disowned:
        return stored
    kept = without_files(stored.readings, [stored.files[name].origin for name in disowned])
    if disowned:
        remarks.notes.append(f"dropped the readings of {count(len(disowned), 'file')} that `path` no longer names")
    new_settings = any(record.settings != settings for name, record in records.items() if name in due)
    layers: list[Readings] = []
    next_origin = max((record.origin for record in stored.files.values()), default=0) + 1
    habits = next((each.habits for each in reversed(records.values()) if each.settings == settings), Habits())
    request = Request(source, series.quantity, site.timezone, habits, site.currency, series.group == "limits")
    counted = [record for record in records.values() if record.counts and record.settings == settings]
    # Digests are taken first, so that a file which changes while it is read is read again next time.
    digests = {name: files.digest(name) for name in due}
    grown = {
        name: whole
        for name in due
        if (old := records.get(name)) and old.settings == settings and (end := files.end(name, old, source.encoding))
        if (whole := read_grown(end, old, kept, request, remarks))
    }
    for origin, (name, found) in enumerate(_read(due, grown, files, request, remarks).items(), next_origin):
        digest, new = digests[name], found.readings
        if before := records.pop(name, None):
            same_rows = before.sha256 == digest or name in grown
            kept = (
                without_files(kept, [before.origin])
                if same_rows
                else outliving(kept, before.origin, before.first_s, new)
            )
        first_s = before.first_s if before and name in grown else int(new.start_s[0]) if len(new) else None
        records[name] = FileRecord(origin, digest, settings, first_s, found.habits, found.counts, files.sizes[name])
        counted += [records[name]] if found.counts else []
        layers.append(replace(new, origin=np.full(len(new), origin, np.int32)))
    readings, hidden = overlaid([kept, *layers])
    if links := _counter_links(counted, next_origin, request):
        readings = overlaid([Readings.joined(links), readings])[0]
    if due:
        changed = sum(name in stored.files for name in due)
        again = (
            f" ({changed:,} again, as {'the settings' if new_settings else 'the content'} changed)" if changed else ""
        )
        remarks.notes.insert(0, f"read {count(len(due), 'file')}{again}")
    if further := [name for name in files.further.get(series.name, ()) if name not in stored.files]:
        unnamed = sorted(set(further) - set(files.matching(source.path)))
        remarks.notes += [f"took {listing(unnamed)} for more of the same export"] if unnamed else []
    if hidden:
        remarks.notes.append(f"{count(hidden, 'reading')} also in another file; the file read last counts")
    current = [records[name].origin for name in names]
    if new_settings and (earlier := len(without_files(readings, current))):
        remarks.warnings.append(
            f"{count(earlier, 'stored reading')} came from files that are gone, and keep the earlier settings. "
            f"To drop them, delete store/readings/{series.name}.parquet."
        )
    return Stored(readings, records)


def _read(
    names: list[str], done: dict[str, Found], files: Files, request: Request, remarks: Remarks
) -> dict[str, Found]:
    """A file of one day may not show its step or its order of dates. It waits until the others have shown theirs."""
    found = dict(done)
    for last_chance in (False, True):
        for name in names:
            if name in found:
                continue
            try:
                found[name] = read_source(files.tables(name, request.source.encoding), request, remarks)
            except NoRowsError as error:
                remarks.warnings.append(str(error))
                found[name] = Found(Readings.none(), habits=request.habits)
            except (DoubtError, NoStepError, NoSuchColumnError) as error:
                if last_chance or (isinstance(error, DoubtError) and error.setting != "date_order"):
                    raise
            else:
                request = replace(request, habits=found[name].habits)
    return {name: found[name] for name in names}


def _counter_links(counted: list[FileRecord], first_new_origin: int, request: Request) -> list[Readings]:
    """The rise from each counter's file to the next, where one of the two is new."""
    links = []
    for earlier, later in pairwise(sorted(counted, key=lambda record: (record.counts[0].first_s, record.origin))):
        if (origin := max(earlier.origin, later.origin)) >= first_new_origin:
            link = between_files(earlier.counts, later.counts, replace(request, habits=later.habits))
            links.append(replace(link, origin=np.full(len(link), origin, np.int32)))
    return links
