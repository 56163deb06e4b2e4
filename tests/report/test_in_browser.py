import html
import json
import re
import shutil
import subprocess

import pytest

from gridahead.report.plan_page import render_plan

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium")

NAMES = ["<img src=x onerror=alert(1)>", "</script><b id=own>R&amp;D", "<a href='#'>%{y}</a>" + "W" * 70]
SETTINGS = f"""
name: "{NAMES[0]}"
tariff: {{import: 0.3}}
grid: {{outages: [{{from: 2025-10-26T04:00, to: 2025-10-26T06:00}}]}}
battery: {{capacity_kwh: 20, max_charge_kw: 10, max_discharge_kw: 10}}
shiftable_loads: [{{name: "{NAMES[1]}", power_kw: 5, duration: 2h, from: 1am, to: 11am}}]
generators: [{{name: "{NAMES[2]}", max_kw: 50, price_per_kwh: 0.5}}]
"""
# The window cannot be as narrow as a phone, but a frame can.
PHONE = """<iframe src="report.html" width="360" height="700"></iframe><pre></pre><script>
onload = () => {
  const page = frames[0].document, all = (selector) => [...page.querySelectorAll(selector)];
  const shade = (chart) => chart.querySelector(".shapelayer path")?.getBoundingClientRect();
  const timed = all(".chart").filter(shade), plot = timed[0].querySelector(".nsewdrag").getBoundingClientRect();
  document.querySelector("pre").textContent = JSON.stringify({
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    traces: all(".chart").map((chart) => chart.querySelectorAll(".trace").length),
    outages: timed.map(shade).map((box) => [box.left, box.right].map((x) => (x - plot.left) / plot.width)),
    injected: all("main img, main a, #own").length,
    fetched: frames[0].performance.getEntriesByType("resource").length,
    title: page.querySelector("h1").textContent,
    labels: all(".annotation-text, .legend li").map((label) => label.textContent),
  });
};
</script>"""


def test_on_a_phone_the_charts_draw_on_one_time_axis_and_names_stay_text(planned, tmp_path):
    (tmp_path / "report.html").write_text(render_plan(*planned(SETTINGS, "2025-10-26", 25)), encoding="utf-8")
    (tmp_path / "phone.html").write_text(PHONE)
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking", "--dump-dom"]
    flags += ["--allow-file-access-from-files", "--enable-logging=stderr", f"--user-data-dir={tmp_path / 'profile'}"]
    run = subprocess.run([CHROMIUM, *flags, (tmp_path / "phone.html").as_uri()], capture_output=True, timeout=120)
    assert not re.findall(rb"CONSOLE.*", run.stderr)
    seen = json.loads(html.unescape(re.search(r"<pre>(.*?)</pre>", run.stdout.decode())[1]))

    assert (seen["overflow"], seen["injected"], seen["fetched"], seen["title"]) == (0, 0, 0, NAMES[0])
    assert set(NAMES[1:]) <= set(seen["labels"])
    assert min(seen["traces"]) > 0
    # The day has 25 hours, and 04:00 is five hours into it.
    assert seen["outages"] == [pytest.approx([5 / 25, 7 / 25], abs=0.005)] * 6
