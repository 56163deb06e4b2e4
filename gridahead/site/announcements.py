"""store/announcements.json: the events, outages and departures that were sent to the API.

They count as if site.yaml had them.
"""

from pathlib import Path
from typing import Any

from filelock import FileLock

from gridahead.common.errors import UNREADABLE, InputError
from gridahead.common.files import read_json, write_json
from gridahead.site.clock import moment_instant
from gridahead.site.grid import MAX_EVENTS, Event, Outage
from gridahead.site.settings import Site
from gridahead.site.stores import Departure
from gridahead.site.values import Name, Section

FORMAT = 1


class VehicleDeparture(Departure):
    vehicle: Name


class Announcements(Section):
    events: tuple[Event, ...] = ()
    outages: tuple[Outage, ...] = ()
    departures: tuple[VehicleDeparture, ...] = ()


Announcement = Event | Outage | VehicleDeparture
_LISTS = {Event: "events", Outage: "outages", VehicleDeparture: "departures"}


def announcements_path(site_folder: Path) -> Path:
    return site_folder / "store" / "announcements.json"


def with_announcements(site: Site) -> Site:
    """An event takes the place of one in site.yaml that has the same times."""
    if (posted := _read(announcements_path(site.folder))) == Announcements():
        return site
    vehicles = tuple(
        each.model_copy(
            update={"departures": (*each.departures, *(one for one in posted.departures if one.vehicle == each.name))}
        )
        for each in site.vehicles
    )
    grid = site.grid.model_copy(update={"outages": site.grid.outages + posted.outages})
    events = _distinct(site, [*site.events, *posted.events])
    return site.model_copy(update={"events": events, "grid": grid, "vehicles": vehicles})


def announce(site: Site, announcement: Announcement, *, called_off: bool = False) -> bool:
    """Says whether that changed anything."""
    path, key = announcements_path(site.folder), _LISTS[type(announcement)]
    with FileLock(path.with_name(".announcements.lock")):
        posted = _read(path)
        others = [each for each in getattr(posted, key) if _identity(site, each) != _identity(site, announcement)]
        if len(kept := (*others, *([] if called_off else [announcement]))) > MAX_EVENTS:
            raise InputError(f"The limit is {MAX_EVENTS:,} {key}. Remove old ones from {path}.")
        write_json(path, posted.model_copy(update={key: kept}).model_dump(mode="json", by_alias=True), FORMAT)
        return bool(kept != getattr(posted, key))


def _identity(site: Site, each: Announcement) -> object:
    if isinstance(each, VehicleDeparture):
        return each.vehicle, moment_instant(each.at, site.timezone)
    return tuple(moment_instant(at, site.timezone) for at in (each.begins, each.ends))


def _distinct(site: Site, events: list[Event]) -> tuple[Event, ...]:
    return tuple({_identity(site, each): each for each in events}.values())


def _read(path: Path) -> Announcements:
    if not path.exists():
        return Announcements()
    try:
        stored: dict[str, Any] = read_json(path, FORMAT)
        return Announcements.model_validate({key: stored[key] for key in _LISTS.values()})
    except UNREADABLE:
        raise InputError(f"{path} is damaged. Remove it, and announce its events and outages again.") from None
