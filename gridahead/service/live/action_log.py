"""store/controls.log: a line of JSON for each thing that an operator has ordered."""

import json
import os
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from pydantic import BaseModel

from gridahead.common.logs import log

FORMAT = 1
SHOWN, TAIL_BYTES = 10, 8192


class Action(BaseModel):
    time: datetime
    by: str
    what: str


def log_action(site_folder: Path, action: Action) -> None:
    """The console has it even if the disk is full."""
    log.warning(f"{site_folder.name}: {action.what} Ordered by {action.by}.")
    with suppress(OSError), _path(site_folder).open("a", encoding="utf-8") as file:
        file.write(json.dumps({"format": FORMAT, **action.model_dump(mode="json")}) + "\n")


def last_actions(site_folder: Path) -> list[Action]:
    """The newest first."""
    actions = []
    with suppress(OSError), _path(site_folder).open("rb") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - TAIL_BYTES, 0))
        for line in file.read().splitlines()[::-1][:SHOWN]:
            with suppress(ValueError):
                actions.append(Action.model_validate_json(line))
    return actions


def _path(site_folder: Path) -> Path:
    return site_folder / "store" / "controls.log"
