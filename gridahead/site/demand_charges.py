"""A demand charge, as site.yaml states it."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from gridahead.site.periods import Months, Period
from gridahead.site.values import (
    MINUTE,
    Duration,
    KeyProblemError,
    Month,
    Name,
    NonNegative,
    Positive,
    PositiveFraction,
    Section,
)

MAX_TIERS = 30
MAX_WINDOWS = 300
MAX_RATCHET_MONTHS = 36
MAX_TOP_DAYS = 10
PRICE_KEYS = ("price_per_kw", "price_per_kva", "price_per_kw_day", "tiers", "steps")


def check_limits(limits: Sequence[float | None], key: str) -> None:
    """Each tier, step or block ends above the one before, and only the last has no end."""
    for position, limit in enumerate(limits):
        if (limit is None) != (position == len(limits) - 1):
            advice = "the last covers all the rest, so leave out its limit" if limit else "this one needs a limit"
            raise KeyProblemError(f"of the {key}, {advice}. Each but the last has one.", key, position)
    for position, (lower, upper) in enumerate(pairwise(limits), 1):
        if lower is not None and upper is not None and upper <= lower:
            raise KeyProblemError(f"the limits must rise, but {upper:g} follows {lower:g}.", key, position)


class Tier(Section):
    """One tier of a demand charge. It prices the kW between the limit of the tier before and its own."""

    up_to_kw: Positive | None = None
    """Where the tier ends. Every tier but the last needs this."""
    price_per_kw: NonNegative | None = None
    """The price of each kW in this tier, for the billing period."""
    price_per_kw_day: NonNegative | None = None
    """The price of each kW in this tier for each day, in place of `price_per_kw`."""

    @model_validator(mode="before")
    @classmethod
    def _plain_price(cls, given: Any) -> Any:
        if isinstance(given, dict) and "price" in given and "price_per_kw" not in given:
            return {"price_per_kw" if key == "price" else key: value for key, value in given.items()}
        return given

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        if (self.price_per_kw is None) == (self.price_per_kw_day is None):
            raise ValueError("give either `price_per_kw` or `price_per_kw_day`.")
        return self


class Step(Section):
    """One step of a demand charge. The demand falls in the first step whose limit it does not pass."""

    up_to_kw: Positive | None = None
    """The highest demand in this step. Every step but the last needs this."""
    price: NonNegative
    """The whole charge for a demand in this step. It cannot be lower than that of the step before. Unit: money."""


class Ratchet(Section):
    """A ratchet bills at least a share of the highest peak of earlier months. `ratchet: 80%` is short for `ratchet:
    {share: 80%}`."""

    share: PositiveFraction
    """The share of the earlier peak that is billed at least."""
    months: int = Field(11, ge=1, le=MAX_RATCHET_MONTHS)
    """How many earlier billing periods count, up to 36. Unit: billing periods."""
    peaks_of: Months | None = None
    """Only the peaks of periods that begin in these months count, such as `jun-sep`. Default: all months."""

    @model_validator(mode="before")
    @classmethod
    def _plain_share(cls, given: Any) -> Any:
        return {"share": given} if isinstance(given, str | float | int) else given


Ratchets = Annotated[
    tuple[Ratchet, ...],
    Field(max_length=12),
    BeforeValidator(
        lambda typed: typed if isinstance(typed, list | tuple) else [typed],
        json_schema_input_type=PositiveFraction | Ratchet | list[Ratchet],
    ),
]
EarlierPeaks = Annotated[dict[Month, NonNegative], Field(max_length=600)]


class DemandCharge(Period):
    """A charge on the highest import of a billing period. It needs exactly one of `price_per_kw`, `price_per_kva`,
    `price_per_kw_day`, `tiers` and `steps`. With `from`, `to`, `days` or `months`, only import at those times counts.
    """

    name: Name | None = None
    """The charge's label on the bill. No other charge may have the same. Default: `demand`, `demand 2` and so on."""
    price_per_kw: NonNegative | None = None
    """The price of each kW for the billing period, or for the year if `span` is `year`."""
    price_per_kva: NonNegative | None = None
    """The price of each kVA. It needs `power_factor`."""
    power_factor: PositiveFraction | None = None
    """The site's power factor. The billed kVA are the kW divided by this."""
    price_per_kw_day: NonNegative | None = None
    """The price of each kW for each day of the billing period."""
    tiers: tuple[Tier, ...] | None = Field(None, min_length=1, max_length=MAX_TIERS)
    """Prices per kW that change with the size of the demand."""
    steps: tuple[Step, ...] | None = Field(None, min_length=1, max_length=MAX_TIERS)
    """Fixed amounts, of which the demand selects one."""
    windows: tuple[Period, ...] | None = Field(None, min_length=1, max_length=MAX_WINDOWS, fail_fast=True)
    """Several periods in which import counts, in place of this charge's own `from`, `to`, `days`, `months` and `clock`.
    """
    interval: Duration | None = None
    """The time over which the meter averages the import: 5, 10, 15, 30 or 60 minutes. Default: the site's `step`."""
    span: Literal["month", "year"] = "month"
    """Whether the peak is that of each billing period or of the whole year."""
    top_days: int = Field(1, ge=1, le=MAX_TOP_DAYS)
    """The billed demand is the mean of the peaks of this many of the highest days, up to 10. Unit: days."""
    floor_kw: NonNegative = 0.0
    """The lowest demand that is billed, such as a contracted minimum."""
    ratchet: Ratchets = ()
    """One ratchet, or a list of which the highest counts. It cannot be combined with `top_days` or `span: year`."""
    peak_so_far_kw: NonNegative = 0.0
    """The peak that the present billing period has already reached, if the meter's history does not show it. It lapses
    at the end of the period. `bill` does not use it."""
    earlier_peaks_kw: EarlierPeaks = Field(default_factory=dict)
    """This charge's peaks from old bills, by month, such as `{2024-07: 310}`."""
    sets_blocks: bool = False
    """Whether this charge's billed demand sets the size of energy blocks that are given per kW."""

    @model_validator(mode="after")
    def _has_one_price(self) -> Self:
        given = [key for key in PRICE_KEYS if getattr(self, key) is not None]
        if len(given) != 1:
            raise KeyProblemError(
                "give either `price_per_kw`, or `price_per_kva` with `power_factor`, or one of `price_per_kw_day`, "
                "`tiers` and `steps`.",
                *given[1:2],
            )
        if (self.price_per_kva is None) != (self.power_factor is None):
            raise ValueError("`price_per_kva` and `power_factor` go together: the plan knows only kW.")
        for key, pieces in (("tiers", self.tiers), ("steps", self.steps)):
            check_limits([piece.up_to_kw for piece in pieces or ()], key)
        for position, (lower, upper) in enumerate(pairwise(self.steps or ()), 1):
            if upper.price < lower.price:
                message = f"a step's price is the whole amount, so {upper.price:g} cannot follow {lower.price:g}."
                raise KeyProblemError(message, "steps", position)
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.interval is not None and self.interval / MINUTE not in (5, 10, 15, 30, 60):
            raise KeyProblemError("the billing interval is 5, 10, 15, 30 or 60 minutes.", "interval")
        if self.windows and (self.opens is not None or self.days or self.months or self.clock):
            raise KeyProblemError("give `from`, `to`, `days`, `months` and `clock` in each window instead.", "windows")
        if self.ratchet and self.span == "year":
            raise KeyProblemError("a charge on the year's peak has no earlier months. Drop it or `span`.", "ratchet")
        if self.ratchet and self.top_days > 1:
            raise KeyProblemError("a ratchet looks at single peaks, so it cannot go with `top_days`.", "ratchet")
        return self

    @property
    def periods(self) -> tuple[Period, ...]:
        """The times in which import counts."""
        return self.windows or (self,)

    @property
    def season(self) -> frozenset[int]:
        """The months in which it is charged."""
        return frozenset(month for period in self.periods for month in period.months or range(1, 13))

    @property
    def is_all_day(self) -> bool:
        return all(period.opens is None and period.days is None for period in self.periods)

    @property
    def lookback_months(self) -> int:
        """How many billing periods before the present one bear on it."""
        return 11 if self.span == "year" else max((ratchet.months for ratchet in self.ratchet), default=0)
