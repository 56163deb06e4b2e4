from datetime import timedelta
from types import SimpleNamespace

import pytest
from fastapi.testclient import TestClient

from gridahead.service.served import Service
from gridahead.service.web import views
from gridahead.service.web.app import create_app
from tests.flows.workshop import FIRST_DAY, local

TOKEN = "a-token-for-this-test"
NAMES = ["<img src=x onerror=alert(1)> & Sons", "</table><b id=own>pump"]


@pytest.fixture(scope="session")
def planned_workshop(trained_workshop, tmp_path_factory):
    """With HTML in its names, and plans for 6 to 8 October, the first of them scored."""
    made = trained_workshop.copy(tmp_path_factory.mktemp("planned") / "workshop")
    loads = made.settings()["shiftable_loads"]
    made.configure(name=NAMES[0], shiftable_loads=[loads[0] | {"name": NAMES[1]}])
    for days in range(3):
        made.night(FIRST_DAY + timedelta(days))
    return made


@pytest.fixture
def web(planned_workshop, tmp_path, monkeypatch):
    """The application on a copy of that site. Its clock, `now`, starts at 18:20 on 8 October."""
    monkeypatch.setattr(views, "STATE_SECONDS", 0)
    web = SimpleNamespace(site=planned_workshop.copy(tmp_path / "workshop"), now=local("2025-10-08 18:20"))

    def client(host="127.0.0.1"):
        sites = {"workshop": web.site.folder / "site.yaml"}
        service = Service(sites=sites, home=tmp_path, host=host, token=TOKEN, prefect_ui="http://127.0.0.1:4200")
        return TestClient(create_app(service, lambda: web.now.to_pydatetime()), "http://localhost:8000")

    web.client, web.names, web.token, web.key = client, NAMES, TOKEN, {"Authorization": f"Bearer {TOKEN}"}
    web.get, web.post = (first := client()).get, first.post
    return web
