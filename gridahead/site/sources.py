"""The `data:` block: where each series is found, and how its values are meant."""

import re
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from gridahead.site.values import KeyProblemError, Number, Positive, Section, parse_timezone, suggestion

WeatherVariable = Literal["irradiance", "temperature", "rainfall", "wind_speed", "wind_direction", "cloud_cover"]


def _name_or_position(typed: Any) -> Any:
    return int(typed) if isinstance(typed, str) and re.fullmatch(r"[1-9]\d{0,3}", typed) else typed


def _known_encoding(typed: str) -> str:
    try:
        "a".encode(typed).decode(typed)
    except (LookupError, ValueError):
        raise ValueError(f'"{typed}" is not an encoding. Use a name like utf-8, cp1251 or shift_jis.') from None
    return typed


def _zone_or_offset(typed: str) -> str:
    """A logger's clock often never changes, and is then best named by its offset: UTC+10."""
    found = re.fullmatch(r"(?i)(?:utc|gmt)? ?([-+])(1[0-4]|0?\d)(?::?([0-5]\d))?", typed.strip())
    return f"UTC{found[1]}{int(found[2]):02}:{found[3] or '00'}" if found else parse_timezone(typed)


def _one_or_several(typed: Any) -> Any:
    return [typed] if isinstance(typed, str | int) else typed


Column = Annotated[int | str, BeforeValidator(_name_or_position)]
Columns = Annotated[
    tuple[Column, ...],
    Field(max_length=50),
    BeforeValidator(_one_or_several, json_schema_input_type=int | str | list[int | str]),
]


class Source(Section):
    path: str = Field(min_length=1)
    column: Column | None = None
    plus: Columns = ()
    minus: Columns = ()
    meter: str | None = None
    sheet: str | None = None
    time_column: Column | None = None
    issue_column: Column | None = None
    unit: str | None = None
    counter: bool | None = None
    timezone: Annotated[str, AfterValidator(_zone_or_offset)] | None = None
    stamps: Literal["start", "end"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    scale: Number = 1.0
    offset: Number = 0.0
    rating_kw: Positive | None = None


class DataSources(Section):
    load: Source | None = None
    solar: Source | None = None
    wind: Source | None = None
    grid: Source | None = None
    battery: Source | None = None
    soc: Source | None = None
    import_price: Source | None = None
    export_price: Source | None = None
    weather: dict[WeatherVariable, Source] = Field(default_factory=dict)
    weather_forecast: dict[WeatherVariable, Source] = Field(default_factory=dict)

    @field_validator("weather", "weather_forecast", mode="before")
    @classmethod
    def _refuse_unknown_variables(cls, given: Any) -> Any:
        for variable in given if isinstance(given, dict) else ():
            if variable not in get_args(WeatherVariable):
                raise KeyProblemError(f"unknown key. {suggestion(variable, get_args(WeatherVariable))}", variable)
        return given

    @model_validator(mode="after")
    def _battery_needs_grid(self) -> Self:
        if self.battery and not (self.grid or self.load):
            raise KeyProblemError("a battery meter alone does not give the load. Add `load` or `grid`.", "battery")
        return self

    @model_validator(mode="after")
    def _soc_is_a_share(self) -> Self:
        if self.soc and self.soc.unit not in (None, "%", "fraction"):
            raise KeyProblemError('the unit of an SOC is "%" or fraction.', "soc", "unit")
        return self

    @model_validator(mode="after")
    def _only_forecasts_are_issued(self) -> Self:
        measured: dict[tuple[str, ...], Source | None] = {
            (name,): getattr(self, name) for name in ("load", "solar", "wind", "grid", "battery", "soc")
        }
        measured |= {("weather", name): source for name, source in self.weather.items()}
        for path, source in measured.items():
            if source and source.issue_column is not None:
                raise KeyProblemError("only forecasts and prices have an issue time. Remove it.", *path, "issue_column")
        return self
