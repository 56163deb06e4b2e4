"""One date or one time of day, as people and machines write them."""

import re
import unicodedata
from datetime import date
from math import nan
from typing import NamedTuple

from gridahead.data.readings import DAY_S

# How the months begin in English, German, Dutch, French, Spanish, Italian, Portuguese and the Scandinavian languages.
_MONTHS = (
    "jan ene gen, feb fev, mar mrz mrt maa, apr avr abr, may mai mei mag maj, jun juin giu, jul juil lug, "
    "aug aou ago, sep set, oct okt ott out, nov, dec dez dic des"
).split(",")
# CST and IST are not here: each names several zones, so they are left to the `timezone` setting.
_ZONE_HOURS = (
    {0: "z utc gmt wet", 1: "cet mez bst west", 2: "cest mesz eet sast", 3: "eest msk", 8: "awst sgt hkt", 9: "jst kst"}
    | {9.5: "acst", 10: "aest", 10.5: "acdt", 11: "aedt", 12: "nzst", 13: "nzdt"}
    | {-4: "edt", -5: "est cdt", -6: "mdt", -7: "mst pdt", -8: "pst", nan: "cst ist uhr h"}
)
_ZONE_S = {name: hours * 3600 for hours, names in _ZONE_HOURS.items() for name in names.split()}

# These patterns serve both Python's and Arrow's regular expressions.
_WORD = r"[a-zà-ž]{2,10}\.?"
_DAY = r"\d\d?(?:st|nd|rd|th)?"
_YEAR = r"(?:\d{4}|\d\d)"
_DATE = (
    r"\d{4}[-/.年] ?\d\d?[-/.月] ?\d\d?[日.]?|(?:19|20)\d{6}"
    rf"|\d\d?[-/.] ?\d\d?[-/.] ?{_YEAR}|\d{{4}}[-/ ]{_WORD}[-/ ]\d\d?"
    rf"|{_DAY}\.?(?: de |[-/ ])?{_WORD}(?: de |, |[-/ ])?{_YEAR}"
    rf"|(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?[-/ ]+{_DAY}[-/, ]+{_YEAR}"
)
STAMP = rf"(?i)^(?:{_WORD},? +)??(?P<date>{_DATE})(?:[ ,]+(?:at |- )?|[t_:-])?(?P<time>\d.*|)$"
TIME_FIRST = r"(?i)^(\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?),? +(\S.*\d\d[-/. ,].*\d\d|\S+[-/.]\S+)$"
YEAR_LAST = r"(?i)^([a-z]{3} [a-z]{3} +\d\d?) (\d\d:\d\d\S*(?: [a-z]+)?) (\d{4})$"
RANGE = r"(?i)^(?P<start>.*?\d:\d\d.*?)(?: +(?:-|to|bis) +| *[–—~～〜/] *)(?P<end>.*\d:\d\d.*)$"
TIGHT_RANGE = r"^(?P<start>.*\d:\d\d)-(?P<end>\d\d?:\d\d(?::\d\d)?)$"

_NUMBER = re.compile(r"-?\d{0,7}([.,]\d*)?")
_TIME = re.compile(
    r"(?i)(?P<hour>\d\d?)(?:[:.h]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d)(?:[.,]\d+)?)?)?"
    r"\s*(?:(?P<half>[ap])\.? ?m\.?)?"
    r"\s*\(?(?P<zone>[a-z]{1,4})?(?:(?P<sign>[-+−])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?\)?(?: ?[(\[].*[)\]]| [a-z]+)?"
)


class Days(NamedTuple):
    """Days since 1970 in each order that the numbers may have; NaN where there is no such date."""

    dmy: float = nan
    mdy: float = nan
    ymd: float = nan


def parse_date(text: str) -> Days:
    plain = unicodedata.normalize("NFKD", text.lower()).encode("ascii", "ignore").decode() if "年" not in text else text
    numbers = re.findall(r"\d+", plain)
    if len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if len(numbers) == 2 and (word := re.search("[a-z]{3,}", plain)):
        month = next((n for n, names in enumerate(_MONTHS, 1) if word[0].startswith(tuple(names.split()))), 0)
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        return Days(*[_days(year, str(month), day)] * 3)
    if len(numbers) != 3:
        return Days()
    first, second, third = numbers
    if len(first) == 4:
        return Days(*[_days(first, second, third)] * 3)
    return Days(_days(third, second, first), _days(third, first, second), _days(first, second, third))


def _days(year: str, month: str, day: str) -> float:
    try:
        century = 0 if len(year) > 2 else 2000 if int(year) < 70 else 1900
        return (date(century + int(year), int(month), int(day)) - date(1970, 1, 1)).days
    except (ValueError, OverflowError):
        return nan


def parse_time(text: str) -> tuple[float, float]:
    """Seconds since midnight, and the clock's lead on UTC. Each is NaN if the text does not give it."""
    if not text:
        return 0, nan
    found = _TIME.fullmatch(text[:80])
    if not found or (zone := (found["zone"] or "h").lower()) not in _ZONE_S:
        return nan, nan
    hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
    if minute > 59 or second > 59 or (found["half"] and hour > 12):
        return nan, nan
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"].lower() == "p")
    offset_s = _ZONE_S[zone]
    if found["sign"]:
        offset_s = (int(found["hours"]) * 3600 + int(found["minutes"] or 0) * 60) * (1 if found["sign"] == "+" else -1)
    seconds = hour * 3600 + minute * 60 + second
    return (nan, nan) if seconds > DAY_S or abs(offset_s) > 14 * 3600 else (seconds, offset_s)


def time_in_stamp(cell: str) -> str | None:
    """What follows the date in a cell that begins with one; None if the cell is no stamp."""
    if len(cell) > 120 or _NUMBER.fullmatch(cell):
        return None
    found = re.match(STAMP, re.sub(YEAR_LAST, r"\1 \3 \2", re.sub(TIME_FIRST, r"\2 \1", cell)))
    if not found or (re.search("[a-zA-Z]", found["date"]) and not parse_date(found["date"]).dmy > 0):
        return None
    # With the wrong separator, a cell holds the rest of its row.
    return None if re.search(r"[;|\t]|,(?! \d{4} | \w+ \d|\d+(Z|[-+][\d:]+)?$)", found["time"]) else found["time"]
