"""Starts a site: looks at the user's files, copies them into its folder, and writes its site.yaml."""

import filecmp
import glob
import os
import re
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from gridahead.common.errors import InputError
from gridahead.common.files import replacing, write_text
from gridahead.data.onboarding.proposal import METERS, Ask, Proposed, propose, prove
from gridahead.data.onboarding.site_file import site_text
from gridahead.data.onboarding.survey import Batch, survey
from gridahead.site.settings import Site
from gridahead.site.sources import Source
from gridahead.site.tariff import Tariff
from gridahead.site.urdb.conversion import with_record
from gridahead.site.urdb.file import is_record
from gridahead.site.urdb.record import RecordError
from gridahead.site.values import parse_timezone

_CLOCKS_OF_FORMATS = {"NEM12": "Australia/Brisbane", "Fluvius": "Europe/Brussels"}


@dataclass(frozen=True, kw_only=True)
class InitResult:
    site_file: Path
    data: dict[str, dict[str, Any]]
    """Each source that was written, by its name under `data:`."""
    warnings: list[str]
    """What was guessed, or is still missing."""
    urdb: str | None = None
    """The tariff's record, as a path from the site's folder."""


def init(
    folder: str | Path,
    files: Sequence[str | Path] = (),
    *,
    timezone: str | None = None,
    location: str | None = None,
    country: str | None = None,
    currency: str | None = None,
    import_price: float | None = None,
    export_price: float | None = None,
    urdb: str | Path | None = None,
    battery_kwh: float | None = None,
    battery_kw: float | None = None,
    columns: Mapping[str, str] | None = None,
    reading: Mapping[str, str] | None = None,
    ask: Ask | None = None,
) -> InitResult:
    """Write `folder`/site.yaml for the files given, or for those in `folder`/data.

    `columns` names the column of `load`, `grid`, `solar` or `wind`. `reading` settles what a file leaves open: `unit`,
    `stamps`, `date_order`, `decimal`, `meter` or `sheet`. `ask(question, proposal, choices)` is asked for the rest.
    `urdb` is the tariff, as a record of the OpenEI Utility Rate Database. One among the files is recognised.
    """
    home = Path(folder).expanduser()
    if (home / "site.yaml").exists() or home.is_file():
        raise InputError(f"{home if home.is_file() else home / 'site.yaml'} exists already. Give another folder.")
    _checked(Source, {"path": "-", **(reading or {})})
    found = _found(files, home)
    records = [file for file in found if is_record(file)]
    record = _chosen_record(urdb, records)
    prices = {name: price for name, price in (("import", import_price), ("export", export_price)) if price is not None}
    of_tariff = _not_priced(record, prices) if record else []
    of_tariff += [
        f"{file} is another tariff, and is left out." for file in records if record and not file.samefile(record)
    ]
    sources = propose(survey([file for file in found if file not in records]), columns or {}, ask)
    settings, doubts = _place(sources, timezone, location, ask)
    currency = currency or ("USD" if record else None)
    settings |= {key: value for key, value in (("country", country), ("currency", currency)) if value}
    for role, proposed in sources.items():
        prove(role, proposed, reading or {}, settings["timezone"], ask)
    copies: dict[Path, Path] = {}
    record_path = _record_path(record, home, copies) if record else None
    tariff = {"urdb": record_path, **prices} if record else _prices(sources, prices, ask)
    settings |= ({"tariff": tariff} if tariff else {}) | _battery(battery_kwh, battery_kw, ask)
    steps_s = [each.found.habits.step_s or 0 for role, each in sources.items() if role in METERS and each.found]
    settings["step"] = f"{next((step for step in (15, 30) if max(steps_s, default=0) <= step * 60), 60)}min"
    _checked(Site, settings)
    data = {role: {"path": _path(each.batch, home, copies), **each.settings} for role, each in sources.items()}
    for role, source in data.items():
        group, _, variable = role.rpartition(".")
        block = settings.setdefault("data", {})
        (block.setdefault(group, {}) if group else block)[variable] = source
    doubts |= {f"data.{role}": "; ".join(each.doubts) for role, each in sources.items() if each.doubts}
    for target, original in copies.items():
        with replacing(target) as scratch:
            shutil.copyfile(original, scratch)
    write_text(home / "site.yaml", site_text(settings, doubts))
    warnings = [f"{key}: {doubt}." for key, doubt in doubts.items()] + of_tariff + _still_missing(settings, data)
    return InitResult(site_file=home / "site.yaml", data=data, warnings=warnings, urdb=record_path)


def _found(files: Sequence[str | Path], home: Path) -> list[Path]:
    """A folder stands for the files in it. Windows leaves patterns to the program."""
    found: list[Path] = []
    for given in [Path(file).expanduser() for file in files] or [path for path in [home / "data"] if path.is_dir()]:
        pattern = f"{glob.escape(str(given))}/**" if given.is_dir() else str(given)
        matched = [] if given.is_file() else sorted(map(Path, glob.glob(pattern, recursive=True)))  # noqa: PTH207
        found += [path for path in matched if path.is_file()] or ([] if given.is_dir() else [given])
    return list(dict.fromkeys(found))


def _chosen_record(urdb: str | Path | None, records: list[Path]) -> Path | None:
    if urdb is not None:
        return Path(urdb).expanduser()
    if len(records) > 1:
        raise InputError(f"{records[0]} and {records[1]} are both tariffs. Name the site's own with --urdb.")
    return records[0] if records else None


def _not_priced(record: Path, prices: dict[str, float]) -> list[str]:
    """The record's warnings. A broken one is refused here, before any question is asked or file is written."""
    try:
        notes = with_record(record, prices)["not_priced"]
    except RecordError as error:
        raise InputError(f"The tariff {record}: {error}") from None
    return Tariff(not_priced=notes).warnings(date.min, date.max)


def _record_path(record: Path, home: Path, copies: dict[Path, Path]) -> str:
    """The value of `urdb`. A file from elsewhere is noted in `copies`."""
    if record.resolve().is_relative_to(home.resolve()):
        return record.resolve().relative_to(home.resolve()).as_posix()
    target = home / f"{record.stem.strip(' ~') or 'rate'}.json"
    if target.exists() and not filecmp.cmp(target, record, shallow=False):
        raise InputError(f"{target} exists with other content. Rename {record}.")
    copies[target] = record
    return target.name


def _checked(kind: type[Site] | type[Source], settings: dict[str, Any]) -> None:
    try:
        kind.model_validate(settings)
    except ValidationError as error:
        fault = error.errors()[0]
        key = ".".join(part for part in fault["loc"] if isinstance(part, str))
        raise InputError(f"{key}: {fault['msg'].removeprefix('Value error, ').rstrip('.')}.") from None


def _place(
    sources: dict[str, Proposed], timezone: str | None, location: str | None, ask: Ask | None
) -> tuple[dict[str, Any], dict[str, str]]:
    doubts = {}
    if timezone is None:
        by_format = next(filter(None, (_CLOCKS_OF_FORMATS.get(each.batch.format) for each in sources.values())), None)
        timezone = by_format or _zone_of_this_computer()
        if ask is None:
            origin = "the files' format" if by_format else "this computer"
            doubts["timezone"] = f"{timezone} is a guess from {origin}; it must be the site's own"
        else:
            timezone = ask("Which time zone is the site in?", timezone, [])
    if location is None and ask is not None and "solar" in sources:
        location = ask("Where is it? Give latitude and longitude, like 48.14, 11.58; or nothing.", "", [])
    try:
        settings: dict[str, Any] = {"timezone": parse_timezone(timezone)}
    except ValueError as error:
        raise InputError(f"--timezone: {error}") from None
    if location:
        if not (found := re.fullmatch(r"\s*(-?\d+\.?\d*)[,; ]+(-?\d+\.?\d*)\s*", location)):
            raise InputError(f'--location: "{location}" is not a latitude and a longitude. Write it like 48.14,11.58.')
        settings["location"] = {"latitude": float(found[1]), "longitude": float(found[2])}
    return settings, doubts


def _zone_of_this_computer() -> str:
    for name in (os.environ.get("TZ", "").lstrip(":"), os.path.realpath("/etc/localtime").partition("zoneinfo/")[2]):
        try:
            return parse_timezone(name).removeprefix("Etc/") if name.endswith("UTC") else parse_timezone(name)
        except ValueError:
            continue
    return "UTC"


def _number(given: float | None, question: str, ask: Ask | None) -> float | None:
    while given is None and ask is not None and (answer := ask(f"{question} Give a number, or nothing.", "", [])):
        given = float(answer.replace(",", ".")) if re.fullmatch(r"-?\d*(\.\d+|,\d\d?)?(?<=\d)", answer) else None
    return given


def _prices(sources: dict[str, Proposed], given: dict[str, float], ask: Ask | None) -> dict[str, float]:
    prices = {
        name: given.get(name) if f"{name}_price" in sources else _number(given.get(name), question, ask)
        for name, question in (("import", "What does a kWh from the grid cost?"), ("export", "What does one earn?"))
    }
    return {name: price for name, price in prices.items() if price is not None}


def _battery(battery_kwh: float | None, battery_kw: float | None, ask: Ask | None) -> dict[str, Any]:
    battery_kwh = _number(battery_kwh, "How many kWh does the battery hold?", ask)
    if not battery_kwh and battery_kw is None:
        return {}
    battery_kw = _number(battery_kw, "How many kW can it charge and discharge?", ask)
    if battery_kwh is None or battery_kw is None:
        raise InputError("A battery needs both its energy and its power. Give --battery-kwh and --battery-kw.")
    return {"battery": {"capacity_kwh": battery_kwh, "max_charge_kw": battery_kw, "max_discharge_kw": battery_kw}}


def _path(batch: Batch, home: Path, copies: dict[Path, Path]) -> str:
    """The source's `path`. Files from elsewhere are noted in `copies`, so that the site's folder stands alone."""
    root, files = home.resolve(), [file.resolve() for file in batch.files]
    if all(file.is_relative_to(root) for file in files):
        names = [file.relative_to(root).as_posix() for file in files]
        pattern = _pattern(names)
        if len(names) == 1 or set(glob.glob(pattern, root_dir=root)) == set(map(os.path.normpath, names)):  # noqa: PTH207
            return pattern
    # Several files get a folder of their own, where the next ones can be dropped.
    inside = (
        Path("data", re.sub(r"[\W\d_]+", "_", files[0].stem).strip("_") or "meter") if len(files) > 1 else Path("data")
    )
    if len(files) > 1 and any(target.parent == home / inside and file not in files for target, file in copies.items()):
        inside = inside.with_name(f"{inside.name}_{len(copies)}")
    for file in files:
        target = home / inside / file.name
        if (other := copies.get(target, target)).exists() and not filecmp.cmp(other, file, shallow=False):
            raise InputError(f"{target} would be written twice, or exists with other content. Rename {file}.")
        copies[target] = file
    return (inside / (files[0].name if len(files) == 1 else "*")).as_posix()


def _pattern(names: list[str]) -> str:
    if len(names) == 1:
        return names[0]
    opening = os.path.commonprefix(names)  # noqa: RUF071 (the names' first letters, not their folder)
    return f"{glob.escape(opening.rstrip('0123456789-_'))}*{Path(names[0]).suffix}"


def _still_missing(settings: dict[str, Any], data: dict[str, Any]) -> list[str]:
    missing = {
        "No file holds the load or the grid's power. Add one under `data:`.": not data.keys() & {"load", "grid"},
        "There are no prices yet. Add your `tariff`.": "tariff" not in settings and "import_price" not in data,
        "There is nothing to schedule yet. Add your `battery` or `shiftable_loads`.": "battery" not in settings,
    }
    return [message for message, applies in missing.items() if applies]
