"""The grid connection: its limits and outages."""

from typing import Self

from pydantic import Field, model_validator

from gridahead.site.values import KeyProblemError, Moment, NonNegative, Section

MAX_OUTAGES = 5000


class Outage(Section):
    begins: Moment = Field(alias="from")
    ends: Moment = Field(alias="to")

    @model_validator(mode="after")
    def _ends_after_it_begins(self) -> Self:
        if (self.begins.tzinfo is None) != (self.ends.tzinfo is None):
            raise ValueError("give a UTC offset for both `from` and `to`, or for neither.")
        if self.ends <= self.begins:
            raise KeyProblemError("an outage must end after it begins.", "to")
        return self


class Grid(Section):
    connected: bool = True
    max_import_kw: NonNegative | None = None
    max_export_kw: NonNegative | None = None
    outages: tuple[Outage, ...] = Field((), max_length=MAX_OUTAGES)
