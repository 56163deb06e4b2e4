import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from gridahead.data.live import download, refusals
from tests.data.live.open_meteo_server import OpenMeteo


@pytest.fixture
def pauses(monkeypatch):
    """The pauses between tries, which are noted and not waited."""
    noted = []
    monkeypatch.setattr(download, "time", SimpleNamespace(sleep=noted.append, monotonic=download.time.monotonic))
    return noted


@pytest.fixture
def serve(pauses, monkeypatch):
    """Starts a server on loopback. `answer(request)` gives status, body and headers; `faults` are given first."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("GRIDAHEAD_OPEN_METEO_KEY", raising=False)
    servers = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.asked.append(self)
            status, body, headers = (self.server.faults.pop(0) if self.server.faults else self.server.answer)(self)
            self.send_response(status)
            for name, value in ({"Content-Length": len(body)} | headers).items():
                if value is not None:
                    self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    def start(answer):
        servers.append(server := ThreadingHTTPServer(("127.0.0.1", 0), Handler))
        server.answer, server.faults, server.asked = answer, [], []
        server.address, server.handle_error = f"http://127.0.0.1:{server.server_port}", lambda *_: None
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        return server

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.fixture
def meteo(serve, monkeypatch):
    server = serve(OpenMeteo())
    monkeypatch.setattr(refusals, "now_s", lambda: int(server.answer.now.timestamp()))
    return server


@pytest.fixture
def site(meteo, tmp_path):
    (tmp_path / "meter.csv").write_text("time,load_kw\n2025-10-01 00:00,1\n2025-10-01 01:00,2\n")

    def configure(forecast="open-meteo", location=(52.5, 13.4), **settings):
        data = {"load": {"path": "meter.csv"}, "weather_forecast": forecast}
        data["open_meteo"] = {"host": meteo.address, "backfill_days": 3, **settings}
        place = location and dict(zip(("latitude", "longitude"), location, strict=True))
        content = {"timezone": "Europe/Berlin", "step": "1h", "location": place, "data": data}
        (tmp_path / "site.yaml").write_text(json.dumps(content))
        return tmp_path

    return configure
