"""The kinds of value in site.yaml, read as people type them."""

import difflib
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import cache
from typing import Annotated, Any
from zoneinfo import available_timezones

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema, model_validator

DAY = timedelta(days=1)
HOUR = timedelta(hours=1)
MINUTE = timedelta(minutes=1)
LARGEST_NUMBER = 1e12
SMALLEST_POSITIVE = 1e-9  # dividing by less could overflow


class KeyProblemError(ValueError):
    """A fault found by a check on several settings, with the path of the key to blame."""

    def __init__(self, message: str, *path: str | int) -> None:
        super().__init__(message)
        self.path = path


class Section(BaseModel):
    """A block of site.yaml. It cannot be changed, and refuses keys that it does not know.

    Users read the docstrings of a block and of its fields, in their editor and in the manual. A field's may end with
    "Unit: ….", where its name and type do not tell the unit, and then "Default: ….", where its value does not.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, populate_by_name=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in given:
                if key not in known and key not in cls.model_fields:
                    raise KeyProblemError(f"unknown key. {suggestion(key, known)}", key)
        return given


def suggestion(typed: object, known: Iterable[str]) -> str:
    choices = list(known)
    nearest = difflib.get_close_matches(str(typed)[:100], choices, n=1, cutoff=0.5)
    return f'Did you mean "{nearest[0]}"?' if nearest else f"Use one of: {', '.join(choices)}."


def parse_fraction(typed: Any) -> Any:
    """Read `0.2` or `20%`."""
    if isinstance(typed, str) and typed.strip().endswith("%"):
        with suppress(ValueError):
            return float(typed.strip()[:-1]) / 100
    return typed


def _check_fraction(value: float) -> float:
    if not 0 <= value <= 1:
        hint = f" Write {value / 100:g} or {value:g}%." if 1 < value <= 100 else ""
        raise ValueError(f"{value:g} is not a fraction from 0 to 1.{hint}")
    return value


def check_not_tiny(value: float) -> float:
    if 0 < value < SMALLEST_POSITIVE:
        raise ValueError(f"{value:g} is as good as zero. Give at least {SMALLEST_POSITIVE:g}.")
    return value


def parse_clock_time(typed: Any) -> Any:
    """Read `18:30`, `6:00`, `24:00` or `6pm` as the time since midnight."""
    if isinstance(typed, timedelta):
        return typed
    match = re.fullmatch(r"(\d{1,2})(?:[:.]([0-5]\d)(?::00)?)?\s*(?:([ap])\.?m\.?)?", str(typed).strip().lower())
    if match and (match[2] or match[3]):
        hours, minutes = int(match[1]), int(match[2] or 0)
        if match[3] and 1 <= hours <= 12:
            return timedelta(hours=hours % 12 + (12 if match[3] == "p" else 0), minutes=minutes)
        if not match[3] and hours * 60 + minutes <= 24 * 60:
            return timedelta(hours=hours, minutes=minutes)
    raise ValueError(f'"{typed}" is not a time of day. Write it like 18:30, 6:00, 24:00 or 6pm.')


def parse_duration(typed: Any) -> Any:
    """Read `90min`, `1.5h` or `1h30min`."""
    if isinstance(typed, timedelta):
        return typed
    number = r"(\d{1,6}(?:\.\d+)?)\s*"
    pattern = rf"(?:{number}d(?:ays?)?\s*)?(?:{number}h(?:rs?|ours?)?\s*)?(?:{number}m(?:ins?|inutes?)?\s*)?"
    pattern += rf"(?:{number}s(?:ecs?|econds?)?)?|0"
    match = re.fullmatch(pattern, str(typed).strip().lower())
    if not match or not match[0]:
        raise ValueError(f'"{typed}" is not a duration. Write it with its unit, like 90min, 1.5h or 1h30min.')
    days, hours, minutes, seconds = (float(part or 0) for part in match.groups())
    return timedelta(seconds=round(((days * 24 + hours) * 60 + minutes) * 60 + seconds))


def parse_moment(typed: Any) -> Any:
    """Read an ISO date and time, with or without an offset."""
    if not isinstance(typed, str):
        return typed
    text = re.sub(r"([T ])(\d:)", r"\g<1>0\2", typed.strip())
    try:
        moment = datetime.fromisoformat(re.sub(r"([T ])24:00", r"\g<1>00:00", text))
    except ValueError:
        raise ValueError(f'"{typed}" is not a date and time. Write it like 2024-02-21T18:00.') from None
    if not 1970 <= moment.year <= 2200:
        raise ValueError(f'"{typed}" is outside the years 1970 to 2200.')
    return moment + DAY if re.search("[T ]24:00", text) else moment


def parse_day(typed: Any) -> Any:
    if not isinstance(typed, str):
        return typed
    try:
        return date.fromisoformat(typed)
    except ValueError:
        raise ValueError(f'"{typed}" is not a date. Write it like 2024-07-01.') from None


def parse_month(typed: Any) -> Any:
    """Read `2024-07` as its first day."""
    if not isinstance(typed, str):
        return typed
    if match := re.fullmatch(r"([12]\d{3})-(0?[1-9]|1[0-2])", typed):
        return date(int(match[1]), int(match[2]), 1)
    raise ValueError(f'"{typed}" is not a month. Write it like 2024-07.')


@cache
def _timezones() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}


def parse_timezone(typed: str) -> str:
    wanted = typed.strip().lower().replace(" ", "_")
    if name := _timezones().get(wanted):
        return name
    if re.match(r"(utc|gmt)?_?[+-]", wanted):  # its nearest name, Etc/GMT+1, is an hour behind UTC
        raise ValueError(f'"{typed}" is an offset, which knows no clock changes. Name a place, like Europe/Berlin.')
    nearest = [name for name in _timezones() if name.endswith(f"/{wanted}")]
    nearest = nearest or difflib.get_close_matches(wanted[:100], _timezones(), n=1, cutoff=0.7)
    hint = f'Did you mean "{_timezones()[nearest[0]]}"?' if nearest else "Use an IANA name, like Europe/Berlin."
    raise ValueError(f'"{typed}" is not a time zone. {hint}')


def check_name(name: str) -> str:
    if not 0 < len(name) <= 100 or re.search(r"[\x00-\x1f\x7f]", name):
        raise ValueError("a name has 1 to 100 characters, on one line.")
    # Some spreadsheets split a CSV at semicolons. A sign is harmless before plain words, as in "-20 °C store".
    if re.search(r'(^|;)[\s"]*([=@]|[+-](?![\w °.]*$))', name):
        raise ValueError(f'a spreadsheet could take "{name}" for a formula. Start it with a letter or a digit.')
    if re.search(r"^([a-zA-Z]:)?[/\\]|(^|[/\\])\.\.([/\\]|$)", name):
        raise ValueError(f'"{name}" could be taken for a path. Give a plain name.')
    return name


def show_clock_time(since_midnight: timedelta) -> str:
    return "{:02d}:{:02d}".format(*divmod(since_midnight // MINUTE, 60))


def show_duration(duration: timedelta) -> str:
    if timedelta(0) < duration < 2 * MINUTE and duration % MINUTE:
        return f"{duration.total_seconds():g}s"
    hours, minutes = divmod(round(duration / MINUTE), 60)
    return (f"{hours}h" if hours else "") + (f"{minutes}min" if minutes or not hours else "")


def typed_as(*json_types: str, **more: Any) -> WithJsonSchema:
    """What the JSON Schema says of a value that has a reader of its own."""
    return WithJsonSchema({"type": list(json_types), **more})


Number = Annotated[float, Field(ge=-LARGEST_NUMBER, le=LARGEST_NUMBER)]
NonNegative = Annotated[float, Field(ge=0, le=LARGEST_NUMBER)]
Positive = Annotated[float, Field(gt=0, le=LARGEST_NUMBER), AfterValidator(check_not_tiny)]
_FRACTION_SCHEMA = typed_as("number", "string", minimum=0, maximum=1, pattern="%$", examples=[0.2, "20%"])
Fraction = Annotated[float, BeforeValidator(parse_fraction), AfterValidator(_check_fraction), _FRACTION_SCHEMA]
PositiveFraction = Annotated[Fraction, Field(gt=0), AfterValidator(check_not_tiny), _FRACTION_SCHEMA]
ClockTime = Annotated[timedelta, BeforeValidator(parse_clock_time), typed_as("string", "number", examples=["18:30"])]
Duration = Annotated[
    timedelta, BeforeValidator(parse_duration), typed_as("string", "number", maximum=0, examples=["90min"])
]
Moment = Annotated[datetime, BeforeValidator(parse_moment), typed_as("string", examples=["2024-02-21T18:00"])]
Day = Annotated[date, BeforeValidator(parse_day), typed_as("string", examples=["2024-07-01"])]
Month = Annotated[date, BeforeValidator(parse_month), WithJsonSchema({"type": "string", "examples": ["2024-07"]})]
Timezone = Annotated[str, AfterValidator(parse_timezone)]
Name = Annotated[str, AfterValidator(check_name), typed_as("string", "number")]
