"""What the reader has to say besides the readings: what it assumed, what it did, and what it cannot decide."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from gridahead.common.errors import InputError


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    """How the file is understood. These name no file, so that a thousand files alike give one line."""


class DoubtError(InputError):
    """The file could mean several things. Giving `setting` one of the `choices` settles it."""

    def __init__(self, message: str, setting: str = "", choices: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.setting, self.choices = setting, list(choices)


class NoTableError(InputError):
    """Nothing in the file is a table of times and values."""


class NoRowsError(NoTableError):
    """The file has no rows yet, as when a logger has just begun it."""


class NoStepError(InputError):
    """The table has times, but too far apart or too few to make a series."""


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quoted(text: object) -> str:
    """A file's own words in a message: short, and with nothing that a terminal would act on."""
    return '"' + "".join(letter if letter.isprintable() else " " for letter in str(text)[:80]) + '"'


def listed(names: Sequence[str]) -> str:
    return ", ".join(map(quoted, names[:12])) + (", …" if len(names) > 12 else "")
