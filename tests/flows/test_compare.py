import json

import pandas as pd
import pytest

import gridahead
from gridahead.cli.main import main
from gridahead.models.tracking import connect


@pytest.fixture
def case(tmp_path):
    """Four hours at 5 kW, cheap and dear by turns: 40 as usual, and 20 with the battery."""
    (tmp_path / "site.yaml").write_text(
        "name: <b>mill</b>\ntimezone: UTC\nbattery: {capacity_kwh: 5, max_charge_kw: 5, max_discharge_kw: 5,\n"
        "  soc_initial: 0, charge_efficiency: 1, discharge_efficiency: 1}\n"
    )
    rows = "".join(f"2025-01-01T0{hour}:00Z,5,{1 + 2 * (hour % 2)}\n" for hour in range(4))
    (tmp_path / "in.csv").write_text(f"time,load_kw,import_price\n{rows}")
    return tmp_path


def test_compare_prints_writes_and_logs_each_solver_at_an_equal_budget(case, capsys):
    words = f"compare {case} {case}/in.csv --out {case}/out --solver ga,pso --solver self-consumption --seeds 2"
    assert (
        main([*words.split(), "--evaluations", "60", "--set", "population=10", "--set", "pso.inertia=0,falling"]) == 0
    )

    table = pd.read_csv(case / "out" / "comparison.csv", index_col=0)
    runs = pd.read_csv(case / "out" / "runs.csv", index_col=0)
    assert table.loc["ga", ["cost", "gap", "runs"]].tolist() == pytest.approx([20, 0, 2], abs=1e-3)
    assert table.loc["self-consumption", ["cost", "gap", "runs"]].tolist() == pytest.approx([40, 1, 1], abs=1e-3)
    one, other = runs.loc["pso inertia=0", "cost"]
    expected = [(one + other) / 2, abs(one - other) / 2**0.5, 60]
    assert table.loc["pso inertia=0", ["cost", "spread", "evaluations"]].tolist() == pytest.approx(expected)
    assert "pso inertia=falling" in capsys.readouterr().out
    page = (case / "out" / "report.html").read_text(encoding="utf-8")
    assert ("Convergence" in page, "<b>mill" in page) == (True, False)

    client = connect(case)
    logged = {
        run.info.run_name: run for run in client.search_runs([client.get_experiment_by_name("gridahead").experiment_id])
    }
    child = logged["pso inertia=0, seed 1"]
    assert (len(logged), child.data.params["population"], child.data.metrics["cost"]) == (8, "10", pytest.approx(other))
    assert child.data.tags["mlflow.parentRunId"] == logged["compare"].info.run_id
    assert max(point.step for point in client.get_metric_history(child.info.run_id, "best_cost")) == 60


def test_a_run_dearer_than_the_usual_day_stands_and_a_failure_to_log_loses_nothing(case):
    (case / "mlruns").write_text("not a folder")
    result = gridahead.compare(case, case / "in.csv", out=case / "out", solvers=["bat"], seeds=12, evaluations=1)
    assert result.table["worst"]["bat"] > result.usual_cost == pytest.approx(40)
    assert ("not logged to MLflow" in result.warnings[-1], result.report.exists()) == (True, True)


def test_solve_takes_a_published_solver_and_its_settings(case):
    words = f"solve {case} {case}/in.csv --out {case}/out --solver ga-classic --set population=200 --set crossover=I"
    assert main(words.split()) == 0
    plan = json.loads((case / "out" / "plan.json").read_text())
    assert (plan["solver"], plan["cost"]["total"]) == ("ga-classic", pytest.approx(20))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--solver pos", 'Did you mean "pso"'),
        ("--set population", "Write it like population=200"),
        ("--solver bat --set inertia=0", "no setting of bat"),
        ("--solver bat --set pso.inertia=0", "not among the solvers"),
        ("--seeds 0", "--seeds"),
        ("--evaluations 0", "--evaluations"),
        ("--flatten-under -1", "--flatten-under"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(case, capsys, words, message):
    assert main(f"compare {case} {case}/in.csv --out {case}/out {words}".split()) == 2
    assert message in capsys.readouterr().err
    assert not (case / "out").exists()
