import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from gridahead.flows.runs import webhook


@pytest.fixture
def dead_address(monkeypatch):
    """A port of our own on which nothing listens."""
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"


@pytest.fixture
def hook(monkeypatch):
    """A webhook that keeps what it accepts in `messages`, and answers with `status`."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if server.status == 200:
                server.messages.append(message | {"path": self.path})
            self.send_response(server.status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.messages, server.status, server.address = [], 200, f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setenv("GRIDAHEAD_WEBHOOK_URL", f"{server.address}/s3cret")
        monkeypatch.setattr(webhook, "PAUSES_SECONDS", (0.0, 0.0))
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()
