import os

import pytest
from hypothesis.internal.conjecture import providers

import gridahead  # switches telemetry off before any test imports MLflow or Prefect


def pytest_configure():
    """No test may reach the servers, or the webhook, of whoever runs it."""
    for name in ("MLFLOW_TRACKING_URI", "MLFLOW_REGISTRY_URI", "PREFECT_API_URL", "GRIDAHEAD_WEBHOOK_URL"):
        os.environ.pop(name, None)
    # Hypothesis also draws on the constants of whatever is imported, so a seed alone would not fix its examples.
    providers._get_local_constants = lambda: providers._local_constants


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
