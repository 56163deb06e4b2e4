"""What is asked of a file, and what comes of it."""

from dataclasses import dataclass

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
