"""One file as it is understood, before any cleaning."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import ValidationError

from gridahead.common.errors import InputError
from gridahead.data.reader.files import read_tables
from gridahead.data.reader.request import Found, Remarks, Request, count
from gridahead.data.reader.source import read_source
from gridahead.data.reader.text import read_bytes
from gridahead.data.reader.units import UNITS
from gridahead.data.readings import Flag
from gridahead.data.resampling import amounts_per_step, even_steps, to_steps
from gridahead.site.sources import Source


@dataclass(frozen=True, kw_only=True, eq=False)
class ReadResult:
    """One series, as `read` understood it."""

    values: pd.Series
    """The values at even steps, each indexed by the start of its step. NaN is a gap."""
    unit: str
    """`kW` for power and energy, and `per_kWh` for prices. It is empty if the file names no unit."""
    notes: list[str]
    """What was assumed and done."""
    warnings: list[str]
    """What looks wrong in the file."""


def read(
    file: str | Path,
    *,
    column: str | int | None = None,
    unit: str | None = None,
    timezone: str | None = None,
    stamps: Literal["start", "end"] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    meter: str | None = None,
    sheet: str | None = None,
    counter: bool | None = None,
    time_column: str | int | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
) -> ReadResult:
    """Read one series from a file as `ingest` would, before any cleaning.

    The keyword arguments mean the same as the keys of a source in site.yaml.
    """
    source = checked_source(
        path=str(file),
        column=column,
        unit=unit,
        timezone=timezone,
        stamps=stamps,
        date_order=date_order,
        meter=meter,
        sheet=sheet,
        counter=counter,
        time_column=time_column,
        decimal=decimal,
        encoding=encoding,
    )
    remarks = Remarks()
    tables = read_tables(read_bytes(Path(file).expanduser(), str(file)), str(file), source.encoding)
    found = read_source(tables, Request(source, None, "UTC"), remarks)
    if np.isnan(found.readings.value).all():
        raise InputError(f"{file} has no values in this series. Check `column`, or export a longer time.")
    if found.quantity is None:
        remarks.warnings.append("The file names no known unit, so the values are shown as they are. Set `unit`.")
    values, shown_unit = _evenly(found), UNITS[found.quantity][0].name if found.quantity else ""
    notes = [*dict.fromkeys(remarks.assumed + remarks.notes), *_findings(found, values, shown_unit)]
    return ReadResult(values=values, unit=shown_unit, notes=notes, warnings=list(dict.fromkeys(remarks.warnings)))


def checked_source(**settings: Any) -> Source:
    try:
        return Source(**settings)
    except ValidationError as error:
        fault = error.errors()[0]
        cause = re.sub("^Value error, ", "", fault["msg"]).replace("Input", "it", 1).rstrip(".")
        raise InputError(f"--{str(fault['loc'][0]).replace('_', '-')}: {cause}.") from None


def _evenly(found: Found) -> pd.Series:
    readings, steps = found.readings, even_steps(found.readings)
    values = amounts_per_step(readings, steps) if found.is_energy else to_steps("", readings, readings.value, steps)
    return pd.Series(values, steps.index().tz_convert(found.timezone), name="value")


def _findings(found: Found, values: pd.Series, unit: str) -> list[str]:
    step = pd.Timedelta(pd.DatetimeIndex(values.index).freq or 0)  # type: ignore[arg-type]
    total = f"{values.sum() * step.total_seconds() / 3600:,.3f} kWh in all"
    lines = [
        f"{count(int(flagged), 'reading')} {cause}: shown here, but not trained on"
        for flag, cause in ((Flag.SPREAD, "spread across a gap or a reset"), (Flag.ESTIMATED, "marked as estimated"))
        if (flagged := (found.readings.flag == flag).sum())
    ]
    return [
        *lines,
        f"{count(len(values), 'step')} of {step.total_seconds() / 60:g} min, {values.isna().sum():,} of them empty; "
        + (f"in kW, {total}" if unit == "kW" else f"the mean is {values.mean():.6g} {unit}".rstrip()),
    ]
