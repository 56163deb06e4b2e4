import shutil

import pytest

from gridahead.models.tracking import connect
from tests.accounting.paper_site import PaperSite


@pytest.fixture(scope="session")
def empty_mlruns(tmp_path_factory):
    """Made once, because MLflow takes seconds to make its database."""
    folder = tmp_path_factory.mktemp("empty")
    connect(folder)
    return folder / "mlruns"


@pytest.fixture
def paper(tmp_path, empty_mlruns):
    shutil.copytree(empty_mlruns, tmp_path / "paper" / "mlruns")
    return PaperSite(tmp_path / "paper")
