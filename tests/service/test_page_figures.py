"""What a site's page says of the billing period, the peaks and the models, and which controls it offers."""

import html
import json
import re
import shutil
import subprocess
import sys
from datetime import date

import pytest

from gridahead.data.live.journal import append_live, journal_path
from gridahead.plans.scores import DayScore, write_score
from gridahead.service.web.live_charts import live_charts
from gridahead.service.web.measurements import recent_measurements
from gridahead.service.web.period_so_far import peaks_so_far
from tests.flows.workshop import local

PAGE = "/sites/workshop"
LOADED = """
import sys
from fastapi.testclient import TestClient
from gridahead.service.served import Service
from gridahead.service.web.app import create_app
service = Service(sites={"workshop": sys.argv[1] + "/site.yaml"}, home=sys.argv[1], token="unused")
assert "The last training" in TestClient(create_app(service), "http://localhost").get("/sites/workshop").text
print(sorted({"mlflow", "prefect", "lightgbm"} & set(sys.modules)))
"""


def words(web):
    page = re.sub(r"<(script|style).*?</\1>|<.*?>", " ", web.get(f"{PAGE}/parts").text, flags=re.DOTALL)
    return " ".join(html.unescape(page).split())


def record(web, name, start, values):
    first_s = int(local(start).timestamp())
    append_live(web.site.folder, name, [(first_s + 300 * number, value) for number, value in enumerate(values)])


def test_the_period_adds_up_its_own_settled_days_and_none_is_not_zero(web):
    shutil.rmtree(web.site.folder / "store" / "scores")
    assert "No day of this period is settled yet" in words(web)
    for day, bill, saving in ((date(2025, 9, 30), 900, 90), (date(2025, 10, 6), 100, 7), (date(2025, 10, 7), 50, -2)):
        scores = {"realised_bill": bill, "realised_net_after_wear": saving, "measured_share": 1, "priced_share": 1}
        write_score(web.site.site, day, DayScore(scores))
    assert "Bill 150.00 EUR Saving 5.00 EUR after wear These are 2 settled days, from 6 October up to 7" in words(web)
    write_score(web.site.site, date(2025, 10, 5), DayScore({"realised_after_wear": 1}))
    assert "Bill – Saving about 6.00 EUR" in words(web)


def test_a_peak_counts_only_in_its_charges_hours_and_once_its_interval_is_over(web):
    evening = {"name": "evening", "price_per_kw": 5, "windows": [{"from": "17:00", "to": "21:00"}]}
    night = {"name": "night", "price_per_kw": 1, "windows": [{"from": "01:00", "to": "03:00"}]}
    web.site.configure(tariff={"import": 0.3, "demand_charges": [evening, night]})
    record(web, "grid", "2025-10-08 16:00", [90] * 12 + [30, 50] * 6 + [99] * 4)
    site = web.site.site
    summary = {"demand_charges": [{"name": "evening", "peak_so_far_kw": 35}, {"name": "night", "peak_so_far_kw": 12}]}
    peaks = peaks_so_far(site, web.now, summary, recent_measurements(site, web.now))
    assert [(each.peak_kw, each.today_kw) for each in peaks] == [(40, 40), (12, None)]
    assert peaks[0].cap_kw == pytest.approx(web.site.schedule("2025-10-08")["rule_import_cap_kw"].iloc[18])


def test_the_charts_set_readings_beside_the_plan_and_leave_gaps_empty(web):
    record(web, "battery", "2025-10-08 16:00", [2, 4] * 6)
    record(web, "soc", "2025-10-08 16:55", [0.62])
    site, schedule = web.site.site, web.site.schedule("2025-10-08")
    shown = {
        (chart.title, trace["name"]): dict(zip(trace["x"], trace["y"], strict=True))
        for chart in live_charts(site, web.now, recent_measurements(site, web.now))
        for trace in chart.traces
    }
    assert {at: kw for at, kw in shown["Battery", "Measured"].items() if kw is not None} == {"Wed 8 Oct 16:00": 3}
    assert shown["State of charge", "Measured"]["Wed 8 Oct 17:00"] == 62
    assert shown["State of charge", "Planned"]["Wed 8 Oct 17:00"] == pytest.approx(100 * schedule["soc"].iloc[16])
    assert shown["Grid", "Planned"]["Wed 8 Oct 20:00"] == pytest.approx(schedule["grid_kw"].iloc[20], abs=1e-4)
    assert shown["Grid", "Planned"]["Thu 9 Oct 18:00"] is None
    assert ("Grid", "Measured") not in shown


def test_the_models_come_with_their_accuracy_and_verdict(web):
    scores = json.loads((web.site.folder / "store" / "scores" / "2025-10-06.json").read_text())["scores"]
    said = words(web)
    assert float(re.search(r"Load version 1 .*? mean error was (\S+) kW", said)[1]) == round(scores["load_mae_kw"], 2)
    assert "made version 1, on data up to 2025-10-05 22:00. It was put in use: there was no model yet." in said


def test_damaged_files_cost_the_page_only_their_own_figures(web):
    record(web, "soc", "2025-10-08 16:55", [0.62])
    for path in (journal_path(web.site.folder, "soc"), web.site.folder / "store" / "verdicts.json"):
        path.write_text("this is not what was written")
    assert all(each in words(web) for each in ("soc.bin is damaged", "verdict will be here", "1 measured"))


def test_only_the_controls_that_fit_the_equipment_are_offered(web):
    def offered():
        return set(re.findall(r'<form data-path="(?:controls/)?(\w+)"', web.get(PAGE).text))

    always = {"replan", "retrain", "rollback", "outages", "events"}
    assert offered() == always | {"pause", "hold", "charge", "reserve"}
    web.site.configure(battery=None, shiftable_loads=None)
    assert offered() == always


def test_an_update_carries_no_library_and_only_the_served_page_may_connect(web):
    assert len(web.get(f"{PAGE}/parts").content) < 100_000
    assert "connect-src 'self'" in web.get(PAGE).text[:600]
    assert "connect-src" not in web.get(f"{PAGE}/reports/2025-10-08").text[:600]


def test_the_page_loads_no_heavy_library(web):
    run = subprocess.run([sys.executable, "-c", LOADED, web.site.folder], capture_output=True, text=True, timeout=300)
    assert run.stdout.strip() == "[]", run.stderr
