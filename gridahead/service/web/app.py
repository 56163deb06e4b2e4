"""The web application, and the process that serves it."""

from collections import Counter
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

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
from gridahead.site.faults import in_words, key_path

# Where the words for site.yaml do not fit a request.
_ADVICE = {
    "missing": "this field is required.",
    "extra_forbidden": "there is no such field. /openapi.json lists those that this request takes.",
    "finite_number": '"{input}" is not a finite number.',
    "string_type": "text in quotes is expected here.",
}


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
        return JSONResponse({"detail": _refusal(error.errors()[0])}, 422)
    return JSONResponse({"detail": explain(error)}, 422 if isinstance(error, InputError) else 500)


def _refusal(fault: Mapping[str, Any]) -> str:
    """It begins with the field's name, unless the body as a whole is wrong."""
    if fault["type"] == "json_invalid":
        return f"The body is not valid JSON at character {fault['loc'][-1] + 1}. Check its quotes, commas and brackets."
    name = ".".join(map(str, key_path(fault)[1:]))[:60]
    if not name and fault["type"] != "value_error":
        return "The body must be a JSON object of names and values, sent with `Content-Type: application/json`."
    sentence = f"{name or 'body'}: {in_words(fault, _ADVICE).rstrip('.')}"
    sentence = sentence.encode(errors="replace").decode()  # JSON can hold half of a character
    return sentence if sentence.endswith("?") else f"{sentence}."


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
