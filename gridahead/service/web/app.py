"""The web application, and the process that serves it."""

from collections import Counter
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from datetime import UTC, datetime
from importlib.metadata import version

import uvicorn
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse

from gridahead.common.errors import GridaheadError, InputError, explain
from gridahead.common.processes import read_orders
from gridahead.service.live.runner import Runner
from gridahead.service.served import ServedSite, Service, is_loopback
from gridahead.service.web import api, live_api, metrics, pages, runs_api
from gridahead.service.web.guards import Guard
from gridahead.service.web.mlflow_window import MlflowWindow
from gridahead.service.web.views import SiteView


def create_app(service: Service, now: Callable[[], datetime] = lambda: datetime.now(UTC)) -> FastAPI:
    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        app.state.runner.start()
        if service.simulated:
            from gridahead.service.live.simulated import SimulatedCampus

            app.state.runner.repeat(1.0, SimulatedCampus(now).advance)
        yield
        app.state.runner.stop()
        app.state.mlflow.close()

    # FastAPI's own pages on the API would load their scripts from another host.
    app = FastAPI(title="gridahead", version=version("gridahead"), docs_url=None, redoc_url=None, lifespan=lifespan)
    app.state.sites = {site_id: SiteView(site_id, file, now) for site_id, file in service.sites.items()}
    app.state.runner = Runner([ServedSite(site_id, file) for site_id, file in service.sites.items()], now)
    app.state.prefect_ui, app.state.debug = service.prefect_ui, service.debug
    app.state.replanning, app.state.answered, app.state.mlflow = set(), Counter(), MlflowWindow()
    for part in (live_api, runs_api, api, metrics, pages):
        app.include_router(part.router)
    app.openapi()["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    for kind in (GridaheadError, OSError, RequestValidationError):
        app.add_exception_handler(kind, _explained)
    app.add_middleware(Guard, token=service.token, open_to_read=is_loopback(service.host), answered=app.state.answered)
    return app


async def _explained(request: Request, error: Exception) -> JSONResponse:
    """Every refusal has one shape: `detail` is a sentence."""
    if isinstance(error, RequestValidationError):
        fault = error.errors()[0]
        cause = fault["msg"].removeprefix("Value error, ").rstrip(".")
        return JSONResponse({"detail": f"{str(fault['loc'][-1])[:60]}: {cause[:200]}."}, 422)
    return JSONResponse({"detail": explain(error)}, 422 if isinstance(error, InputError) else 500)


if __name__ == "__main__":
    _service = Service.model_validate(read_orders())
    uvicorn.run(
        create_app(_service),
        host=_service.host,
        port=_service.port,
        log_level="debug" if _service.debug else "error",
        access_log=False,
        server_header=False,
        limit_concurrency=500,
        timeout_graceful_shutdown=2,
    )
