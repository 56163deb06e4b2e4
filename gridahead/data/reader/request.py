"""What is asked of a file, what comes of it, and what the reader has to say besides the readings."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from gridahead.common.errors import InputError
from gridahead.data.readings import Readings
from gridahead.site.sources import Source


@dataclass(frozen=True)
class Habits:
    """What one file has shown, for another of the same series that is too short to show it."""

    step_s: int | None = None
    date_order: str | None = None
    counter: bool | None = None


NO_HABITS = Habits()


@dataclass(frozen=True)
class Request:
    source: Source
    quantity: str | None
    """None leaves it to the file."""
    timezone: str
    """For stamps without an offset, if neither the source nor the file names a zone."""
    habits: Habits = NO_HABITS
    currency: str = ""
    is_level: bool = False
    """A price, a limit or a state of charge stays as it is until it changes, however long that takes."""


@dataclass(frozen=True)
class Count:
    """A counter's first and last reading in a file, in kWh. They give the rise between one file and the next."""

    first_s: int
    first: float
    last_s: int
    last: float


@dataclass(frozen=True)
class Found:
    readings: Readings
    """Rows without a value are kept, as NaN."""
    quantity: str | None = None
    habits: Habits = NO_HABITS
    counts: tuple[Count, ...] = ()
    timezone: str = "UTC"
    is_energy: bool = False
    may_end: bool = False
    """The stamps were read as starts, but run up to midnight as ends do."""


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
