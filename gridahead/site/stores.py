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
    """The energy that it holds between 0% and 100% state of charge."""
    max_charge_kw: NonNegative
    """The highest charging power, on the AC side."""
    charge_efficiency: PositiveFraction = 0.95
    """The share of the charging energy that reaches the cells."""
    discharge_efficiency: PositiveFraction = 0.95
    """The share of the energy from the cells that reaches the site."""
    soc_min: Fraction = 0.0
    """The plan does not discharge it below this state of charge."""
    soc_max: Fraction = 1.0
    """The plan does not charge it above this state of charge."""
    wear: Wear | None = None
    """What it costs to cycle the cells. Without it, cycling is free."""

    def _check_cells(self, lowest_soc: float) -> None:
        _check_order(self, "soc_min", "soc_max")
        if self.wear:
            self.wear.check_depth(min(self.soc_min, lowest_soc))


class Battery(Cells):
    """A stationary battery. If it starts outside `soc_min` and `soc_max`, it is planned from where it is."""

    max_discharge_kw: NonNegative
    """The highest discharging power, on the AC side."""
    soc_initial: Fraction = 0.5
    """The state of charge that is assumed when there is neither a reading nor an earlier plan."""
    soc_final: Fraction | None = None
    """The lowest state of charge at the end of the search, which is a day after the planned day ends. It is brought
    within `soc_min` and `soc_max`. Default: the same as `soc_initial`."""
    inverter_kw: Positive | None = None
    """The AC limit of a hybrid inverter that the battery shares with the solar array. Leave it out if the battery has
    its own inverter."""
    grid_charging: bool = True
    """Whether the battery may charge from the grid."""
    grid_export: bool = True
    """Whether stored energy may be exported."""
    reserve: Socs = ()
    """The state of charge that is kept for an outage. Give a fraction, or periods. There is no reserve at times that no
    period covers."""
    standing_loss_per_day: DailyLoss = 0.0
    """The share of the stored energy that is lost in a day."""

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
    """One of several batteries."""

    name: Name
    """The name that it has in reports and in the columns of the schedule. No other battery may have the same."""

    @property
    def key(self) -> str:
        return f"battery_{self.name}"

    @property
    def level_column(self) -> str:
        return f"{self.key}_soc"


class Departure(Section):
    """A single departure that differs from the vehicle's usual one."""

    at: Moment
    """When the vehicle leaves. This ends the last visit that begins before it, whether earlier or later than usual."""
    soc: Fraction | None = None
    """The state of charge that it needs for this departure. Default: the vehicle's `departure_soc`."""


class Vehicle(DailyWindow, Cells):
    """An electric vehicle that is plugged in for a daily window. `days` and `months` say when it arrives."""

    min_charge_kw: NonNegative = 0.0
    """The charger's lowest power. The plan never charges between 0 and this. A current of 6 A is 1.4 kW on one phase of
    230 V."""
    max_discharge_kw: NonNegative = 0.0
    """The highest power at which the vehicle may feed the site. With 0, it never does."""
    arrival_soc: Fraction
    """The state of charge that it is assumed to arrive with, when there is no reading."""
    departure_soc: Fraction
    """The lowest state of charge that it may leave with."""
    departures: tuple[Departure, ...] = Field((), max_length=MAX_DEPARTURES)
    """Single departures that differ from the usual one."""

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
    """One point of a curve of heat demand against the outdoor temperature. A curve has two or more points, joined by
    straight lines, and is level beyond its ends."""

    temperature: Celsius
    """The outdoor temperature. Unit: °C."""
    kw: NonNegative
    """The heat that is drawn at that temperature. Unit: kW of heat."""


class CopPoint(Section):
    """One point of a curve of a heat pump's coefficient of performance against the outdoor temperature."""

    temperature: Celsius
    """The outdoor temperature. Unit: °C."""
    cop: Cop
    """The coefficient of performance at that temperature. Unit: factor."""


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
    """A hot-water tank, a cold store or a building's mass. Give its size either as `capacity_kwh`, or as `litres` with
    both temperatures."""

    name: Name
    """The name that it has in reports and in the columns of the schedule. No other heat store may have the same."""
    capacity_kwh: Positive | None = None
    """The heat that it holds between the lowest and the highest temperature that you accept. Unit: kWh of heat."""
    litres: Positive | None = None
    """The volume of water in the tank. Unit: litres."""
    min_temperature: Celsius | None = None
    """The lowest water temperature that you accept. The level is 0 there. Unit: °C."""
    max_temperature: Celsius | None = None
    """The highest water temperature. The level is 1 there. Unit: °C."""
    max_power_kw: Positive
    """The highest electric power of its heater or heat pump."""
    min_power_kw: NonNegative = 0.0
    """The lowest electric power while it runs. For an on-off compressor, make it equal to `max_power_kw`."""
    cop: Cops = 1.0
    """The coefficient of performance, which is the heat made from each kWh of electricity. Give a number or a curve.
    Unit: factor."""
    standing_loss_per_day: DailyLoss = 0.0
    """The share of the stored heat that is lost in a day."""
    level_initial: Fraction = 0.5
    """The level at which your thermostat holds it without gridahead. Savings are measured against that, and the search
    ends at this level or above."""
    draw_kw: Draw = ()
    """The heat that is taken from it. Give a number, periods or a curve. It is 0 at times that no period covers. Unit:
    kW of heat. Default: 0."""
    in_meter: bool | None = None
    """Whether the metered load includes it. If so, it is taken out of the load's history, so that it is not counted
    twice. Default: `true` if the site has only a grid meter or this has a `power` source, otherwise `false`."""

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
