"""What the grid charges, as site.yaml states it, and how that changes over time."""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from gridahead.site.demand_charges import MAX_RATCHET_MONTHS, DemandCharge, EarlierPeaks
from gridahead.site.document import KeyPath
from gridahead.site.energy_prices import ExportPrices, Formula, ImportPeriod, ImportPrices
from gridahead.site.periods import Months, Period
from gridahead.site.price_units import mixed_unit_warnings
from gridahead.site.values import Day, KeyProblemError, NonNegative, Section

MAX_CHARGES = 40
MAX_CHANGES = 120
SIDES = {"import_price": "import_prices", "export_price": "export_prices"}
"""The column of each price, and its field in the terms."""
FIXED_KEYS = ("fixed_per_day", "fixed_per_month", "fixed_per_year")


class NetMetering(Section):
    """Under net metering, an exported kWh is taken off the import, and a surplus becomes credit for later bills."""

    credit_expires: Months | None = None
    """The month after whose bill any credit lapses, such as `mar`. With `jan-dec` it lapses after every bill. Default:
    never."""

    @field_validator("credit_expires")
    @classmethod
    def _one_month(cls, months: frozenset[int] | None) -> frozenset[int] | None:
        if months and len(months) not in (1, 12):
            raise ValueError("name the one month after which credit lapses, or jan-dec if none is carried forward.")
        return months


def _switch(typed: Any) -> Any:
    """`true` is net metering with its defaults."""
    word = str(typed).lower()
    return {} if word in ("true", "yes", "on") else None if word in ("false", "no", "off") else typed


class Terms(Section):
    """The tariff as it stands on one day."""

    urdb: str | None = None
    """A file with a record of the US Utility Rate Database, as a path from site.yaml. The tariff is read from it."""
    import_prices: ImportPrices | None = Field(None, alias="import")
    """The price of imported energy. Give one number, 24 hourly numbers, periods, or a formula on a market price. Unit:
    money per kWh. Default: 0, with a warning."""
    export_prices: ExportPrices | None = Field(None, alias="export")
    """What exported energy earns, in the same forms as `import` but without blocks. Unit: money per kWh. Default: 0."""
    net_metering: Annotated[
        NetMetering | None, BeforeValidator(_switch, json_schema_input_type=bool | NetMetering | None)
    ] = None
    """Set this to `true` if export is credited at the import price. It cannot be combined with `export`. Default:
    `false`."""
    demand_charge: DemandCharge | None = None
    """A single demand charge, in place of the list `demand_charges`."""
    demand_charges: tuple[DemandCharge, ...] = Field((), max_length=MAX_CHARGES, fail_fast=True)
    """The charges on the highest import of each billing period."""
    fixed_per_day: NonNegative = 0.0
    """A fixed charge for each day. The three fixed charges add up."""
    fixed_per_month: NonNegative = 0.0
    """A fixed charge for each billing period."""
    fixed_per_year: NonNegative = 0.0
    """A fixed charge for each year. Each billing period bears a twelfth of it."""
    minimum_per_day: NonNegative = 0.0
    """The least that a bill comes to, for each day of its period."""
    minimum_per_month: NonNegative = 0.0
    """The least that a period's bill comes to. If both minimums are given, the higher counts."""
    minimum_per_year: NonNegative = 0.0
    """The least that a year's bills come to. December's bill makes up any difference."""
    not_priced: tuple[str, ...] = Field((), max_length=100)
    """Your notes on charges that this tariff leaves out. Plans and bills repeat each note as a warning."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.demand_charge and self.demand_charges:
            raise KeyProblemError("`demand_charges` is given too. Move this charge into that list.", "demand_charge")
        if self.net_metering and self.export_prices is not None:
            raise KeyProblemError("`net_metering` credits export at the import price. Keep one of the two.", "export")
        names = [str(charge.name) for charge in self.charges]
        for position, charge in enumerate(self.demand_charges):
            if names[position] in names[:position]:
                message = f'the name "{names[position]}" is used twice. Rename one.'
                raise KeyProblemError(message, "demand_charges", position)
            if charge.sets_blocks and any(each.sets_blocks for each in self.demand_charges[:position]):
                raise KeyProblemError("only one charge can set the blocks.", "demand_charges", position, "sets_blocks")
        return self

    @property
    def import_periods(self) -> tuple[ImportPeriod, ...]:
        return self.import_prices if isinstance(self.import_prices, tuple) else ()

    @property
    def charges(self) -> tuple[DemandCharge, ...]:
        """Every demand charge, named. Blocks in kWh per kW get one that is free, if none is marked to set them."""
        charges = [self.demand_charge] if self.demand_charge else list(self.demand_charges)
        if any(each.depends_on_demand for each in self.import_periods) and not any(c.sets_blocks for c in charges):
            charges.append(DemandCharge(name="demand for the blocks", price_per_kw=0, sets_blocks=True))
        return tuple(
            charge if charge.name else charge.model_copy(update={"name": f"demand {number}".removesuffix(" 1")})
            for number, charge in enumerate(charges, 1)
        )

    @property
    def is_linear(self) -> bool:
        """Whether a kWh costs the same whatever else the billing period holds."""
        minimum = self.minimum_per_day or self.minimum_per_month or self.minimum_per_year
        return not (minimum or self.net_metering or any(period.blocks for period in self.import_periods))

    def price_lists(self) -> Iterator[tuple[KeyPath, Sequence[Period]]]:
        """Each list of periods that has to cover all times."""
        for key, prices in (("import", self.import_prices), ("export", self.export_prices)):
            if isinstance(prices, Formula):
                yield from (((key, "scale"), prices.scale), ((key, "add"), prices.add))
            elif prices:
                yield (key,), prices

    def doubts(self) -> Iterator[str]:
        yield from (f"Not priced, so bills and savings may be off: {item}" for item in self.not_priced)
        for path, periods in self.price_lists():
            if any(period.is_always for period in periods[:-1]):
                yield (
                    f"In tariff.{'.'.join(map(str, path))}, a price for all times comes before other periods, so those "
                    "never apply. Move it to the end of the list."
                )

    def charge_periods(self) -> Iterator[tuple[KeyPath, Period]]:
        if self.demand_charge:
            yield from ((("demand_charge",), period) for period in self.demand_charge.periods)
        for position, charge in enumerate(self.demand_charges):
            yield from ((("demand_charges", position), period) for period in charge.periods)


class Change(Terms):
    """A change of the tariff on a date. Each key that you give replaces the earlier one as a whole, and the other keys
    stay. A change with `urdb` starts afresh."""

    first_day: Day = Field(alias="from")
    """The first day on which the change holds."""

    def applied_to(self, earlier: Terms) -> Terms:
        changed = {key: getattr(self, key) for key in self.model_fields_set - {"first_day"}}
        if changed.keys() & {"demand_charge", "demand_charges"}:
            changed = {"demand_charge": None, "demand_charges": ()} | changed
        if self.net_metering or self.export_prices is not None:
            changed = {"net_metering": None, "export_prices": None} | changed
        return (Terms() if self.urdb else earlier).model_copy(update=changed)

    def side_effects(self, earlier: Terms) -> Iterator[str]:
        """What the change does to charges that it does not name."""
        if self.urdb:
            return
        kept = {charge.name for charge in self.applied_to(earlier).charges}
        for charge in earlier.charges:
            if self.charges and charge.name not in kept:
                yield (
                    f'From {self.first_day} the demand charge "{charge.name}" is no longer billed, because a change '
                    "replaces all demand charges. If it goes on, repeat it in that change."
                )
        if any(getattr(self, key) and not getattr(earlier, key) for key in FIXED_KEYS):
            for key in FIXED_KEYS:
                if getattr(earlier, key) and key not in self.model_fields_set:
                    yield f"From {self.first_day} `{key}` adds to the new fixed charge. Set it to 0 to end it."


class Tariff(Terms):
    """What the grid charges. Plans, savings, backtests and bills are all priced from it."""

    billing_day: int = Field(1, ge=1, le=31)
    """The day of the month on which a billing period begins. Unit: day of the month."""
    earlier_peaks_kw: EarlierPeaks = Field(default_factory=dict)
    """Peaks from old bills, by month, such as `{2024-07: 310}`. They serve every demand charge that is not limited to
    some hours or days."""
    changes: tuple[Change, ...] = Field((), max_length=MAX_CHANGES, fail_fast=True)
    """Changes of the tariff, in order of date."""

    @model_validator(mode="after")
    def _changes_are_in_order(self) -> Self:
        for position, (earlier, later) in enumerate(pairwise(self.changes), 1):
            if later.first_day <= earlier.first_day:
                message = f"list the changes by date: {later.first_day} follows {earlier.first_day}."
                raise KeyProblemError(message, "changes", position, "from")
        return self

    @model_validator(mode="after")
    def _yearly_charges_change_with_the_year(self) -> Self:
        for position, ((_, earlier), (day, later)) in enumerate(pairwise(self.versions)):
            ended = [charge for charge in earlier.charges if charge.span == "year" and charge not in later.charges]
            if ended and (day.month, day.day) != (1, self.billing_day):
                raise KeyProblemError(
                    f'"{ended[0].name}" is on the year\'s peak, so it can change only on {self.billing_day} January. '
                    "Repeat it unchanged here.",
                    "changes",
                    position,
                )
        return self

    @cached_property
    def versions(self) -> tuple[tuple[date, Terms], ...]:
        """The terms in order, each with its first day."""
        versions = [(date.min, Terms.model_construct(**{key: getattr(self, key) for key in Terms.model_fields}))]
        for change in self.changes:
            versions.append((change.first_day, change.applied_to(versions[-1][1])))
        return tuple(versions)

    def on(self, day: date) -> Terms:
        return next(terms for first_day, terms in reversed(self.versions) if first_day <= day)

    def as_typed(self) -> Iterator[tuple[KeyPath, Terms]]:
        yield ("tariff",), self
        yield from ((("tariff", "changes", position), change) for position, change in enumerate(self.changes))

    def typed_price_lists(self) -> list[tuple[KeyPath, Sequence[Period]]]:
        """Those of the first terms and of every change, by their path in site.yaml."""
        return [((*at, *path), each) for at, terms in self.as_typed() for path, each in terms.price_lists()]

    @property
    def has_charges(self) -> bool:
        return any(terms.charges for _, terms in self.versions)

    @property
    def is_always_linear(self) -> bool:
        return all(terms.is_linear for _, terms in self.versions)

    @property
    def looks_back(self) -> bool:
        """Whether what a day costs depends on the days before it."""
        return self.has_charges or not self.is_always_linear

    @property
    def lookback_months(self) -> int:
        """How many billing periods before the present one bear on its bill."""
        months = [0]
        for _, terms in self.versions:
            months += [charge.lookback_months for charge in terms.charges] + [11 * (terms.minimum_per_year > 0)]
            if terms.net_metering:
                months.append(11 if terms.net_metering.credit_expires else MAX_RATCHET_MONTHS)
        return max(months)

    def follows_market(self, column: str) -> bool:
        """Whether the data's price is a market's, for a formula, and not the price that is charged."""
        return any(isinstance(getattr(terms, SIDES[column]), Formula) for _, terms in self.versions)

    def warnings(self, first_day: date, last_day: date, currency: str = "") -> list[str]:
        in_force = [self.on(first_day), *(terms for day, terms in self.versions if first_day < day <= last_day)]
        warnings = [warning for terms in in_force for warning in terms.doubts()]
        warnings += mixed_unit_warnings(self.typed_price_lists(), currency)
        for change, (_, earlier) in zip(self.changes, self.versions, strict=False):
            if first_day <= change.first_day <= last_day:
                warnings += change.side_effects(earlier)
        return list(dict.fromkeys(warnings))
