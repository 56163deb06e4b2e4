"""The grid connection: its limits, its outages, and the events in which the site is paid to import less."""

from typing import Self

from pydantic import Field, model_validator

from gridahead.site.periods import Powers
from gridahead.site.values import KeyProblemError, Moment, NonNegative, Section

MAX_OUTAGES = MAX_EVENTS = 5000


class DatedSpan(Section):
    begins: Moment = Field(alias="from")
    """When it begins."""
    ends: Moment = Field(alias="to")
    """When it ends."""

    @model_validator(mode="after")
    def _ends_after_it_begins(self) -> Self:
        if (self.begins.tzinfo is None) != (self.ends.tzinfo is None):
            raise ValueError("give a UTC offset for both `from` and `to`, or for neither.")
        if self.ends <= self.begins:
            raise KeyProblemError("it must end after it begins.", "to")
        return self


class Outage(DatedSpan):
    """A time at which the grid is known to be off. The plan has no grid in any step that the outage touches."""


class Event(DatedSpan):
    """A demand-response event. The plan takes part if the reward is worth what that costs."""

    baseline_kw: NonNegative
    """The import that your contract assumes for these hours. The reduction is measured from it."""
    reward_per_kwh: NonNegative
    """What the site earns for each kWh by which its import stays under `baseline_kw` over the whole event."""


class Grid(Section):
    """The site's connection to the grid."""

    connected: bool = True
    """Set this to `false` for an island, which has no grid at all."""
    max_import_kw: Powers | None = None
    """The most that the site may import. Give a number, or periods that cover all times. Default: no limit."""
    max_export_kw: Powers | None = None
    """The most that the site may export. Give a number, or periods that cover all times. Default: no limit."""
    outages: tuple[Outage, ...] = Field((), max_length=MAX_OUTAGES)
    """Planned outages of the grid."""
