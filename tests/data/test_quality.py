import re

import numpy as np

from gridahead.report.quality_page import KINDS, quality_page
from gridahead.site.loading import load_site


def test_the_calendar_shows_each_day_for_what_it_holds(folder, load_kw):
    load_kw[24:30] = load_kw[48:72] = np.nan
    load_kw[100] = 900
    folder.series("a.csv", **{"<b>kW</b> (kW)": load_kw})
    folder.settings({"timezone": "Asia/Colombo"}, load={"path": "data/a.csv"})
    page = quality_page(load_site(folder.path), folder.ingest())
    labels = {key.colour: key.label for key in KINDS}
    days = [(labels[colour], words) for colour, words in re.findall(r'fill="(#\w+)"><title>(.*?)<', page)]
    assert days[:5] == [
        ("Complete", "2024-01-01: 100% usable"),
        ("Some missing", "2024-01-02: 75% usable"),
        ("Mostly missing", "2024-01-03: 0% usable"),
        ("Complete", "2024-01-04: 100% usable"),
        ("Readings left out", "2024-01-05: 95% usable"),
    ]
    assert len(days) == 10
    assert "&lt;b&gt;kW" in page
