"""What a person did to put a version in use, or to keep it there."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass

import pandas as pd

from gridahead.common.errors import UNREADABLE

CHOICE_TAG = "choice"


@dataclass(frozen=True)
class Choice:
    """Kept in a tag of the registered model, until a new version wins. Times are in ISO 8601."""

    version: int
    in_place_of: int | None = None
    """None if the version was the champion already."""
    chosen_at: str | None = None
    """None if an alias was moved in MLflow, which does not record when."""
    pinned_at: str | None = None

    @classmethod
    def from_tag(cls, tag: str | None) -> "Choice | None":
        with suppress(*UNREADABLE):
            return cls(**json.loads(tag or ""))
        return None

    @property
    def tag(self) -> str:
        return json.dumps(asdict(self))

    def words(self, timezone: str, *, is_pinned: bool) -> str:
        """Empty if the version is in use only because it won."""

        def on(instant: str | None) -> str:
            return f" on {pd.Timestamp(instant).tz_convert(timezone):%Y-%m-%d at %H:%M}" if instant else ""

        sentences = []
        if self.in_place_of is not None:
            sentences.append(f"It was chosen by hand{on(self.chosen_at)}, in place of version {self.in_place_of}.")
        if is_pinned:
            sentences.append(f"It was pinned by hand{on(self.pinned_at)}, so no new model replaces it.")
        return " ".join(sentences)
