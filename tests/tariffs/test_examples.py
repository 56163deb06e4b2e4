"""Each example tariff gives the bill that its comment works out on paper."""

from pathlib import Path
from typing import NamedTuple

import pytest
import yaml

from gridahead.site.loading import load_site
from tests.flows.metered_site import billed, rows, series, write_site

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples" / "tariffs"


class Worked(NamedTuple):
    first_day: str
    last_day: str
    level_kw: float
    changes: list
    rows: list
    market: tuple | None = None


WORKED = {
    "us-seasons": Worked(
        "2025-07-01",
        "2025-07-31",
        100,
        [("2025-07-08 17:00", 60, 200), ("2025-07-12 10:00", 60, 300)],
        ["2025-07,8398.00,9000.00,310.00,0.00,17708.00"],
    ),
    "us-tiers": Worked(
        "2025-06-01", "2025-06-30", 100, [("2025-06-10 14:00", 15, 260)], ["2025-06,5763.20,2830.00,75.00,0.00,8668.20"]
    ),
    "norway-steps": Worked(
        "2025-01-01",
        "2025-01-31",
        2,
        [
            (f"2025-01-{start}", 60, kw)
            for start, kw in (("06 18:00", 9), ("06 20:00", 8), ("14 18:00", 6), ("22 18:00", 3))
        ],
        ["2025-01,1708.00,350.00,0.00,0.00,2058.00"],
    ),
    "australia-daily-demand": Worked(
        "2025-06-14",
        "2025-07-13",
        4,
        [("2025-06-18 17:00", 15, 20), ("2025-06-22 17:00", 60, 30)],
        ["2025-06,727.50,144.00,45.00,0.00,916.50"],
    ),
    "us-ratchet": Worked(
        "2025-06-01",
        "2025-08-31",
        100,
        [("2025-07-15 15:00", 60, 400)],
        [
            "2025-06,5040.00,2400.00,0.00,0.00,7440.00",
            "2025-07,5229.00,4800.00,0.00,0.00,10029.00",
            "2025-08,5208.00,3840.00,0.00,0.00,9048.00",
        ],
    ),
    "india-floor": Worked(
        "2025-04-01",
        "2025-05-31",
        90,
        [("2025-05-20 11:00", 60, 180)],
        ["2025-04,453600.00,60000.00,0.00,0.00,513600.00", "2025-05,469350.00,80000.00,0.00,0.00,549350.00"],
    ),
    "germany-yearly-peak": Worked(
        "2025-01-01",
        "2025-03-31",
        100,
        [("2025-01-15 09:00", 15, 180), ("2025-03-12 09:00", 15, 220)],
        [
            "2025-01,14884.00,21600.00,50.00,0.00,36534.00",
            "2025-02,13440.00,0.00,50.00,0.00,13490.00",
            "2025-03,14866.00,4800.00,50.00,0.00,19716.00",
        ],
    ),
    "sweden-top-days": Worked(
        "2025-01-01",
        "2025-01-31",
        3,
        [(f"2025-01-{day:02} 08:00", 60, kw) for day, kw in ((6, 15), (7, 12), (15, 9), (23, 6))],
        ["2025-01,2488.20,720.00,365.00,0.00,3573.20"],
    ),
    "agile-spot": Worked(
        "2025-11-01",
        "2025-11-30",
        1,
        [],
        ["2025-11,145.08,0.00,15.00,0.00,160.08"],
        market=(0.08, [("2025-11-12 17:00", 60, 0.5)]),
    ),
    "nordic-spot": Worked(
        "2025-02-01",
        "2025-02-28",
        2,
        [("2025-02-09 12:00", 60, -4)],
        ["2025-02,232.94,0.00,12.00,0.00,244.94"],
        market=(0.1, []),
    ),
    "net-metering": Worked(
        "2025-04-01",
        "2025-05-31",
        1,
        [(f"2025-04-{day:02} 10:00", 360, -4) for day in range(1, 31)],
        ["2025-04,0.00,0.00,10.00,5.00,15.00", "2025-05,68.60,0.00,10.00,0.00,78.60"],
    ),
    "price-change": Worked(
        "2025-06-01", "2025-06-30", 10, [("2025-06-05 12:00", 60, 30)], ["2025-06,1684.00,330.00,30.00,0.00,2044.00"]
    ),
}


def worked_bill(folder, name):
    worked, path = WORKED[name], EXAMPLES / f"{name}.yaml"
    span = load_site(path).timezone, worked.first_day, worked.last_day
    sources = {"grid": series(*span, worked.level_kw, worked.changes)}
    if worked.market:
        sources["import_price"] = series(*span, *worked.market, step="60min")
    write_site(folder, yaml.safe_load(path.read_text(encoding="utf-8")), **sources)
    return billed(folder, worked.first_day, worked.last_day)


@pytest.mark.parametrize("name", WORKED)
def test_an_example_gives_the_bill_in_its_comment(tmp_path, name):
    result = worked_bill(tmp_path, name)
    assert rows(result) == WORKED[name].rows
    comment, page = (path.read_text(encoding="utf-8") for path in (EXAMPLES / f"{name}.yaml", result.report))
    for total in result.bills["total"]:
        assert f"{total:,.2f}" in comment
        assert f"{total:,.2f}" in page
    assert "Rounding" not in page  # so the page's own rows add up to the bill


def test_every_example_is_worked_out_and_in_the_manual():
    assert {path.stem for path in EXAMPLES.glob("*.yaml")} == set(WORKED)
    manual = (ROOT / "docs" / "how-to" / "tariffs.md").read_text(encoding="utf-8")
    assert [name for name in WORKED if f"examples/tariffs/{name}.yaml" not in manual] == []
