"""The grid connection: its limits, its outages, and the events in which the site is paid to import less."""

from typing import Self

from pydantic import Field, model_validator

from gridahead.site.periods import Powers
from gridahead.site.values import KeyProblemError, Moment, NonNegative, Section

MAX_OUTAGES = MAX_EVENTS = 5000


class DatedSpan(Section):
    begins: Moment = Field(alias="from")
    ends: Moment = Field(alias="to")

    @model_validator(mode="after")
    def _ends_after_it_begins(self) -> Self:
        if (self.begins.tzinfo is None) != (self.ends.tzinfo is None):
            raise ValueError("give a UTC offset for both `from` and `to`, or for neither.")
        if self.ends <= self.begins:
            raise KeyProblemError("it must end after it begins.", "to")
        return self


class Outage(DatedSpan):
    pass


class Event(DatedSpan):
    baseline_kw: NonNegative
    reward_per_kwh: NonNegative


class Grid(Section):
    connected: bool = True
    max_import_kw: Powers | None = None
    max_export_kw: Powers | None = None
    outages: tuple[Outage, ...] = Field((), max_length=MAX_OUTAGES)
