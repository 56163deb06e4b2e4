"""store/overrides.json: what the operator has ordered in place of the plan, each until a time."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Literal

from filelock import FileLock
from pydantic import AwareDatetime, BaseModel

from gridahead.common.errors import UNREADABLE, DamagedFileError
from gridahead.common.files import read_json, write_json

FORMAT = 1

Kind = Literal["pause", "hold", "charge", "reserve"]


class Override(BaseModel, frozen=True):
    kind: Kind
    until: AwareDatetime
    soc: float | None = None


def overrides_path(site_folder: Path) -> Path:
    return site_folder / "store" / "overrides.json"


def read_overrides(site_folder: Path) -> list[Override]:
    """With those that have ended."""
    if not (path := overrides_path(site_folder)).exists():
        return []
    try:
        return [Override.model_validate(each) for each in read_json(path, FORMAT)["overrides"]]
    except UNREADABLE:
        raise DamagedFileError(f"{path} is damaged. Remove it, and give its orders again.") from None


def in_force(overrides: Sequence[Override], now: datetime) -> dict[Kind, Override]:
    return {each.kind: each for each in overrides if each.until > now}


def kept_soc(overrides: dict[Kind, Override]) -> float:
    """The SOC that the batteries are to reach and keep; 0 if there is none."""
    return max((each.soc or 0.0 for each in overrides.values()), default=0.0)


def replaced(overrides: Sequence[Override], kind: Kind, new: Override | None, now: datetime) -> list[Override]:
    """Holding and charging rule each other out."""
    ended = {"hold", "charge"} if new and kind in ("hold", "charge") else {kind}
    return [each for each in in_force(overrides, now).values() if each.kind not in ended] + ([new] if new else [])


def write_overrides(site_folder: Path, overrides: Sequence[Override]) -> None:
    path = overrides_path(site_folder)
    with FileLock(path.with_name(".overrides.lock")):
        write_json(path, {"overrides": [each.model_dump(mode="json") for each in overrides]}, FORMAT)
