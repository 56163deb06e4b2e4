"""store/soc.json: the states of charge that were sent to the API."""

from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock

from gridahead.common.errors import GridaheadError
from gridahead.common.files import read_json, write_json

FORMAT = 1
KEPT_S = 2 * 86400
SPACING_S = 300  # a controller may send one every second


def post_soc(site_folder: Path, soc: float, at: datetime) -> None:
    path = _path(site_folder)
    with FileLock(path.with_name(".soc.lock")):
        readings = sorted((_read(path) | {int(at.timestamp()): soc}).items())
        # The last of each five minutes stays, so the one before an issue time outlasts those after it.
        thinned = {-(-at_s // SPACING_S): (at_s, value) for at_s, value in readings if at_s > readings[-1][0] - KEPT_S}
        write_json(path, {"readings": dict(thinned.values())}, FORMAT)


def posted_soc(site_folder: Path, until: datetime) -> tuple[float, datetime] | None:
    """The last one taken by `until`, and when."""
    readings = _read(_path(site_folder))
    at_s = max((at_s for at_s in readings if at_s <= until.timestamp()), default=None)
    return None if at_s is None else (readings[at_s], datetime.fromtimestamp(at_s, UTC))


def _path(site_folder: Path) -> Path:
    return site_folder / "store" / "soc.json"


def _read(path: Path) -> dict[int, float]:
    """A file that is missing or damaged holds none: the plan then says that it had no reading."""
    try:
        return {int(at_s): float(soc) for at_s, soc in read_json(path, FORMAT)["readings"].items()}
    except GridaheadError as error:
        if error.__cause__ is None:  # not damaged, but written by a later release
            raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        pass
    return {}
