import pytest

import gridahead
from gridahead.service.web import runs_api
from tests.flows.test_equipment import CAR
from tests.flows.workshop import local

SITE = "/api/sites/workshop"
UNTIL = {"until": "2025-10-08T19:00"}
OUTAGE = {"from": "2025-10-08T22:00", "to": "2025-10-08T23:00"}


@pytest.fixture
def replanning(web, monkeypatch):
    def replan_here(view, orders):  # the child would plan the real today
        return {"day": str(gridahead.replan(view.file, at=web.now.to_pydatetime()).day)}

    monkeypatch.setattr(runs_api, "_run_apart", replan_here)
    return web


@pytest.mark.parametrize("route", ["controls/pause", "readings", "outages", "departures", "retrain", "rollback"])
def test_a_control_needs_the_token_which_no_other_page_can_make_a_browser_send(web, route):
    assert web.post(f"{SITE}/{route}", json=UNTIL).status_code == 401
    assert web.post(f"{SITE}/{route}", json=UNTIL, auth=("", web.token)).status_code == 401
    asked = web.client().options(f"{SITE}/{route}", headers={"Origin": "http://other.example"})
    assert "access-control-allow-origin" not in asked.headers


def test_posted_readings_give_a_setpoint_and_an_order_holds_for_every_reader_until_it_ends(web):
    assert not web.get(f"{SITE}/live").json()["is_live"]
    live = web.post(f"{SITE}/readings", json={"load": 3.5, "solar": 0, "soc": 0.8}, headers=web.key).json()
    assert (live["setpoint"]["battery_kw"], live["readings"]["soc"]["value"]) == (-3.5, 0.8)
    meter = {"soc": 0.8, "net_load_kw": 3.5}
    web.post(f"{SITE}/controls/hold", json=UNTIL, headers=web.key)
    assert web.get(f"{SITE}/now", params=meter).json()["battery_kw"] == 0
    web.post(f"{SITE}/controls/pause", json=UNTIL, headers=web.key)
    restarted = web.client()
    assert restarted.get(f"{SITE}/now").status_code == 503
    live = restarted.delete(f"{SITE}/controls/pause", headers=web.key).json()
    assert [each["kind"] for each in live["controls"]] == ["hold"]
    assert [each["what"] for each in live["log"]][::2] == ["Pause is ended.", "Hold until 2025-10-08 19:00."]
    web.now = local("2025-10-08 19:00")
    assert restarted.get(f"{SITE}/live").json()["controls"] == []
    assert web.get("/api/health").json()["troubled"] == ["workshop"]


@pytest.mark.parametrize(
    ("route", "body", "words"),
    [
        ("controls/hold", {"until": "2025-10-08T18:00"}, "within the next 7 days"),
        ("controls/pause", {"until": "2025-10-16T18:00"}, "within the next 7 days"),
        ("controls/reserve", UNTIL, "up to soc_max, 90%"),
        ("controls/charge", UNTIL | {"soc": 0.95}, "up to soc_max"),
        ("readings", {"laod": 1}, 'mean "load"'),
        ("departures", {"vehicle": "car", "at": "2025-10-09T05:00"}, "none has this name"),
        ("outages", {"from": "2025-10-07T22:00", "to": "2025-10-07T23:00"}, "has passed"),
    ],
)
def test_an_order_that_cannot_be_carried_out_is_refused(web, route, body, words):
    answer = web.post(f"{SITE}/{route}", json=body, headers=web.key)
    assert (answer.status_code, words in answer.json()["detail"]) == (422, True)


def test_an_announced_outage_is_planned_for_until_it_is_called_off(replanning):
    web = replanning
    assert web.post(f"{SITE}/outages", json=OUTAGE, headers=web.key).json()["schedule"][22]["rule_import_cap_kw"] == 0
    called_off = [web.client().request("DELETE", f"{SITE}/outages", json=OUTAGE, headers=web.key) for _ in range(2)]
    assert (called_off[0].json()["schedule"][22]["rule_import_cap_kw"] > 0, called_off[1].status_code) == (True, 404)


@pytest.mark.parametrize(("at", "hours_there"), [("2025-10-08T22:00", 3), ("2025-10-08T23:30", 4)])
def test_a_departure_ends_the_visit_earlier_or_later_than_usual(replanning, at, hours_there):
    web = replanning
    web.site.configure(vehicles=[CAR | {"from": "19:00", "to": "22:30"}])
    departure = {"vehicle": "car", "at": at, "soc": 0.9}
    steps = web.post(f"{SITE}/departures", json=departure, headers=web.key).json()["schedule"]
    levels = [step["vehicle_car_soc"] for step in steps if step["vehicle_car_soc"] is not None]
    assert (len(levels), levels[-1]) == (hours_there, pytest.approx(0.9))


def test_rolling_back_with_no_earlier_champion_says_so_and_is_logged(web):
    answer = web.post(f"{SITE}/rollback", headers=web.key)
    assert (answer.status_code, "no earlier champion" in answer.json()["detail"]) == (422, True)
    assert web.get(f"{SITE}/live").json()["log"][0]["what"] == "Roll back."
