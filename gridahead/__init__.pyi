from .common.errors import GridaheadError as GridaheadError, InputError as InputError
from .flows.backtest import BacktestResult as BacktestResult, backtest as backtest
from .flows.battery_kw import battery_kw as battery_kw
from .flows.bill import BillResult as BillResult, bill as bill
from .flows.compare import CompareResult as CompareResult, compare as compare
from .flows.dispatch import DispatchResult as DispatchResult, dispatch as dispatch
from .flows.example import ExampleResult as ExampleResult, run_example as run_example
from .flows.fleet import FleetResult as FleetResult, fleet as fleet
from .flows.ingest import ingest as ingest
from .flows.init import InitResult as InitResult, init as init
from .flows.model_versions import (
    ModelVersion as ModelVersion,
    list_models as list_models,
    pin as pin,
    roll_back as roll_back,
    unpin as unpin,
)
from .flows.nightly import nightly as nightly, run_demo as run_demo
from .flows.plan import plan as plan
from .flows.read import ReadResult as ReadResult, read as read
from .flows.replan import replan as replan
from .flows.results import (
    IngestResult as IngestResult,
    PlanResult as PlanResult,
    Run as Run,
    SiteNight as SiteNight,
    SiteStatus as SiteStatus,
    TrainResult as TrainResult,
)
from .flows.size import SizeResult as SizeResult, size as size
from .flows.solve import solve as solve
from .flows.status import status as status
from .flows.train import train as train
from .flows.tune import TuneResult as TuneResult, tune as tune
from .flows.ui import open_ui as open_ui
from .service.demo import run_live_demo as run_live_demo
from .service.supervisor import serve as serve
from .studies.tuning.search import TunedPart as TunedPart
