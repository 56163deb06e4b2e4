import html
import json
import re
import shutil
import subprocess

import pytest
from fastapi.responses import HTMLResponse

from tests.flows.workshop import local
from tests.service.browser import CHROMIUM, FLAGS, served

# The window cannot be as narrow as a phone, but a frame can.
PHONES = """<iframe src="/" width="360"></iframe><iframe src="/sites/workshop" width="360"></iframe><pre></pre><script>
onload = () => document.querySelector("pre").textContent = JSON.stringify([0, 1].map((at) => {
  const page = frames[at].document, all = (selector) => [...page.querySelectorAll(selector)];
  return {
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    injected: all("img, #own").length,
    text: page.body.innerText,
    links: all("a").map((link) => link.getAttribute("href")),
  };
}));
</script>"""


@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium")
def test_on_a_phone_the_pages_fit_names_stay_text_and_the_links_lead_somewhere(web, tmp_path):
    web.now = local("2025-10-08 23:30")
    app = web.client().app
    app.get("/phones")(lambda: HTMLResponse(PHONES))
    with served(app) as address:
        flags = [*FLAGS, "--dump-dom", f"--user-data-dir={tmp_path / 'profile'}"]
        run = subprocess.run([CHROMIUM, *flags, f"{address}/phones"], capture_output=True, timeout=120)
    sites, site = json.loads(html.unescape(re.search(r"<pre>(.*?)</pre>", run.stdout.decode())[1]))

    for page in (sites, site):
        assert (page["overflow"], page["injected"]) == (0, 0)
        assert all(words in page["text"] for words in (web.names[0], "stale", "2025-10-09 is overdue"))
    assert all(words in site["text"] for words in (web.names[1], "1 measured"))
    assert {"http://127.0.0.1:4200", "/sites/workshop/mlflow", "/sites/workshop/reports/2025-10-06"} < {*site["links"]}
    own = {link for link in sites["links"] + site["links"] if link.startswith("/") and "mlflow" not in link}
    assert {web.get(link).status_code for link in own} == {200}


def test_a_site_with_no_plan_says_so(web):
    shutil.rmtree(web.site.folder / "plans")
    assert all("There is no plan yet" in web.get(path).text for path in ("/", "/sites/workshop"))


def test_the_link_to_the_users_mlflow_leaves_its_password_out(web, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "http://me:s3cret@127.0.0.1:9")
    assert web.get("/sites/workshop/mlflow", follow_redirects=False).headers["Location"] == "http://127.0.0.1:9"
