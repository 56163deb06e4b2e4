"""The saving that the manual works out by hand, from the page's own site and inputs."""

import re
from pathlib import Path

import pytest

import gridahead

PAGE = (Path(__file__).parents[1] / "docs" / "explanation" / "savings.md").read_text(encoding="utf-8")
HALF_A_CENT = 0.005


def block(language):
    (text,) = re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.M | re.S)
    return text


def solved(folder, inputs):
    (folder / "site.yaml").write_text(block("yaml"))
    (folder / "inputs.csv").write_text(inputs)
    return gridahead.solve(folder, folder / "inputs.csv", out=folder / "worked")


def test_the_worked_day_has_the_powers_and_the_saving_of_the_page(tmp_path):
    result = solved(tmp_path, block("csv"))

    spans = re.findall(r"^\| (\d\d):00–(\d\d):00 \|.*\| (\S+) \| (\S+) \|$", PAGE, re.M)
    hours = [(float(battery), float(grid)) for start, end, battery, grid in spans for _ in range(int(start), int(end))]
    battery_kw, grid_kw = zip(*hours, strict=True)
    assert list(result.schedule["battery_kw"]) == pytest.approx(battery_kw, abs=0.01)
    assert list(result.schedule["grid_kw"]) == pytest.approx(grid_kw, abs=0.01)

    figures = re.findall(r"\| `(\w+)` \| ([\d,.]+) \|$", PAGE, re.M)
    by_hand = {key: float(amount.replace(",", "")) for key, amount in figures}
    assert "net_after_wear" in by_hand
    assert {key: result.saving[key] for key in by_hand} == pytest.approx(by_hand, abs=HALF_A_CENT)


def test_a_second_worked_day_does_not_save_the_demand_charge_again(tmp_path):
    second_day = block("csv").partition("\n")[2].replace("2025-06-01", "2025-06-02")
    (by_hand,) = re.findall(r"two days together save (\d+\.\d+)", PAGE)
    result = solved(tmp_path, block("csv") + second_day)
    assert result.saving["net_after_wear"] == pytest.approx(float(by_hand), abs=HALF_A_CENT)
