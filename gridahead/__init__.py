"""gridahead tells a microgrid what to do tomorrow. The names in `__all__` are its whole public interface."""

import importlib
import os
from typing import TYPE_CHECKING

from gridahead.errors import GridaheadError, InputError

# MLflow and Prefect report home unless these are set before they are imported.
for _name, _value in {
    "DO_NOT_TRACK": "true",
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
}.items():
    os.environ.setdefault(_name, _value)

__all__ = [
    "BacktestResult",
    "CompareResult",
    "DispatchResult",
    "ExampleResult",
    "FleetResult",
    "GridaheadError",
    "IngestResult",
    "InitResult",
    "InputError",
    "PlanResult",
    "ReadResult",
    "Run",
    "SiteNight",
    "SiteStatus",
    "TrainResult",
    "TuneResult",
    "TunedPart",
    "backtest",
    "battery_kw",
    "compare",
    "dispatch",
    "fleet",
    "ingest",
    "init",
    "nightly",
    "open_ui",
    "plan",
    "read",
    "replan",
    "run_demo",
    "run_example",
    "serve",
    "solve",
    "status",
    "train",
    "tune",
]

# Each is imported on first use, because the libraries behind them take seconds to load.
_HOMES = {
    "BacktestResult": "gridahead.flows.backtest.running",
    "CompareResult": "gridahead.flows.comparing",
    "DispatchResult": "gridahead.flows.dispatching",
    "ExampleResult": "gridahead.flows.examples",
    "FleetResult": "gridahead.flows.fleet",
    "IngestResult": "gridahead.flows.results",
    "InitResult": "gridahead.onboarding.starting",
    "PlanResult": "gridahead.flows.results",
    "ReadResult": "gridahead.flows.reading",
    "Run": "gridahead.flows.results",
    "SiteNight": "gridahead.flows.fleet_night",
    "SiteStatus": "gridahead.flows.results",
    "TrainResult": "gridahead.flows.results",
    "TuneResult": "gridahead.flows.tuning",
    "TunedPart": "gridahead.tuning.search",
    "backtest": "gridahead.flows.backtest.running",
    "battery_kw": "gridahead.flows.instructing",
    "compare": "gridahead.flows.comparing",
    "dispatch": "gridahead.flows.dispatching",
    "fleet": "gridahead.flows.fleet",
    "ingest": "gridahead.flows.ingesting",
    "init": "gridahead.onboarding.starting",
    "nightly": "gridahead.flows.nightly",
    "open_ui": "gridahead.flows.browsing",
    "plan": "gridahead.flows.planning",
    "read": "gridahead.flows.reading",
    "replan": "gridahead.flows.replanning",
    "run_demo": "gridahead.flows.nightly",
    "run_example": "gridahead.flows.examples",
    "serve": "gridahead.service.supervisor",
    "solve": "gridahead.flows.solving",
    "status": "gridahead.flows.status",
    "train": "gridahead.flows.training",
    "tune": "gridahead.flows.tuning",
}

if TYPE_CHECKING:
    from gridahead.flows.backtest.running import BacktestResult, backtest
    from gridahead.flows.browsing import open_ui
    from gridahead.flows.comparing import CompareResult, compare
    from gridahead.flows.dispatching import DispatchResult, dispatch
    from gridahead.flows.examples import ExampleResult, run_example
    from gridahead.flows.fleet import FleetResult, fleet
    from gridahead.flows.fleet_night import SiteNight
    from gridahead.flows.ingesting import ingest
    from gridahead.flows.instructing import battery_kw
    from gridahead.flows.nightly import nightly, run_demo
    from gridahead.flows.planning import plan
    from gridahead.flows.reading import ReadResult, read
    from gridahead.flows.replanning import replan
    from gridahead.flows.results import IngestResult, PlanResult, Run, SiteStatus, TrainResult
    from gridahead.flows.solving import solve
    from gridahead.flows.status import status
    from gridahead.flows.training import train
    from gridahead.flows.tuning import TuneResult, tune
    from gridahead.onboarding.starting import InitResult, init
    from gridahead.service.supervisor import serve
    from gridahead.tuning.search import TunedPart
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'gridahead' has no attribute {name!r}")
        return getattr(importlib.import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return __all__
