"""What a site's data holds and lacks, with a calendar of the gaps."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from gridahead.data.ingest import IngestReport
from gridahead.report.charts import Key, faded
from gridahead.report.colours import GREEN, PURPLE, RED, YELLOW
from gridahead.report.page import render_page
from gridahead.site.settings import Site

KINDS = (
    Key("Complete", faded(GREEN, 0.35)),
    Key("Some missing", YELLOW),
    Key("Mostly missing", RED),
    Key("Readings left out", PURPLE),
)
SLIVER = 0.002  # of a day: less than one reading of five minutes


@dataclass(frozen=True)
class Square:
    week: int
    weekday: int
    colour: str
    words: str


@dataclass(frozen=True)
class Year:
    number: int
    squares: list[Square]
    months: list[tuple[int, str]]
    """Each month's first week, and its name."""


def quality_page(site: Site, report: IngestReport) -> str:
    series = [
        {
            "name": each.name,
            "summary": each.quality.summary,
            "notes": each.notes,
            "usable": each.quality.days["used"].mean() if len(each.quality.days) else np.nan,
            "years": _years(each.quality.days),
        }
        for each in report.series
    ]
    return render_page("quality.html", site=site, warnings=report.warnings, series=series, kinds=KINDS)


def _years(days: pd.DataFrame) -> list[Year]:
    """The newest first."""
    years: dict[int, Year] = {}
    for day, used, left_out in zip(pd.DatetimeIndex(days.index).date, days["used"], days["left_out"], strict=True):
        if day.year not in years:
            firsts = [date(day.year, month, 1) for month in range(1, 13)]
            years[day.year] = Year(day.year, [], [(_week(first), f"{first:%b}") for first in firsts])
        missing = 1 - used - left_out
        kind = 0 if used > 1 - SLIVER else 3 if left_out > missing else 2 if used < 0.5 else 1
        words = f"{day}: {int(100 * used + 1e-6)}% usable"
        years[day.year].squares.append(Square(_week(day), day.weekday(), KINDS[kind].colour, words))
    return list(years.values())[::-1]


def _week(day: date) -> int:
    new_year = date(day.year, 1, 1)
    return ((day - new_year).days + new_year.weekday()) // 7
