import html
import re

import pandas as pd
import pytest

from gridahead.optim.builder import build_problem
from gridahead.site.loading import load_site
from tests.optim.sites import plan_of


@pytest.fixture
def planned(tmp_path):
    """A site in Berlin and its plan for a load of 10 kW, unless `inputs` say otherwise."""

    def planned(settings, day="2025-01-15", steps=24, step="1h", **inputs):
        (tmp_path / "site.yaml").write_text(f"timezone: Europe/Berlin\ncurrency: EUR\n{settings}", encoding="utf-8")
        site = load_site(tmp_path)
        times = pd.date_range(day, periods=steps, freq=step, tz=site.timezone)
        return site, plan_of(build_problem(site, pd.DataFrame({"load_kw": 10.0, **inputs}, times)))

    return planned


@pytest.fixture
def words():
    """The text of a page, with single spaces."""

    def words(page):
        body = re.sub(r"(?s)<(script|style)\b.*?</\1>", "", page)
        return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", re.sub(r"</?b>", "", body))).split())

    return words
