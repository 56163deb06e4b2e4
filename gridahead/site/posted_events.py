"""store/events.json: the demand-response events that were sent to the API. They count as if site.yaml had them."""

from pathlib import Path

from filelock import FileLock

from gridahead.common.errors import UNREADABLE, InputError
from gridahead.common.files import read_json, write_json
from gridahead.site.clock import moment_instant
from gridahead.site.grid import MAX_EVENTS, Event
from gridahead.site.settings import Site

FORMAT = 1


def events_path(site_folder: Path) -> Path:
    return site_folder / "store" / "events.json"


def with_posted_events(site: Site) -> Site:
    """One that was posted takes the place of one in site.yaml that has the same times."""
    if not (posted := _read(events_path(site.folder))):
        return site
    return site.model_copy(update={"events": _distinct(site, [*site.events, *posted])})


def post_event(site: Site, event: Event) -> None:
    path = events_path(site.folder)
    with FileLock(path.with_name(".events.lock")):
        if len(events := _distinct(site, [*_read(path), event])) > MAX_EVENTS:
            raise InputError(f"The limit is {MAX_EVENTS:,} events. Remove old ones from {path}.")
        write_json(path, {"events": [each.model_dump(mode="json", by_alias=True) for each in events]}, FORMAT)


def _distinct(site: Site, events: list[Event]) -> tuple[Event, ...]:
    by_times = {tuple(moment_instant(at, site.timezone) for at in (each.begins, each.ends)): each for each in events}
    return tuple(by_times.values())


def _read(path: Path) -> list[Event]:
    if not path.exists():
        return []
    try:
        return [Event.model_validate(each) for each in read_json(path, FORMAT)["events"]]
    except UNREADABLE:
        raise InputError(f"{path} is damaged. Remove it, and post its events again.") from None
