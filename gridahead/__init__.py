"""gridahead tells a microgrid what to do tomorrow. The names in `__all__` are its whole public interface."""

import importlib
import os
from typing import TYPE_CHECKING

from gridahead.common.errors import GridaheadError, InputError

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
    "BacktestResult": "gridahead.flows.backtest",
    "CompareResult": "gridahead.flows.compare",
    "DispatchResult": "gridahead.flows.dispatch",
    "ExampleResult": "gridahead.flows.example",
    "FleetResult": "gridahead.flows.fleet",
    "IngestResult": "gridahead.flows.results",
    "InitResult": "gridahead.flows.init",
    "PlanResult": "gridahead.flows.results",
    "ReadResult": "gridahead.flows.read",
    "Run": "gridahead.flows.results",
    "SiteNight": "gridahead.flows.orchestration.fleet_night",
    "SiteStatus": "gridahead.flows.results",
    "TrainResult": "gridahead.flows.results",
    "TuneResult": "gridahead.flows.tune",
    "TunedPart": "gridahead.studies.tuning.search",
    "backtest": "gridahead.flows.backtest",
    "battery_kw": "gridahead.flows.battery_kw",
    "compare": "gridahead.flows.compare",
    "dispatch": "gridahead.flows.dispatch",
    "fleet": "gridahead.flows.fleet",
    "ingest": "gridahead.flows.ingest",
    "init": "gridahead.flows.init",
    "nightly": "gridahead.flows.nightly",
    "open_ui": "gridahead.flows.ui",
    "plan": "gridahead.flows.plan",
    "read": "gridahead.flows.read",
    "replan": "gridahead.flows.replan",
    "run_demo": "gridahead.flows.nightly",
    "run_example": "gridahead.flows.example",
    "serve": "gridahead.service.supervisor",
    "solve": "gridahead.flows.solve",
    "status": "gridahead.flows.status",
    "train": "gridahead.flows.train",
    "tune": "gridahead.flows.tune",
}

if TYPE_CHECKING:
    from gridahead.flows.backtest import BacktestResult, backtest
    from gridahead.flows.battery_kw import battery_kw
    from gridahead.flows.compare import CompareResult, compare
    from gridahead.flows.dispatch import DispatchResult, dispatch
    from gridahead.flows.example import ExampleResult, run_example
    from gridahead.flows.fleet import FleetResult, fleet
    from gridahead.flows.ingest import ingest
    from gridahead.flows.init import InitResult, init
    from gridahead.flows.nightly import nightly, run_demo
    from gridahead.flows.orchestration.fleet_night import SiteNight
    from gridahead.flows.plan import plan
    from gridahead.flows.read import ReadResult, read
    from gridahead.flows.replan import replan
    from gridahead.flows.results import IngestResult, PlanResult, Run, SiteStatus, TrainResult
    from gridahead.flows.solve import solve
    from gridahead.flows.status import status
    from gridahead.flows.train import train
    from gridahead.flows.tune import TuneResult, tune
    from gridahead.flows.ui import open_ui
    from gridahead.service.supervisor import serve
    from gridahead.studies.tuning.search import TunedPart
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'gridahead' has no attribute {name!r}")
        return getattr(importlib.import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return __all__
