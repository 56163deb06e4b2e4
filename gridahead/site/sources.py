"""The `data:` block: where each series is found, and how its values are meant."""

import re
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from gridahead.site.values import KeyProblemError, Name, Number, Positive, Section, parse_timezone, suggestion

WeatherVariable = Literal["irradiance", "temperature", "rainfall", "wind_speed", "wind_direction", "cloud_cover"]
OPEN_METEO = "open-meteo"
LIVE = "live"  # as a path: the series has live readings alone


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


def is_web_address(path: str) -> bool:
    return path.lower().startswith(("http://", "https://", "${"))


def _own_variables_only(typed: str) -> str:
    """So that a site.yaml cannot send any other secret of the machine away."""
    if re.search(r"\$\{(?!GRIDAHEAD_\w+\})", typed):
        raise ValueError("only variables named like ${GRIDAHEAD_TOKEN} are filled in. Rename it.")
    return typed


def _host(typed: str) -> str:
    if not re.fullmatch(r"[^\s?#]+", typed):
        raise ValueError("give a server, like https://api.open-meteo.com, with no query.")
    return typed if is_web_address(typed) else f"https://{typed}"


def _with_open_meteo(typed: Any) -> Any:
    """`open-meteo` may stand for one variable's source, or for them all."""
    named = dict.fromkeys(get_args(WeatherVariable), typed) if typed == OPEN_METEO else typed
    if not isinstance(named, dict):
        return named
    return {variable: {"path": source} if source == OPEN_METEO else source for variable, source in named.items()}


WithVariables = Annotated[str, AfterValidator(_own_variables_only)]
Host = Annotated[WithVariables, AfterValidator(_host)]
Column = Annotated[int | str, BeforeValidator(_name_or_position)]
Columns = Annotated[
    tuple[Column, ...],
    Field(max_length=50),
    BeforeValidator(_one_or_several, json_schema_input_type=int | str | list[int | str]),
]


class Source(Section):
    path: WithVariables = Field(min_length=1)
    also_in: str | None = Field(None, min_length=1)
    headers: dict[str, WithVariables] = Field(default_factory=dict, max_length=20)
    column: Column | None = None
    plus: Columns = ()
    minus: Columns = ()
    meter: str | None = None
    sheet: str | None = None
    time_column: Column | None = None
    issue_column: Column | None = None
    unit: str | None = None
    counter: bool | None = None
    holds: bool | None = None
    timezone: Annotated[str, AfterValidator(_zone_or_offset)] | None = None
    stamps: Literal["start", "end"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    scale: Number = 1.0
    offset: Number = 0.0
    rating_kw: Positive | None = None
    trusted: bool = False

    @property
    def is_on_disk(self) -> bool:
        return self.path not in (OPEN_METEO, LIVE) and not is_web_address(self.path)

    @model_validator(mode="after")
    def _further_files_have_a_model(self) -> Self:
        if self.also_in and not self.is_on_disk:
            raise KeyProblemError("it finds files like those of `path`, which names no file. Remove it.", "also_in")
        return self


class OpenMeteo(Section):
    host: Host | None = None
    previous_runs_host: Host | None = None
    model: str | None = Field(None, max_length=100)
    backfill_days: int = Field(365, ge=0, le=3650)


class BatterySources(Section):
    soc: Source | None = None


class VehicleSources(Section):
    power: Source | None = None
    soc: Source | None = None
    plugged_in: Source | None = None


class HeatSources(Section):
    power: Source | None = None
    level: Source | None = None
    draw: Source | None = None


_Forecasts = Literal["open-meteo"] | dict[WeatherVariable, Source | Literal["open-meteo"]]


class DataSources(Section):
    load: Source | None = None
    solar: Source | None = None
    wind: Source | None = None
    grid: Source | None = None
    battery: Source | None = None
    soc: Source | None = None
    import_price: Source | None = None
    export_price: Source | None = None
    max_import_kw: Source | None = None
    max_export_kw: Source | None = None
    batteries: dict[Name, BatterySources] = Field(default_factory=dict)
    vehicles: dict[Name, VehicleSources] = Field(default_factory=dict)
    heat_stores: dict[Name, HeatSources] = Field(default_factory=dict)
    weather: dict[WeatherVariable, Source] = Field(default_factory=dict)
    weather_forecast: Annotated[
        dict[WeatherVariable, Source], BeforeValidator(_with_open_meteo, json_schema_input_type=_Forecasts)
    ] = Field(default_factory=dict)
    open_meteo: OpenMeteo = OpenMeteo()

    @field_validator("weather", "weather_forecast", mode="before")
    @classmethod
    def _refuse_unknown_variables(cls, given: Any) -> Any:
        for variable in given if isinstance(given, dict) else ():
            if variable not in get_args(WeatherVariable):
                raise KeyProblemError(f"unknown key. {suggestion(variable, get_args(WeatherVariable))}", variable)
        return given

    @model_validator(mode="after")
    def _open_meteo_takes_no_settings(self) -> Self:
        for variable, source in self.weather_forecast.items():
            if source.path == OPEN_METEO and source.model_fields_set != {"path"}:
                raise KeyProblemError("Open-Meteo's settings go under `data.open_meteo`.", "weather_forecast", variable)
        return self

    @model_validator(mode="after")
    def _battery_needs_grid(self) -> Self:
        if self.battery and not (self.grid or self.load):
            raise KeyProblemError("a battery meter alone does not give the load. Add `load` or `grid`.", "battery")
        return self

    @property
    def of_stores(self) -> dict[tuple[str, str, str], Source]:
        """By their path under `data`, such as (vehicles, van, soc)."""
        return {
            (key, name, what): source
            for key in ("batteries", "vehicles", "heat_stores")
            for name, sources in getattr(self, key).items()
            for what, source in sources
            if source
        }

    @property
    def levels(self) -> dict[str, Source]:
        """The sources of levels and plugs, by their names under `data`, such as vehicles.van.soc."""
        of_stores = {".".join(path): each for path, each in self.of_stores.items() if path[-1] not in ("power", "draw")}
        return ({"soc": self.soc} if self.soc else {}) | of_stores

    @model_validator(mode="after")
    def _soc_is_a_share(self) -> Self:
        for path, source in [(("soc",), self.soc), *self.of_stores.items()]:
            if path[-1] in ("soc", "level") and source and source.unit not in (None, "%", "fraction"):
                raise KeyProblemError('the unit of an SOC is "%" or fraction.', *path, "unit")
            if source and source.also_in and ".".join(path) in self.levels:
                raise KeyProblemError("a level is read only from `path`. Give that a pattern.", *path, "also_in")
        return self

    @model_validator(mode="after")
    def _only_forecasts_are_issued(self) -> Self:
        measured: dict[tuple[str, ...], Source | None] = {
            (name,): getattr(self, name) for name in ("load", "solar", "wind", "grid", "battery", "soc")
        }
        measured |= {("weather", name): source for name, source in self.weather.items()}
        for path, source in [*measured.items(), *self.of_stores.items()]:
            if source and source.issue_column is not None:
                raise KeyProblemError("only forecasts and prices have an issue time. Remove it.", *path, "issue_column")
        return self
