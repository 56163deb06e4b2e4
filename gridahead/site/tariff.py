"""The grid connection and what it costs."""

from typing import Self

from pydantic import Field, model_validator

from gridahead.site.periods import Period, Prices
from gridahead.site.values import MINUTE, Duration, KeyProblemError, Moment, NonNegative, PositiveFraction, Section

MAX_OUTAGES = 5000


class DemandCharge(Period):
    price_per_kw: NonNegative | None = None
    price_per_kva: NonNegative | None = None
    power_factor: PositiveFraction | None = None
    peak_so_far_kw: NonNegative = 0.0
    interval: Duration | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.price_per_kw is None) == (self.price_per_kva is None):
            raise ValueError("give either `price_per_kw`, or `price_per_kva` with `power_factor`.")
        if (self.price_per_kva is None) != (self.power_factor is None):
            raise ValueError("`price_per_kva` and `power_factor` go together: the plan knows only kW.")
        if self.interval is not None and self.interval / MINUTE not in (5, 10, 15, 30, 60):
            raise KeyProblemError("the billing interval is 5, 10, 15, 30 or 60 minutes.", "interval")
        return self

    @property
    def effective_price_per_kw(self) -> float:
        return self.price_per_kw or (self.price_per_kva or 0.0) / (self.power_factor or 1.0)


class Tariff(Section):
    import_prices: Prices | None = Field(None, alias="import")
    export_prices: Prices | None = Field(None, alias="export")
    demand_charge: DemandCharge | None = None
    fixed_per_month: NonNegative = 0.0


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
