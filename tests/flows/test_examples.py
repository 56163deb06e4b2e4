import re
from pathlib import Path

import pandas as pd
import pytest
import yaml

import gridahead
from gridahead.cli.main import main
from gridahead.optim.solvers.catalogue import PUBLISHED
from gridahead.optim.solvers.settings import default_settings
from gridahead.studies.examples.homes import ten_homes_files


def test_the_campus_saves_less_after_wear_and_most_with_the_default_solver(tmp_path):
    table = gridahead.run_example("campus", out=tmp_path, evaluations=2000).table
    assert (table["saving_after_wear"] < table["saving_before_wear"]).all()
    assert table["solver"][table.groupby("case")["saving_after_wear"].idxmax()].tolist() == ["ga", "ga"]


def test_the_homes_measure_each_swarm_against_self_consumption_at_three_sizes(tmp_path):
    table = gridahead.run_example("homes", out=tmp_path, evaluations=3000).table
    savings = table.pivot_table("saving", "case", "solver")
    assert savings.shape == (3, 6)
    assert (savings.pop("self-consumption") == 0).all()
    assert (savings["ga"] > 0.1).all()
    assert savings.le(savings["ga"] + 1e-6, axis=0).all(axis=None)


def test_the_ten_homes_are_flatter_in_two_stages_and_cheaper_at_once_and_edits_are_kept(tmp_path):
    for name in ("grid/site.yaml", "islanded/site.yaml"):
        site = yaml.safe_load(ten_homes_files()[name])
        assert len(site["shiftable_loads"]) == 80
        (tmp_path / name).parent.mkdir()
        as_one = [load | {"power_kw": 10 * load["power_kw"]} for load in site["shiftable_loads"][:8]]
        (tmp_path / name).write_text(yaml.safe_dump(site | {"shiftable_loads": as_one}))
    result = gridahead.run_example("ten-homes", out=tmp_path, evaluations=300)
    exact = result.table[result.table["solver"] == "exact"]
    assert (exact["two_stage_peak_to_average"] < exact["at_once_peak_to_average"]).all()
    assert (exact["gain"] > 0).tolist() == [True, True]
    assert (result.table.groupby("case")["at_once_cost"].min() == exact["at_once_cost"].to_numpy()[::-1]).all()
    assert sum("is used as it is" in warning for warning in result.warnings) == 2


@pytest.mark.parametrize(("name", "demand_kwh"), [("island-6", 37_366), ("island-10", 98_915)])
def test_an_island_serves_as_much_as_the_papers_day(tmp_path, monkeypatch, capsys, name, demand_kwh):
    monkeypatch.chdir(tmp_path)
    assert main(["example", name, "--evaluations", "20"]) == 0
    schedule = pd.read_csv(f"example-{name}/schedule.csv")
    assert schedule.filter(like="unit_").sum(axis=None) - schedule["loss_kw"].sum() == pytest.approx(demand_kwh, abs=12)
    assert "made up" in capsys.readouterr().out


def test_the_manual_gives_every_setting_of_the_published_solvers_with_its_default():
    manual = (Path(__file__).parents[2] / "docs" / "reference" / "solvers.md").read_text(encoding="utf-8")
    for solver in PUBLISHED:
        for name, default in default_settings(solver).items():
            shown = default if isinstance(default, str) else f"{default:g}"
            assert re.search(rf"`{name}` {re.escape(shown)}\b", manual), (solver, name)
