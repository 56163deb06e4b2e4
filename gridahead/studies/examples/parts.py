"""What the examples are made of."""

from collections.abc import Mapping
from importlib.resources import files
from io import StringIO

import numpy as np
import pandas as pd
import yaml

from gridahead.common.arrays import Floats

Files = dict[str, str]  # text by path

HOURS = np.arange(24) + 0.5
SUN = np.maximum(np.sin((HOURS - 6) / 12 * np.pi), 0)


def bump(at_hour: float, width_hours: float) -> Floats:
    return np.asarray(np.exp(-(((HOURS - at_hour) / width_hours) ** 2)))


def table_text(name: str) -> str:
    return (files("gridahead.studies.examples") / "tables" / f"{name}.csv").read_text(encoding="utf-8")


def paper_table(name: str) -> pd.DataFrame:
    return pd.read_csv(StringIO(table_text(name)), index_col=0)


def clock(hour: float) -> str:
    return f"{int(hour):02}:00"


def hourly_csv(columns: Mapping[str, Floats]) -> str:
    table = pd.DataFrame(columns, pd.RangeIndex(1, 25, name="hour"))
    return table.round(4).to_csv(lineterminator="\n")


def site_files(folder: str, origin: str, settings: Mapping[str, object], inputs: Mapping[str, Floats]) -> Files:
    """A site.yaml that opens with where its numbers are from, and a day of hourly inputs."""
    comment = "".join(f"# {line}\n" for line in origin.splitlines())
    body = yaml.safe_dump({**settings, "step": "60min"}, sort_keys=False, default_flow_style=None, width=120)
    table = pd.DataFrame(inputs, pd.date_range("2024-02-21", periods=24, freq="h", name="time")).round(4)
    return {
        f"{folder}/site.yaml": comment + body,
        f"{folder}/inputs.csv": table.to_csv(date_format="%Y-%m-%dT%H:%M", lineterminator="\n"),
    }
