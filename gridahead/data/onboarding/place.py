"""Where a new site is: its time zone, location, country and currency, from flags or from answers."""

import difflib
import os
import re
import zoneinfo
from contextlib import suppress
from pathlib import Path
from typing import Any

from gridahead.common.errors import InputError
from gridahead.data.onboarding.proposal import Proposed
from gridahead.data.onboarding.questions import Questions, WrongAnswerError, checked
from gridahead.data.reader.request import quoted
from gridahead.site.settings import Location, Site
from gridahead.site.values import parse_timezone

_CLOCKS_OF_FORMATS = {"NEM12": "Australia/Brisbane", "Fluvius": "Europe/Brussels"}
_CURRENCIES = {
    "euro": "EUR",
    "dollar": "USD",
    "pound": "GBP",
    "franc": "CHF",
    "rupee": "INR",
    "baht": "THB",
    "yuan": "CNY",
    "rand": "ZAR",
}


def place_settings(
    sources: dict[str, Proposed], timezone: str | None, location: str | None, country: str | None, questions: Questions
) -> tuple[dict[str, Any], dict[str, str]]:
    """The settings, and a doubt for each that is only guessed. What was given has passed `check_place`."""
    doubts = {}
    if timezone is None:
        by_format = next(filter(None, (_CLOCKS_OF_FORMATS.get(each.batch.format) for each in sources.values())), None)
        guess = by_format or _zone_of_this_computer()
        timezone = questions.value("Which time zone is the site in?", _zone, guess)
        if timezone is None:
            timezone, origin = guess, "the files' format" if by_format else "this computer"
            doubts["timezone"] = f"{timezone} is a guess from {origin}; it must be the site's own"
    settings: dict[str, Any] = {"timezone": _zone(timezone)}
    if location:
        settings["location"] = _location(location)
    elif location is None and "solar" in sources:
        question = "Where is it? Give latitude and longitude, like 48.14, 11.58; or nothing."
        settings["location"] = questions.value(question, _location)
    if country is None:
        question = "Which country's public holidays does it keep? Give a code, like DE or US-CA; or none."
        country = questions.value(question, _country, _country_of(settings["timezone"]))
    settings["country"] = country
    return {key: value for key, value in settings.items() if value}, doubts


def check_place(timezone: str | None, location: str | None, country: str | None) -> None:
    """Refuse a wrong flag before any question is asked."""
    flags = (("timezone", timezone, _zone), ("location", location or None, _location), ("country", country, _country))
    for flag, typed, parse in flags:
        try:
            if typed is not None:
                parse(typed)
        except InputError as error:
            raise InputError(f"--{flag}: {error}") from None


def ask_currency(questions: Questions) -> str | None:
    return questions.value("Which currency are the prices in? Give a code, like EUR; or nothing.", _currency)


def _zone(typed: str) -> str:
    try:
        return parse_timezone(typed)
    except ValueError as error:
        complaint, _, meant = str(error).partition(' Did you mean "')
        raise WrongAnswerError(complaint, meant.removesuffix('"?')) from None


def _zone_of_this_computer() -> str:
    for name in (os.environ.get("TZ", "").lstrip(":"), os.path.realpath("/etc/localtime").partition("zoneinfo/")[2]):
        with suppress(ValueError):
            return parse_timezone(name).removeprefix("Etc/") if name.endswith("UTC") else parse_timezone(name)
    return "UTC"


def _location(typed: str) -> dict[str, float]:
    degrees = r"([-+]?\d+\.?\d*)\s*°?"
    if not (found := re.fullmatch(rf"(?i)\s*{degrees}\s*([NS]?)[,; ]+{degrees}\s*([EW]?)\s*", typed)):
        raise WrongAnswerError(f"{quoted(typed)} is not a latitude and a longitude. Write it like 48.14,11.58.")
    latitude = -abs(float(found[1])) if found[2].upper() == "S" else float(found[1])
    longitude = -abs(float(found[3])) if found[4].upper() == "W" else float(found[3])
    if 90 < abs(latitude) <= 180 and abs(longitude) <= 90:
        raise WrongAnswerError("The latitude comes first, and is from -90 to 90.", f"{longitude}, {latitude}")
    return checked(Location, {"latitude": latitude, "longitude": longitude}).model_dump()


def _country(typed: str) -> str | None:
    from holidays.registry import COUNTRIES

    with suppress(InputError):
        return checked(Site, {"timezone": "UTC", "country": typed}).country
    codes = {name.replace("_", " "): code for name, (_, code, *_) in COUNTRIES.items()}
    nearest = difflib.get_close_matches(typed.lower()[:100], codes, n=1, cutoff=0.75)
    complaint = f"No public holidays are known for {quoted(typed)}. Use an ISO code, like DE or DE-BY."
    raise WrongAnswerError(complaint, codes[nearest[0]] if nearest else "")


def _country_of(timezone: str) -> str:
    """From the time zone database's own table, where the system has one."""
    for folder in zoneinfo.TZPATH:
        with suppress(OSError, InputError):
            table = Path(folder, "zone.tab").read_text(encoding="utf-8")
            if found := re.search(rf"(?m)^(\w\w)\t\S+\t{re.escape(timezone)}(\t|$)", table):
                return _country(found[1]) or ""
    return ""


def _currency(typed: str) -> str:
    if re.fullmatch(r"[A-Za-z]{3}|[A-Z]{0,2}[$€£¥₹฿₩₪₱₺]", typed):
        return typed.upper()
    nearest = difflib.get_close_matches(typed.lower()[:100], _CURRENCIES, n=1)
    complaint = f"{quoted(typed)} is not a currency's code, which has three letters."
    raise WrongAnswerError(complaint, _CURRENCIES[nearest[0]] if nearest else "")
