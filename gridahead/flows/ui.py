"""MLflow's web interface on a site's runs."""

from collections.abc import Callable
from pathlib import Path

from gridahead.models import ui
from gridahead.site.loading import load_site


def open_ui(site: str | Path, *, port: int = 5000, on_ready: Callable[[str], object] = print) -> None:
    """Serve the site's runs and models on loopback until interrupted. `on_ready` is given the address."""
    ui.open_ui(load_site(site), port, on_ready)
