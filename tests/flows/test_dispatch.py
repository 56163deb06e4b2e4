import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings, strategies as st

import gridahead
from gridahead.cli.main import main
from gridahead.optim.solvers.island.system import Hour, System, WeightedHour, best_shares

UNITS = "unit,kind,max_kw,a,b,c,k1,k2\nnear,chp,1000,10,20,1,0.0001,0\nfar,wind,1000,30,10,2,0,0.0003\n"
DEMAND = "hour,demand_kw,far_kw\n1,800,1000\n2,500.5,100\n"


@pytest.fixture
def dispatched(tmp_path):
    def run(units=UNITS, demand=DEMAND, encoding="utf-8", **options):
        (tmp_path / "units.csv").write_text(units, encoding)
        (tmp_path / "demand.csv").write_text(demand, encoding)
        options = {"solvers": ["exact"], "points": 2, "out": tmp_path / "out"} | options
        return gridahead.dispatch(tmp_path / "units.csv", tmp_path / "demand.csv", **options)

    return run


def outputs_kw(result, hour=0):
    return result.schedule.filter(like="unit_").to_numpy()[hour]


def test_without_loss_the_marginal_costs_are_equal(dispatched):
    # 20·P + 20 = 60·Q + 10 and P + Q = 0.8 MW
    result = dispatched(UNITS.replace("0.0001", "0").replace("0.0003", "0"))
    assert outputs_kw(result) == pytest.approx([475, 325], abs=0.01)
    assert result.schedule["cost"].iloc[0] == pytest.approx(10 * 0.475**2 + 20 * 0.475 + 30 * 0.325**2 + 10 * 0.325 + 3)


def test_with_loss_the_marginal_costs_of_a_delivered_kwh_are_equal(dispatched):
    # At 40 for each MWh delivered, 2·a·P + b = 40·(1 − 2·k·P), with k per MW.
    near_kw, far_kw = 1000 * (40 - 20) / (20 + 80 * 0.1), 1000 * (40 - 10) / (60 + 80 * 0.3)
    demand_kw = near_kw + far_kw - 1e-4 * near_kw**2 - 3e-4 * far_kw**2
    assert outputs_kw(dispatched(demand=f"demand_kw\n{demand_kw}\n")) == pytest.approx([near_kw, far_kw], abs=0.01)


def test_the_least_loss_shares_the_output_inversely_to_the_coefficients(dispatched):
    result = dispatched(demand=f"demand_kw\n{800 - 36 - 12}\n", loss_weight=1)
    assert outputs_kw(result) == pytest.approx([600, 200], abs=0.01)


def test_every_solver_balances_every_hour_and_comes_near_the_exact_front(dispatched):
    result = dispatched(solvers=None, points=3, evaluations=400)
    every = pd.read_csv(result.folder / "schedules.csv")
    near_kw, far_kw = every["unit_near_kw"], every["unit_far_kw"]
    assert (near_kw + far_kw - 1e-4 * near_kw**2 - 3e-4 * far_kw**2 - every["demand_kw"]).abs().max() < 0.01
    assert (len(every), far_kw[every["hour"] == 2].max() <= 100) == (5 * 3 * 2, True)
    assert result.front["gap"].between(-1e-6, 0.01).all()
    exact = result.front[result.front["solver"] == "exact"]
    assert (np.diff(exact["cost"]) > 0).all()
    assert (np.diff(exact["loss_kwh"]) < 0).all()


def test_an_hour_that_cannot_be_served_is_named(dispatched, tmp_path, capsys):
    result = dispatched(demand="time,load_kw,far\n17:00,0,0\n18:00,950,0\n19:00,900,0\n")
    assert result.unserved_hours == ["18:00"]
    assert result.schedule["unserved_kw"].tolist() == pytest.approx([0, 50, 0])
    words = ["dispatch", tmp_path / "units.csv", tmp_path / "demand.csv", "--out", tmp_path / "o", "--solver", "exact"]
    assert main(list(map(str, words))) == 0
    assert "hour 18:00 lacks 50 kW" in capsys.readouterr().err


def test_a_unit_is_not_run_past_where_its_line_loses_all_that_it_adds(dispatched):
    result = dispatched(UNITS.replace("0.0003", "0.001"), "demand_kw,near_kw\n300,0\n")
    assert [*outputs_kw(result), *result.schedule["unserved_kw"]] == pytest.approx([0, 500, 50], abs=0.01)


@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(st.integers(0, 2**32), st.integers(1, 12), st.sampled_from([0.01, 1, 1000]), st.floats(0.001, 0.999))
@example(seed=384, units=12, scale=1, demand_share=0.0625)
def test_no_balanced_dispatch_beats_the_exact_one(seed, units, scale, demand_share):
    rng = np.random.default_rng(seed)
    lines = rng.normal(size=(units, units)) * rng.choice([0, 1e-3, 1e-2])
    a, b = rng.uniform(0, 50, (2, units)) * rng.choice([0, 1, 1], (2, units))
    system = System(tuple(map(str, range(units))), a, b, a, lines @ lines.T / scale)
    available_kw = scale * rng.uniform(1, 900, units) * np.append(1, rng.choice([0, 1, 1], units - 1))
    hour = Hour(system, demand_share * system.delivered_kw(Hour(system, 0, available_kw).fullest_kw), available_kw)
    space = WeightedHour(hour, 1, rng.choice([0, 0.1]))
    best = best_shares(space)
    power_kw = hour.balanced_kw(np.vstack([best, np.clip(best + rng.normal(0, 0.1, (200, units)) ** 3, 0, 1)]))
    assert system.delivered_kw(power_kw) == pytest.approx(hour.demand_kw, abs=1e-3)
    assert space.objective(power_kw[0]) <= space.objective(power_kw).min() * (1 + 1e-6) + 1e-9


def test_files_as_a_spreadsheet_saves_them_give_the_same_schedule(dispatched):
    def saved(text):
        return f"My island\r\n\r\n{text.upper().replace(',', ';').replace('.', ',')};;\n"

    assert dispatched(saved(UNITS), saved(DEMAND), "utf-16").schedule.to_numpy() == pytest.approx(
        dispatched().schedule.values
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"demand": DEMAND.replace("far_kw", "fra_kw")}, "Did you mean far_kw"),
        ({"demand": DEMAND.replace("800", "")}, "line 2: demand_kw is empty"),
        ({"demand": "time,demand_kw\n10:00,1\n10:15,1\n"}, "line 3: .* Give a row an hour"),
        ({"demand": "demand_kw\n" + "1\n" * 800}, "limit of 745 rows"),
        ({"units": UNITS.replace("far", "near")}, "line 3: .* a name of its own"),
        ({"units": UNITS.replace("k2", "x")}, "needs the loss columns k1 to k2"),
        ({"units": UNITS.replace("0.0001,0", "0.0001,1")}, "not positive semidefinite"),
        ({"solvers": ["bat"]}, "cannot dispatch"),
        ({"loss_weight": 2}, "--loss-weight"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(dispatched, tmp_path, change, message):
    with pytest.raises(gridahead.InputError, match=message):
        dispatched(**change)
    assert not (tmp_path / "out").exists()
