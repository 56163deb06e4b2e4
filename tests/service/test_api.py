import json
from datetime import date

import pytest
from prometheus_client.parser import text_string_to_metric_families

import gridahead
from gridahead.flows.runs.journal import load_site_or_report, upkeep
from gridahead.service.web import runs_api
from gridahead.service.web.guards import Allowance
from tests.flows.workshop import local, said

SITE = "/api/sites/workshop"
TODAY = date(2025, 10, 8)


def metrics(web):
    families = text_string_to_metric_families(web.get("/metrics").text)
    return {each.name: each.value for family in families for each in family.samples if "site" in each.labels}


def test_todays_plan_is_what_its_files_hold(web):
    answer, as_csv = web.get(f"{SITE}/plan").json(), web.get(f"{SITE}/plan.csv")
    assert (answer["day"], answer["stale"], answer["plan"]) == ("2025-10-08", False, web.site.summary(TODAY))
    assert [row["grid_kw"] for row in answer["schedule"]] == pytest.approx(list(web.site.schedule(TODAY)["grid_kw"]))
    assert as_csv.content == (web.site.folder / "plans/2025-10-08/schedule.csv").read_bytes()
    assert as_csv.headers["Gridahead-Stale"] == "false"
    assert web.get("/api/health").json() == {"status": "ok", "stale": [], "failed": [], "troubled": []}


def test_the_instruction_is_the_step_that_holds_now_or_the_rule_at_the_meter(web):
    step, planned = web.site.schedule(TODAY).iloc[18], web.get(f"{SITE}/now").json()
    assert (planned["until"], planned["follows_meter"]) == ("2025-10-08T19:00:00+02:00", False)
    assert (planned["battery_kw"], planned["planned_soc"]) == pytest.approx((step["battery_kw"], step["soc"]))
    assert planned["loads_kw"] == {web.names[1]: 0}
    # Power is dearest now, so the battery covers the load, and no more than that.
    metered = web.get(f"{SITE}/now", params={"soc": "90%", "net_load_kw": 3.5}).json()
    assert (metered["battery_kw"], metered["follows_meter"]) == (-3.5, True)
    assert metrics(web)["gridahead_planned_battery_kw"] == pytest.approx(step["battery_kw"])


def test_an_overdue_plan_is_marked_everywhere_and_gives_no_instruction_after_its_day(web):
    web.now = local("2025-10-08 23:30")
    assert "2025-10-09 is overdue" in web.get(f"{SITE}/now").json()["why_stale"]
    web.now = local("2025-10-09 08:00")
    assert web.get(f"{SITE}/now").status_code == 503
    assert (web.get(f"{SITE}/plan").json()["stale"], web.get("/api/sites").json()[0]["stale"]) == (True, True)
    assert web.get(f"{SITE}/plan.csv").headers["Gridahead-Stale"] == "true"
    assert web.get("/api/health").json()["stale"] == ["workshop"]
    assert "This plan is stale" in web.get("/sites/workshop/reports/2025-10-08").text
    assert metrics(web)["gridahead_plan_stale"] == 1
    assert "gridahead_planned_battery_kw" not in metrics(web)


def test_a_site_yaml_that_breaks_shows_as_a_failure_and_todays_plan_is_still_given(web):
    before = web.get(f"{SITE}/now").json()
    web.site.configure(timezone="Nowhere")
    with pytest.raises(gridahead.InputError):
        load_site_or_report(web.site.folder, "nightly")
    assert "Nowhere" in web.get(SITE).json()["failure"]["error"]
    assert "The nightly run failed" in web.get("/sites/workshop").text
    after = web.get(f"{SITE}/now").json()
    assert (after["battery_kw"], after["stale"]) == (before["battery_kw"], True)


def test_failed_upkeep_shows_everywhere_and_leaves_the_plan_fresh(web):
    for command in ("retrain", "tune"):
        with pytest.raises(OSError, match="No space"), upkeep(web.site.site, command, TODAY):
            raise OSError(28, "No space left")
    assert web.get("/api/health").json() == {"status": "degraded", "stale": [], "failed": ["workshop"], "troubled": []}
    assert (metrics(web)["gridahead_run_failed"], metrics(web)["gridahead_plan_stale"]) == (1, 0)
    assert {run["command"] for run in web.get(SITE).json()["failures"]} == {"retrain", "tune"}
    assert not web.get(f"{SITE}/now").json()["stale"]
    for page in ("/", "/sites/workshop"):
        assert all(f"The {command} run failed" in web.get(page).text for command in ("retrain", "tune"))


@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_schedule_that_is_cut_short_is_not_served(web, kept):
    web.get(f"{SITE}/now")
    path = web.site.folder / "plans/2025-10-08/schedule.csv"
    path.write_text(path.read_text()[: int(kept * path.stat().st_size)])
    assert [web.get(path).status_code for path in (f"{SITE}/now", f"{SITE}/plan", "/sites/workshop")] == [503, 503, 200]


def test_savings_set_the_day_ahead_plan_against_the_measured_day_even_after_a_replan(web):
    planned = [web.site.summary(f"2025-10-0{day}")["saving"]["after_wear"] for day in (8, 7, 6)]
    realised = json.loads((web.site.folder / "store/scores/2025-10-06.json").read_text())["scores"]
    gridahead.replan(web.site.folder, soc=0.2, at="2025-10-08T18:00")
    assert web.get(f"{SITE}/plan").json()["plan"]["planned_from"] == "2025-10-08T18:00:00+02:00"
    assert [(each["planned"], each["realised"]) for each in web.get(f"{SITE}/savings").json()] == list(
        zip(planned, [None, None, realised["realised_after_wear"]], strict=True)
    )


def test_a_day_with_a_gap_in_its_meter_is_provisional_on_the_page_and_in_the_api(web):
    path = web.site.folder / "store/scores/2025-10-06.json"
    stored = json.loads(path.read_text())
    assert not web.get(f"{SITE}/savings").json()[-1]["provisional"]
    stored["scores"] |= {"measured_share": 0.75, "realised_after_wear": 12.5, "realised_net_after_wear": 9.25}
    path.write_text(json.dumps(stored | {"rests_on": ["The forecast stands in for 6h."]}))
    day = web.get(f"{SITE}/savings").json()[-1]
    assert (day["realised"], day["realised_net"], day["provisional"]) == (12.5, 9.25, True)
    assert day["rests_on"] == ["The forecast stands in for 6h."]
    assert all(words in web.get("/sites/workshop").text for words in ("about 9.25", "stands in for 6h"))


def test_the_night_starts_from_the_last_soc_posted_before_its_issue_time(web):
    for time, soc in (("21:30", 0.2), ("21:59:30", "85%"), ("22:00:10", 0.3)):
        web.now = local(f"2025-10-08 {time}")
        assert web.post(f"{SITE}/soc", json={"soc": soc}, headers=web.key).status_code == 200
    result = web.site.night(date(2025, 10, 9))
    posted = web.site.summary(result.day)["soc_initial"]
    gridahead.plan(web.site.folder, date=result.day, soc=0.85)
    assert posted == pytest.approx(web.site.summary(result.day)["soc_initial"], abs=0.005)
    assert (posted > 0.3, said(result, "SOC")) == (True, False)


@pytest.mark.parametrize(
    ("path", "body", "status", "words"),
    [
        ("/api/sites/mill", None, 404, "no such site"),
        (f"{SITE}/plan?day=2025-01-01", None, 404, "no plan for 2025-01-01"),
        (f"{SITE}/plan?day=monday", None, 422, 'day: "monday" is not a date. Write it like 2024-07-01.'),
        (f"{SITE}/savings?days=0", None, 422, "days: it must be at least 1, but is 0."),
        (f"{SITE}/now?soc=0.5", None, 422, "both"),
        (f"{SITE}/now?soc=0.5&net_load_kw=nan", None, 422, "net_load_kw:"),
        (f"{SITE}/soc", '{"soc": 55}', 422, "0.55 or 55%"),
        (f"{SITE}/soc", '{"soc": NaN}', 422, "soc:"),
        (f"{SITE}/soc", '{"soc": true}', 422, "soc:"),
        (f"{SITE}/soc", '{"soc": "unavailable"}', 422, "soc:"),
        (f"{SITE}/soc", '{"soc": 0.5, "time": "2025-10-09T12:00:00Z"}', 422, "future"),
        (f"{SITE}/replan", '{"sco": 0.5}', 422, "sco: there is no such field."),
        (f"{SITE}/soc", "{}", 422, "soc: this field is required."),
        (f"{SITE}/soc", "[0.5]", 422, "The body must be a JSON object"),
        (f"{SITE}/soc", '{"soc": 0.5, "time": "2025-10-08T12:00"}', 422, 'time: "2025-10-08T12:00" has no UTC offset'),
        (f"{SITE}/outages", '{"form": "2025-10-09T12:00"}', 422, 'form: unknown key. Did you mean "from"?'),
        (f"{SITE}/readings", '{"load": "\\ud800"}', 422, "load: "),
        (f"{SITE}/replan", "{", 422, "JSON"),
        (f"{SITE}/soc", '{"soc": 0.5}' + " " * 5000, 413, "4096"),
        (f"{SITE}/soc", iter([b" " * 3000] * 2), 413, "4096"),
        (f"{SITE}?{'x' * 3000}", None, 414, "2048"),
    ],
    ids=lambda value: str(value)[-20:] if isinstance(value, str) else "",
)
def test_a_wrong_request_gets_a_sentence_and_changes_nothing(web, path, body, status, words):
    headers = web.key | {"Content-Type": "application/json"}
    reply = web.get(path) if body is None else web.post(path, content=body, headers=headers)
    assert (reply.status_code, words in reply.json()["detail"]) == (status, True)
    assert not (web.site.folder / "store" / "soc.json").exists()


def test_a_write_needs_the_token_itself_and_not_a_browsers_password(web):
    for proof in ({}, {"headers": {"Authorization": "Bearer wrong"}}, {"auth": ("me", web.token)}):
        for path in ("soc", "replan"):
            assert web.post(f"{SITE}/{path}", json={"soc": 0.5}, **proof).status_code == 401


def test_beyond_loopback_or_under_another_name_every_read_needs_the_token(web):
    wide = web.client("0.0.0.0")
    for path in ("/", "/api/health", "/metrics", "/openapi.json", f"{SITE}/plan.csv"):
        proofs = ({}, {"headers": web.key}, {"auth": ("me", web.token)})
        assert [wide.get(path, **proof).status_code for proof in proofs] == [401, 200, 200]
    hosts = ("127.0.0.1:8000", "[::1]:8000", "[::1]", "localhost", "plans.example.org")
    assert [web.get("/api/health", headers={"Host": host}).status_code for host in hosts] == [200] * 4 + [401]
    assert web.get("/api/health", headers={"X-Forwarded-For": "192.0.2.1"}).status_code == 401


def test_a_client_with_a_wrong_token_is_soon_told_to_wait(web):
    replies = [web.post(f"{SITE}/soc", headers={"Authorization": "Bearer old"}) for _ in range(14)]
    assert (replies[9].status_code, replies[-1].status_code) == (401, 429)
    assert 1 <= int(replies[-1].headers["Retry-After"]) <= 6
    assert web.get("/api/health").status_code == 200


def test_an_allowance_refills_at_its_rate_for_each_client_apart():
    now = 0.0
    allowance = Allowance(per_second=2, at_once=3, clock=lambda: now)
    assert [allowance.seconds_to_wait(client) for client in "aaaab"] == [0, 0, 0, 0.5, 0]
    now = 1.0
    assert [allowance.seconds_to_wait("a") for _ in range(3)] == [0, 0, 0.5]


def test_openapi_lists_the_routes_and_which_need_the_token(web):
    described = web.get("/openapi.json").json()
    guarded = {path for path, verbs in described["paths"].items() if "security" in verbs.get("post", {})}
    assert guarded == {path for path, verbs in described["paths"].items() if "post" in verbs}
    assert {"/api/sites/{site}/soc", "/api/sites/{site}/replan"} < guarded
    assert {"/metrics", "/api/sites/{site}/now"} < set(described["paths"])
    assert described["components"]["securitySchemes"]["token"]["scheme"] == "bearer"


def test_a_posted_event_is_kept_once_and_planned_for(web, monkeypatch):
    def replan_here(view, orders):
        return {"day": str(gridahead.replan(view.file, at=web.now.to_pydatetime()).day)}

    monkeypatch.setattr(runs_api, "_run_apart", replan_here)  # the child would plan the real today
    event = {"from": "2025-10-08T22:00", "to": "2025-10-08T23:00", "baseline_kw": 20, "reward_per_kwh": 9}
    assert web.post(f"{SITE}/events", json=event).status_code == 401
    assert web.post(f"{SITE}/events", json=event | {"to": "2025-10-08T21:00"}, headers=web.key).status_code == 422
    for reward in (9, 2):
        answer = web.post(f"{SITE}/events", json=event | {"reward_per_kwh": reward}, headers=web.key).json()
    step = answer["schedule"][22]
    assert (step["battery_kw"] < -9, len(web.site.site.events)) == (True, 1)
    assert answer["plan"]["cost"]["events"] == pytest.approx(-2 * (20 - max(step["grid_kw"], 0)), abs=1e-4)


def test_named_stores_take_readings_and_get_instructions(web):
    one, car = web.site.settings()["battery"], {"name": "a/b", "capacity_kwh": 50, "max_charge_kw": 10}
    car |= {"from": "18:00", "to": "20:00", "arrival_soc": 0.4, "departure_soc": 0.7, "charge_efficiency": 1}
    web.site.configure(battery=None, batteries=[one | {"name": "x"}, one | {"name": "y"}], vehicles=[car])
    web.now = local("2025-10-08 18:00")
    for path, report, status in (
        ("vehicles/a/b", {"soc": "30%", "plugged_in": True}, 200),
        ("vehicles/van", {"soc": 0.3}, 404),
        ("batteries/x", {"plugged_in": True}, 422),
        ("batteries/x", {}, 422),
    ):
        assert web.post(f"{SITE}/{path}", json=report, headers=web.key).status_code == status
    gridahead.replan(web.site.folder, at=web.now.to_pydatetime(), soc=0.9)
    now = web.get(f"{SITE}/now", params={"soc": 0.9, "net_load_kw": 7}).json()
    assert (now["vehicles_kw"], now["planned_levels"]["vehicle_a/b_soc"]) == ({"a/b": 10}, 0.5)
    assert sum(now["batteries_kw"].values()) == pytest.approx(now["battery_kw"]) == -7
