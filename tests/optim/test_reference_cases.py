import importlib.util
import json
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import gridahead

SHARED = Path(__file__).parents[3] / "shared"


@pytest.fixture(scope="module")
def referee():
    spec = importlib.util.spec_from_file_location("referee", SHARED / "tools" / "referee.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.mark.parametrize("case", sorted(SHARED.glob("cases/*")), ids=lambda case: case.name)
def test_the_referee_passes_the_schedule_at_our_price_and_near_the_best_known(case, referee, tmp_path):
    plan = gridahead.solve(case, case / "inputs.csv", out=tmp_path)
    costs, faults = referee.judge(referee.Case.read(case), pd.read_csv(tmp_path / "schedule.csv"))
    best_cost = json.loads((case / "reference.json").read_text())["best_cost"]
    assert faults == []
    assert plan.cost == pytest.approx(costs | {"events": 0}, rel=1e-5, abs=1e-3)
    assert costs["total"] <= best_cost + 0.003 * abs(best_cost)


@pytest.mark.parametrize("case", sorted(SHARED.glob("equipment-cases/*")), ids=lambda case: case.name)
def test_the_equipment_referee_agrees_with_our_cost_which_is_the_best_known(case, tmp_path):
    plan = gridahead.solve(case, case / "inputs.csv", out=tmp_path)
    command = [sys.executable, "-B", SHARED / "tools" / "equipment_referee.py", case, tmp_path / "schedule.csv"]
    cost = float(re.findall(r"-?\d+\.\d+", subprocess.check_output(command, text=True))[-1])
    assert plan.cost["total"] == pytest.approx(cost, rel=1e-3)
    assert plan.cost["total"] == pytest.approx(json.loads((case / "reference.json").read_text())["best_cost"], rel=1e-3)
