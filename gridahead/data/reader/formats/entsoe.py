"""The XML of ENTSO-E's transparency platform: time series of periods, whose points are numbered from 1."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np
import pyarrow as pa

from gridahead.common.errors import InputError
from gridahead.data.reader.formats.markup import Fields, records
from gridahead.data.reader.limits import MAX_PARTS, check_size
from gridahead.data.reader.request import NoRowsError, NoStepError, quoted
from gridahead.data.reader.stamp_columns import StampColumns
from gridahead.data.reader.table import Table, as_text

NAME = "ENTSO-E"
_HEADER = ("start", "end", "series", "area", "unit", "value")
_VALUES = {"price.amount": "price", "imbalance_Price.amount": "imbalance price", "quantity": "quantity"}
_UNITS = {"MAW": "MW", "MWH": "MWh", "KWT": "kW", "KWH": "kWh"}
_SOURCES = (  # B01 to B20
    "biomass, lignite, coal gas, gas, hard coal, oil, oil shale, peat, geothermal, pumped storage, run of river, "
    "reservoir, marine, nuclear, other renewable, solar, waste, wind offshore, wind onshore, other"
)
_PRODUCTION = {f"B{number:02}": source for number, source in enumerate(_SOURCES.split(", "), 1)} | {"B25": "storage"}


@dataclass(frozen=True)
class _Period:
    start_s: int
    step_s: int
    steps: int
    points: dict[int, str]
    """The values by their positions, from 0."""
    holds: bool
    """Whether a value lasts until the next point, as with curve type A03. Otherwise a missing point is a gap."""
    labels: tuple[str, str, str]
    """The series, the area and the unit."""
    auction: str


def is_entsoe(text: str) -> bool:
    return bool(re.search(r"<(\w+:)?\w+_MarketDocument\b", text[:2000]))


def read(text: str, name: str) -> list[Table]:
    """A table for each resolution and auction, since those for the same times have different prices."""
    try:
        periods = _periods(text, name)
    except (KeyError, ValueError, OverflowError):
        raise InputError(f"{name} has a period or a point without its time or value. Download it again.") from None
    if not periods:
        raise NoRowsError(f"{name} has no rows of data.")
    check_size(name, sum(period.steps for period in periods), len(_HEADER))
    parts: dict[str, list[_Period]] = {}
    # Where tables overlap a little the last counts, so that is the main auction's finest.
    for period in sorted(periods, key=lambda period: (not period.auction, -period.step_s)):
        parts.setdefault(f"PT{period.step_s // 60}M{period.auction}", []).append(period)
    if len(parts) > MAX_PARTS:
        raise InputError(f"{name} holds more auctions than the limit of {MAX_PARTS:,}. Split it.")
    return [_table(held, name, part) for part, held in parts.items()]


def _periods(text: str, name: str) -> list[_Period]:
    periods: list[_Period] = []
    points: list[Fields] = []
    waiting: list[tuple[Fields, list[Fields]]] = []
    for tag, fields in records(text, name, {"Point", "Period", "TimeSeries", "Acknowledgement_MarketDocument"}):
        if tag == "Point":
            points.append(fields)
        elif tag == "Period":
            waiting.append((fields, points))
            points = []
        elif tag == "TimeSeries":
            periods += [_period(fields, period, held, name) for period, held in waiting if held]
            waiting = []
        else:
            reason = quoted(fields.get("text", "no reason is given"))
            raise InputError(f"{name} is ENTSO-E's answer that it has sent no data: {reason}. Check the request.")
    return periods


def _period(series: Fields, period: Fields, points: list[Fields], name: str) -> _Period:
    resolution = re.fullmatch(r"PT([1-9]\d?)([MH])", period["resolution"])
    step_s = int(resolution[1]) * (60 if resolution[2] == "M" else 3600) if resolution else None
    if step_s is None or step_s > 3600:
        raise NoStepError(
            f"{name} has the resolution {quoted(period['resolution'])}, which is too coarse to schedule on. "
            "Export it at a step of 60 minutes or less."
        )
    curve = series.get("curveType", "A01")
    if curve not in ("A01", "A02", "A03"):
        raise InputError(f"{name} has the curve type {quoted(curve)}, which cannot be read. Export the data as CSV.")
    start_s = _epoch_s(period["start"])
    steps = (_epoch_s(period["end"]) - start_s) // step_s
    key = next((key for key in _VALUES if key in points[0]), "quantity")
    values = {int(point["position"]) - 1: point.get(key, "") for point in points}
    if min(values) < 0 or max(values) >= steps:
        raise InputError(f"{name} has a point outside its period from {quoted(period['start'])}. Download it again.")
    labels = (_series_name(series, _VALUES[key], points[0]), _area(series), _unit(series, is_price=key != "quantity"))
    sequence = series.get("classificationSequence_AttributeInstanceComponent.position", "1")
    auction = " intraday" * (series.get("contract_MarketAgreement.type") == "A07")
    auction += f" sequence {sequence[:9]}" * (sequence != "1")
    return _Period(start_s, step_s, steps, values, curve == "A03", labels, auction)


def _epoch_s(stamp: str) -> int:
    moment = datetime.fromisoformat(stamp)
    return int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())


def _series_name(series: Fields, kind: str, point: Fields) -> str:
    is_taken = "outBiddingZone_Domain.mRID" in series
    if source := series.get("psrType", "")[:9]:
        return "load of " * is_taken + _PRODUCTION.get(source, source)
    if kind == "quantity":
        return "load" if is_taken else "generation" if "inBiddingZone_Domain.mRID" in series else kind
    return kind + {"A04": " long", "A05": " short"}.get(point.get("imbalance_Price.category", ""), "")


def _area(series: Fields) -> str:
    """The zone's code; for a flow, both of them; for a power station, its own too."""
    codes = [code[:20] for key, code in series.items() if key.endswith(("Domain.mRID", "Resource.mRID"))]
    return " ".join(dict.fromkeys(codes))[:60]


def _unit(series: Fields, *, is_price: bool) -> str:
    code = series.get("price_Measure_Unit.name" if is_price else "quantity_Measure_Unit.name", "")[:9]
    unit = _UNITS.get(code.upper(), code)
    return f"{series.get('currency_Unit.name', '')[:3]}/{unit or 'MWh'}" if is_price else unit


def _table(periods: list[_Period], name: str, part: str) -> Table:
    texts, places = [""], []
    for period in periods:
        positions = sorted(period.points)
        place = np.zeros(period.steps, np.int64)
        place[positions] = len(texts) + np.arange(len(positions))
        places.append(np.maximum.accumulate(place) if period.holds else place)
        texts += [period.points[position][:30] for position in positions]
    start_s = np.concatenate([period.start_s + np.arange(period.steps) * period.step_s for period in periods])
    owner = np.repeat(np.arange(len(periods)), [period.steps for period in periods])
    columns = (
        as_text(start_s),
        as_text(start_s + periods[0].step_s),
        *(as_text(labels).take(owner) for labels in zip(*(period.labels for period in periods), strict=True)),
        pa.array(texts).take(np.concatenate(places)),
    )
    lines, stamps = np.arange(len(owner)) + 1, StampColumns((0,), "epoch", end=1)
    table = Table(name, _HEADER, columns, lines, stamps, part=part, row_word="step", format=NAME, timezone="UTC")
    # A unit above the values tells `init` that they are prices.
    unit, *others = {period.labels[2] for period in periods}
    return table if others else replace(table, units=(*[""] * (len(_HEADER) - 1), unit))
