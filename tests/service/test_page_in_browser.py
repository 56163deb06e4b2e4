import json

import httpx
import pytest

from tests.flows.workshop import local
from tests.service.browser import CHROMIUM, browser, served

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium")

RESERVE = 'form[data-path="controls/reserve"]'
NOW_LINE = "document.querySelector('.chart').layout.xaxis.categoryarray[0]"


@pytest.fixture
def visit(web, tmp_path):
    with served(web.client().app) as address, browser(tmp_path / "profile") as tab:
        yield tab, address


def test_on_a_phone_the_page_draws_keeps_names_as_text_and_updates_around_a_form(web, visit):
    tab, address = visit
    car = {"capacity_kwh": 60, "max_charge_kw": 11, "from": "18:00", "to": "07:00"}
    web.site.configure(
        vehicles=[car | {"name": '"></select><b id=own>  car', "arrival_soc": 0.4, "departure_soc": 0.8}]
    )
    tab.open(f"{address}/sites/workshop")
    tab.until("document.querySelector('#why').innerText")
    assert (
        tab.value("[...document.querySelectorAll('.chart')].map((c) => c.querySelector('.trace') !== null)")
        == [True] * 5
    )
    tab.click(f"details:has({RESERVE}) summary")
    tab.until(f"document.querySelector('{RESERVE} [name=until]').value === '2025-10-09T18:00'")
    tab.fill(f"{RESERVE} [name=soc]", "73")

    web.now = local("2025-10-08 23:30")
    tab.value("document.dispatchEvent(new Event('visibilitychange'))")  # spares the test half a minute
    tab.shows("2025-10-09 is overdue")
    tab.until(f"{NOW_LINE} === 'Wed 8 Oct 17:00'")

    assert tab.value(f"document.querySelector('{RESERVE} [name=soc]').value") == "73"
    assert all(name in tab.text() for name in web.names)
    assert tab.value("document.querySelectorAll('img, #own').length") == 0
    assert tab.value("document.documentElement.scrollWidth - document.documentElement.clientWidth") == 0
    asked = [request["url"] for request in tab.requests]
    assert set(asked) == {
        address + path for path in ("/sites/workshop", "/sites/workshop/parts", "/api/sites/workshop/live")
    }
    assert asked.count(f"{address}/sites/workshop") == 1
    assert tab.errors == []


def test_a_control_is_refused_without_the_token_and_works_with_it(web, visit):
    tab, address = visit

    def in_force():
        live = httpx.get(f"{address}/api/sites/workshop/live", trust_env=False).json()
        return [(each["kind"], each["soc"]) for each in live["controls"]]

    tab.open(f"{address}/sites/workshop")
    tab.click(f"details:has({RESERVE}) summary")
    tab.fill(f"{RESERVE} [name=until]", "2025-10-08T21:00")
    tab.fill(f"{RESERVE} [name=soc]", "80")
    tab.click(f"{RESERVE} button")
    tab.shows("This needs the token", RESERVE)
    tab.fill("#token", "not-the-right-token")
    tab.click("#token-form button")
    tab.click(f"{RESERVE} button")
    tab.shows("That token is wrong", RESERVE)
    assert in_force() == []

    tab.value(f"location.hash = 'token={web.token}'")
    tab.shows("This tab has the token")
    assert tab.value("[location.href, sessionStorage['gridahead-token']]") == [f"{address}/sites/workshop", web.token]
    tab.click(f"{RESERVE} button")
    tab.shows("A reserve of 80% is kept until Wed 8 Oct, 21:00", "#in-force")
    sent = [request for request in tab.requests if request["method"] == "POST"][-1]
    assert json.loads(sent["postData"]) == {"until": "2025-10-08T21:00", "soc": 0.8}
    assert in_force() == [("reserve", 0.8)]
    tab.shows("80%", "#log")

    tab.click("#in-force button")
    tab.shows("The reserve has ended")
    assert in_force() == []
    too_late = {"until": "2025-12-01T00:00", "soc": 0.8}
    refusal = web.post("/api/sites/workshop/controls/reserve", json=too_late, headers=web.key).json()["detail"]
    tab.fill(f"{RESERVE} [name=until]", too_late["until"])
    tab.click(f"{RESERVE} button")
    tab.shows(refusal, RESERVE)
    httpx.post(f"{address}/api/sites/workshop/readings", json={"load": 12.5}, headers=web.key, trust_env=False)
    tab.shows("12.5\N{NO-BREAK SPACE}kW", "#readings")
    assert all("status of 4" in error for error in tab.errors)
