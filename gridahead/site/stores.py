"""The equipment that stores energy: batteries, vehicles and heat stores."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from gridahead.site.equipment import DailyWindow
from gridahead.site.periods import Powers, Socs
from gridahead.site.values import (
    Fraction,
    KeyProblemError,
    Moment,
    Name,
    NonNegative,
    Positive,
    PositiveFraction,
    Section,
    check_not_tiny,
)
from gridahead.site.wear import Wear

WATER_KWH_PER_LITRE_KELVIN = 4.186 / 3600
MAX_CURVE_POINTS, MAX_DEPARTURES = 100, 5000
BATTERIES = "battery"  # the key of all the batteries together, and of a sole one

Celsius = Annotated[float, Field(ge=-100, le=1000)]
Cop = Annotated[float, Field(gt=0, le=20), AfterValidator(check_not_tiny)]
DailyLoss = Annotated[Fraction, Field(lt=1)]


class Cells(Section):
    """What a battery and a vehicle have in common."""

    capacity_kwh: Positive
    max_charge_kw: NonNegative
    charge_efficiency: PositiveFraction = 0.95
    discharge_efficiency: PositiveFraction = 0.95
    soc_min: Fraction = 0.0
    soc_max: Fraction = 1.0
    wear: Wear | None = None

    def _check_cells(self, lowest_soc: float) -> None:
        _check_order(self, "soc_min", "soc_max")
        if self.wear:
            self.wear.check_depth(min(self.soc_min, lowest_soc))


class Battery(Cells):
    max_discharge_kw: NonNegative
    soc_initial: Fraction = 0.5
    soc_final: Fraction | None = None
    inverter_kw: Positive | None = None
    grid_charging: bool = True
    grid_export: bool = True
    reserve: Socs = ()
    standing_loss_per_day: DailyLoss = 0.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_cells(0.0 if self.standing_loss_per_day else self.soc_initial)
        if (highest := max((period.soc for period in self.reserve), default=0.0)) > self.soc_max:
            raise KeyProblemError(f"the reserve ({highest:g}) is above soc_max ({self.soc_max:g}).", "reserve")
        return self

    @property
    def required_final_soc(self) -> float:
        return min(max(self.soc_initial if self.soc_final is None else self.soc_final, self.soc_min), self.soc_max)

    @property
    def key(self) -> str:
        """What its columns begin with, and what its level is known by."""
        return BATTERIES

    @property
    def level_column(self) -> str:
        return "soc"


class NamedBattery(Battery):
    name: Name

    @property
    def key(self) -> str:
        return f"battery_{self.name}"

    @property
    def level_column(self) -> str:
        return f"{self.key}_soc"


class Departure(Section):
    """One that differs from the vehicle's usual one."""

    at: Moment
    soc: Fraction | None = None


class Vehicle(DailyWindow, Cells):
    min_charge_kw: NonNegative = 0.0
    max_discharge_kw: NonNegative = 0.0
    arrival_soc: Fraction
    departure_soc: Fraction
    departures: tuple[Departure, ...] = Field((), max_length=MAX_DEPARTURES)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_cells(self.arrival_soc)
        _check_order(self, "min_charge_kw", "max_charge_kw")
        _check_order(self, "departure_soc", "soc_max")
        return self

    @property
    def key(self) -> str:
        return f"vehicle_{self.name}"

    @property
    def level_column(self) -> str:
        return f"{self.key}_soc"

    @property
    def plug_key(self) -> str:
        return f"plug_{self.name}"


class DrawPoint(Section):
    temperature: Celsius
    kw: NonNegative


class CopPoint(Section):
    temperature: Celsius
    cop: Cop


def _form(typed: Any) -> str:
    first = typed[0] if isinstance(typed, list | tuple) and typed else typed
    is_point = "temperature" in first if isinstance(first, dict) else hasattr(first, "temperature")
    return "<curve>" if is_point else "<plain>"


def _by_temperature(points: tuple[Any, ...]) -> tuple[Any, ...]:
    if len({point.temperature for point in points}) < max(len(points), 2):
        raise ValueError("a curve needs two points or more, each at a temperature of its own.")
    return tuple(sorted(points, key=lambda point: point.temperature))


_CURVE = Field(max_length=MAX_CURVE_POINTS), AfterValidator(_by_temperature), Tag("<curve>")
Draw = Annotated[Annotated[Powers, Tag("<plain>")] | Annotated[tuple[DrawPoint, ...], *_CURVE], Discriminator(_form)]
Cops = Annotated[Annotated[Cop, Tag("<plain>")] | Annotated[tuple[CopPoint, ...], *_CURVE], Discriminator(_form)]


class HeatStore(Section):
    name: Name
    capacity_kwh: Positive | None = None
    litres: Positive | None = None
    min_temperature: Celsius | None = None
    max_temperature: Celsius | None = None
    max_power_kw: Positive
    min_power_kw: NonNegative = 0.0
    cop: Cops = 1.0
    standing_loss_per_day: DailyLoss = 0.0
    level_initial: Fraction = 0.5
    draw_kw: Draw = ()
    in_meter: bool | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        stated = [value is not None for value in (self.litres, self.min_temperature, self.max_temperature)]
        if not all(stated) if self.capacity_kwh is None else any(stated):
            raise ValueError("give `capacity_kwh`, or else `litres` with `min_temperature` and `max_temperature`.")
        if self.usable_kwh <= 0:
            raise KeyProblemError("it must be above min_temperature.", "max_temperature")
        _check_order(self, "min_power_kw", "max_power_kw")
        return self

    @property
    def usable_kwh(self) -> float:
        kelvin = (self.max_temperature or 0.0) - (self.min_temperature or 0.0)
        return self.capacity_kwh or (self.litres or 0.0) * kelvin * WATER_KWH_PER_LITRE_KELVIN

    @property
    def follows_temperature(self) -> bool:
        return "<curve>" in (_form(self.cop), _form(self.draw_kw))

    @property
    def key(self) -> str:
        return f"heat_{self.name}"

    @property
    def level_column(self) -> str:
        return f"{self.key}_level"

    @property
    def draw_column(self) -> str:
        return f"draw_{self.name}_kw"


StoreSettings = Battery | Vehicle | HeatStore


def _check_order(section: Section, lower: str, upper: str) -> None:
    low, high = getattr(section, lower), getattr(section, upper)
    if low > high:
        raise KeyProblemError(f"{lower} ({low:g}) is above {upper} ({high:g}).", lower)
