import os
import re
import tempfile
from pathlib import Path

import pytest
from hypothesis.internal.conjecture import providers

import gridahead  # switches telemetry off before any test imports MLflow or Prefect


def pytest_configure(config):
    """No test may reach the servers, or the webhook, of whoever runs it."""
    for name in ("MLFLOW_TRACKING_URI", "MLFLOW_REGISTRY_URI", "GRIDAHEAD_WEBHOOK_URL"):
        os.environ.pop(name, None)
    for name in [name for name in os.environ if re.match("PREFECT_(?!.*(ANALYTICS|TELEMETRY))", name.upper())]:
        del os.environ[name]
    home = tempfile.TemporaryDirectory(prefix="prefect-home-")  # with no profile
    config.add_cleanup(home.cleanup)
    os.environ["PREFECT_HOME"] = home.name
    for path in (Path(".env"), Path("prefect.toml")):
        if path.is_file() and "prefect" in f"{path} {path.read_text()}".lower():
            raise pytest.UsageError(f"Prefect would read {path}, and the tests might reach your server. Move it away.")
    # Hypothesis also draws on the constants of whatever is imported, so a seed alone would not fix its examples.
    providers._get_local_constants = lambda: providers._local_constants


def pytest_collection_modifyitems(items):
    """The slowest folders go first, so that both workers end at about the same time."""
    items.sort(key=lambda item: item.path.parent.name not in ("accounting", "service", "flows", "tests"))


@pytest.fixture(scope="session")
def trained_workshop(tmp_path_factory):
    """Made once, because MLflow takes seconds to make its database. Every test then runs on a moved copy."""
    from tests.flows.workshop import FIRST_DAY, Workshop

    made = Workshop.new(tmp_path_factory.mktemp("trained") / "workshop")
    gridahead.train(made.folder, date=FIRST_DAY)
    return made


@pytest.fixture
def workshop(trained_workshop, tmp_path):
    """A small site with its data read and its models trained, on the evening before FIRST_DAY."""
    return trained_workshop.copy(tmp_path / "workshop")
