"""MLflow's web application, opening on a site's runs. `mlflow server --app-name gridahead` loads it."""

import json
import os

from starlette.responses import HTMLResponse
from starlette.types import ASGIApp, Receive, Scope, Send

PAGE_VARIABLE = "GRIDAHEAD_MLFLOW_PAGE"
# The UI keeps its page in the address's fragment, which only the browser sees. It starts as one for language models.
START = """<!doctype html><title>MLflow</title><script>
localStorage["mlflow.workflowType_v1"] ??= '"machine_learning"';
localStorage["mlflow.assistant.fab.autoOpenedOnFirstLoad_v1"] ??= "true";
location.replace("?site" + (location.hash || %s));
</script>"""


def create_app() -> ASGIApp:
    from mlflow.server.fastapi_app import app

    start = START % json.dumps(os.environ.get(PAGE_VARIABLE, ""))

    async def opening_on_the_runs(scope: Scope, receive: Receive, send: Send) -> None:
        is_start = scope["type"] == "http" and scope["path"] == "/" and not scope["query_string"]
        await (HTMLResponse(start) if is_start else app)(scope, receive, send)

    return opening_on_the_runs
