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
    """Where one series is found, and how to read it. Most keys are needed only if a file is ambiguous, and the error
    message then names the key to add."""

    path: WithVariables = Field(min_length=1)
    """A file or a pattern such as `data/meter*.csv`, as a path from site.yaml. It may also be a web address, or `live`
    for a series that has only live readings."""
    also_in: str | None = Field(None, min_length=1)
    """A folder in which later exports of the same kind are read too, whatever their names. It cannot be used for a
    state of charge, a level or `plugged_in`."""
    headers: dict[str, WithVariables] = Field(default_factory=dict, max_length=20)
    """HTTP headers that are sent to a web address. A value may hold a variable such as `${GRIDAHEAD_METER_TOKEN}`."""
    column: Column | None = None
    """The column of values, by its name or its position from 1. In a file with a row for each sensor or register, it
    names that. Default: found in the file."""
    plus: Columns = ()
    """Further columns of the same file that are added to the values."""
    minus: Columns = ()
    """Further columns of the same file that are subtracted from the values."""
    meter: str | None = None
    """Which meter's rows to read, in a file that holds several meters. Default: found in the file."""
    sheet: str | None = None
    """Which sheet of a workbook, or which file of an archive, to read. Default: found in the file."""
    time_column: Column | None = None
    """The column of timestamps, by its name or its position from 1. Default: found in the file."""
    issue_column: Column | None = None
    """The column that says when each forecast or price was published. A plan then uses only those that were published
    in time."""
    unit: str | None = None
    """The unit of the values, such as `W`, `kW`, `kWh` or `per_MWh`. Power and energy are converted to kW, and prices
    to a price per kWh. Default: found in the file."""
    counter: bool | None = None
    """Whether the values are a running total of energy. Default: found in the file."""
    holds: bool | None = None
    """Whether each value lasts until the next row, as in a log of changes. Default: found in the file."""
    timezone: Annotated[str, AfterValidator(_zone_or_offset)] | None = None
    """The time zone of timestamps that have no offset. For a logger whose clock never changes, give an offset such as
    `UTC+10`. Default: the file's, or else the site's."""
    stamps: Literal["start", "end"] | None = None
    """Whether a timestamp marks the start or the end of its interval. Default: `start`, unless the file says otherwise.
    """
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year in dates such as 01/02/2024. Default: found in the file."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, for numbers such as 1,234. Default: found in the file."""
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    """The text encoding, such as `cp1251`. Default: found in the file."""
    scale: Number = 1.0
    """Each value is multiplied by this after its unit is converted. Use -1 to reverse a sign. Unit: factor."""
    offset: Number = 0.0
    """This is added to each value after `scale`. Unit: that of the converted value."""
    rating_kw: Positive | None = None
    """The size of the equipment. A reading above 1.5 times this is left out."""
    trusted: bool = False
    """Set this to `true` to keep readings that look like a sensor's fault but are physically possible."""

    @property
    def is_on_disk(self) -> bool:
        return self.path not in (OPEN_METEO, LIVE) and not is_web_address(self.path)

    @model_validator(mode="after")
    def _further_files_have_a_model(self) -> Self:
        if self.also_in and not self.is_on_disk:
            raise KeyProblemError("it finds files like those of `path`, which names no file. Remove it.", "also_in")
        return self


class OpenMeteo(Section):
    """How weather forecasts are fetched from Open-Meteo. Most sites need none of these keys."""

    host: Host | None = None
    """The server for forecasts, if you run your own. Default: `https://api.open-meteo.com`."""
    previous_runs_host: Host | None = None
    """The server for past forecasts. Default: `host` if that is set, or else
    `https://previous-runs-api.open-meteo.com`."""
    model: str | None = Field(None, max_length=100)
    """The weather model, such as `icon_seamless`. Default: the service's choice."""
    backfill_days: int = Field(365, ge=0, le=3650)
    """How far back past forecasts are fetched, for the models to learn from. With 0, none are. Unit: days."""


class BatterySources(Section):
    """The sources of one of several batteries."""

    soc: Source | None = None
    """The battery's state of charge, in `"%"` or as a `fraction`."""


class VehicleSources(Section):
    """The sources of one vehicle. Each is optional."""

    power: Source | None = None
    """The meter of its charger."""
    soc: Source | None = None
    """The vehicle's state of charge, in `"%"` or as a `fraction`."""
    plugged_in: Source | None = None
    """A column that is 1 while the vehicle is plugged in, and otherwise 0."""


class HeatSources(Section):
    """The sources of one heat store. Each is optional."""

    power: Source | None = None
    """The electricity meter of its heater or heat pump."""
    level: Source | None = None
    """How full it is, in `"%"` or as a `fraction`."""
    draw: Source | None = None
    """The heat that was taken from it. Plans then expect a draw like that of recent days."""


_Forecasts = Literal["open-meteo"] | dict[WeatherVariable, Source | Literal["open-meteo"]]


class DataSources(Section):
    """Where each series comes from. A site needs `load`, or else `grid`, from which the load is worked out."""

    load: Source | None = None
    """The site's consumption."""
    solar: Source | None = None
    """The solar generation."""
    wind: Source | None = None
    """The wind generation."""
    grid: Source | None = None
    """The power at the grid meter, positive on import."""
    battery: Source | None = None
    """The power of all batteries together, positive on charge."""
    soc: Source | None = None
    """The battery's state of charge, in `"%"` or as a `fraction`."""
    import_price: Source | None = None
    """The price of imported energy. It replaces the tariff's price wherever it has a value. If the tariff is a formula,
    this is the market price in that formula."""
    export_price: Source | None = None
    """The price of exported energy, which is used in the same way as `import_price`."""
    max_import_kw: Source | None = None
    """An import limit that changes. It replaces `grid.max_import_kw` wherever it has a value."""
    max_export_kw: Source | None = None
    """An export limit that changes. It replaces `grid.max_export_kw` wherever it has a value."""
    batteries: dict[Name, BatterySources] = Field(default_factory=dict)
    """The sources of each of several batteries, under its name."""
    vehicles: dict[Name, VehicleSources] = Field(default_factory=dict)
    """The sources of each vehicle, under its name."""
    heat_stores: dict[Name, HeatSources] = Field(default_factory=dict)
    """The sources of each heat store, under its name."""
    weather: dict[WeatherVariable, Source] = Field(default_factory=dict)
    """The weather as it was measured. Give a source for any of `irradiance`, `temperature`, `rainfall`, `wind_speed`,
    `wind_direction` and `cloud_cover`."""
    weather_forecast: Annotated[
        dict[WeatherVariable, Source], BeforeValidator(_with_open_meteo, json_schema_input_type=_Forecasts)
    ] = Field(default_factory=dict)
    """The weather as it was forecast the evening before, under the same names as in `weather`. Write `open-meteo` in
    place of one source, or of the whole block, to fetch it from that service."""
    open_meteo: OpenMeteo = OpenMeteo()
    """Settings for fetching from Open-Meteo."""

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
