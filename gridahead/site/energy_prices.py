"""The price of energy, as site.yaml states it: periods, which may have monthly blocks, or a formula."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from gridahead.site.demand_charges import MAX_TIERS, check_limits
from gridahead.site.periods import MAX_PERIODS, Period, PricePeriod, Prices, as_periods
from gridahead.site.values import Fraction, KeyProblemError, Name, Number, Positive, Section

LIMIT_KEYS = ("up_to_kwh", "up_to_kwh_per_day", "up_to_kwh_per_kw", "up_to_kwh_per_kw_day")


class Priced(Section):
    """Something with one price for a kWh, or with blocks."""

    price: Number | None = None
    """The price of the energy. Give either this or `blocks`. Unit: money per kWh."""
    blocks: tuple["Block", ...] | None = Field(None, min_length=1, max_length=MAX_TIERS)
    """Prices that depend on how much the billing period has imported."""

    @model_validator(mode="after")
    def _price_or_blocks(self) -> Self:
        if (self.price is None) == (self.blocks is None):
            raise ValueError("give either `price` or `blocks`.")
        limits = [block.limit for block in self.blocks or ()]
        if len({limit[0] for limit in limits if limit}) > 1:  # which is the higher then depends on the month
            check_limits([limit and position + 1 for position, limit in enumerate(limits)], "blocks")
        else:
            check_limits([limit and limit[1] for limit in limits], "blocks")
        return self

    @property
    def depends_on_demand(self) -> bool:
        blocks = self.blocks or ()
        return any(block.up_to_kwh_per_kw or block.up_to_kwh_per_kw_day or block.depends_on_demand for block in blocks)


class Block(Priced):
    """A block prices the billing period's energy between the limit of the block before and its own. Every block but the
    last has exactly one limit, which is counted from zero."""

    up_to_kwh: Positive | None = None
    """The block ends at this much energy."""
    up_to_kwh_per_day: Positive | None = None
    """The block ends at this much energy for each day of the period."""
    up_to_kwh_per_kw: Positive | None = None
    """The block ends at this much energy for each kW of billed demand."""
    up_to_kwh_per_kw_day: Positive | None = None
    """The block ends at this much energy for each kW of billed demand and each day."""

    @model_validator(mode="after")
    def _one_limit(self) -> Self:
        given = [key for key in LIMIT_KEYS if getattr(self, key)]
        if len(given) > 1:
            raise KeyProblemError(f"a block has one limit, and this one also has `{given[0]}`.", given[1])
        return self

    @property
    def limit(self) -> tuple[str, float] | None:
        return next(((key, getattr(self, key)) for key in LIMIT_KEYS if getattr(self, key)), None)


class ImportPeriod(Period, Priced):
    """The import price in one period. Every moment of the year needs a period, so end the list with one that has only a
    price."""

    name: Name | None = None
    """The period's label on the bill."""


class Formula(Section):
    """A price that follows the market price in `data.import_price` or `data.export_price`. It is `scale` × the market
    price + `add`, kept between `min` and `max`, and then taxed."""

    scale: Prices = (PricePeriod(price=1.0),)
    """The market price is multiplied by this. Give a number or periods. Unit: factor. Default: 1."""
    add: Prices = (PricePeriod(price=0.0),)
    """This is added, such as a network fee. Give a number or periods. Unit: money per kWh. Default: 0."""
    min: Number | None = None
    """The lowest price before tax. Unit: money per kWh."""
    max: Number | None = None
    """The highest price before tax. Unit: money per kWh."""
    tax: Fraction = 0.0
    """The tax that is added to the price."""

    @model_validator(mode="after")
    def _min_is_under_max(self) -> Self:
        if self.min is not None and self.max is not None and self.min > self.max:
            raise KeyProblemError(f"{self.max:g} is under `min`, which is {self.min:g}.", "max")
        return self


def _kind(typed: Any) -> str:
    """In angle brackets, which marks it as no key in an error's path."""
    has_terms = isinstance(typed, dict) and "price" not in typed and bool(typed.keys() & Formula.model_fields.keys())
    return "<formula>" if has_terms or isinstance(typed, Formula) else "<periods>"


ImportPeriods = Annotated[
    tuple[ImportPeriod, ...],
    Field(min_length=1, max_length=MAX_PERIODS, fail_fast=True),
    BeforeValidator(as_periods, json_schema_input_type=float | ImportPeriod | list[ImportPeriod] | list[float]),
]
_Formula = Annotated[Formula, Tag("<formula>")]
ImportPrices = Annotated[Annotated[ImportPeriods, Tag("<periods>")] | _Formula, Discriminator(_kind)]
ExportPrices = Annotated[Annotated[Prices, Tag("<periods>")] | _Formula, Discriminator(_kind)]
