from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import gridahead
from gridahead.data.history import History
from gridahead.data.ingest import ingest
from gridahead.site.loading import load_site


class Folder:
    """A site's folder, filled the way a user would."""

    def __init__(self, path):
        self.path = path
        (path / "data").mkdir(parents=True)
        self.settings(load={"path": "data/*.csv", "unit": "kW"})

    def settings(self, site=None, **data):
        content = {"timezone": "UTC", "step": "60min", **(site or {}), "data": data}
        (self.path / "site.yaml").write_text(yaml.safe_dump(content))

    def write(self, name, content):
        (self.path / "data" / name).write_bytes(content.encode() if isinstance(content, str) else content)

    def series(self, name, start="2024-01-01", step="1h", **columns):
        frame = pd.DataFrame(columns)
        frame.index = pd.date_range(start, periods=len(frame), freq=step, name="time")
        self.write(name, frame.to_csv(date_format="%Y-%m-%d %H:%M"))

    def ingest(self):
        return ingest(load_site(self.path))

    def history(self):
        self.ingest()
        return History.open(load_site(self.path))

    def measured(self, column="load"):
        return self.history().measured()[column]

    def stored(self):
        files = (self.path / "store").rglob("*.parquet")
        return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in files}


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path / "site")


@pytest.fixture
def load_kw():
    """Ten days of a noisy hourly load."""
    hours = np.arange(240)
    return (20 + 8 * np.sin(hours / 24 * 2 * np.pi) + np.random.default_rng(0).uniform(0, 3, 240)).round(3)


@pytest.fixture
def solar_kw():
    """Ten days of hourly sun, from 06:00 to 18:00."""
    height = np.maximum(np.sin((np.arange(240) % 24 + 0.5 - 6) / 12 * np.pi), 0)
    return (5 * height * np.random.default_rng(1).uniform(0.7, 1, 240)).round(3)


@pytest.fixture(scope="session")
def shared_data():
    path = Path(__file__).parents[3] / "shared" / "data"
    if not path.is_dir():
        pytest.skip("the measured data is not here")
    return path


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """`gridahead.read` on a file with the given content."""
    path = tmp_path_factory.mktemp("read") / "file"

    def read(content, **settings):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return gridahead.read(path, **settings)

    return read
