from concurrent.futures import ThreadPoolExecutor

import highspy
import pytest

from gridahead.optim.options import SolveOptions
from gridahead.optim.solvers.exact import solver
from gridahead.optim.solvers.exact.solver import lower_bound, solve
from tests.optim.sites import problem_of

JOB = {"name": "pump", "power_kw": 1, "duration": "2h", "from": "00:00", "to": "04:00"}
PROBLEM = problem_of({"load_kw": [0] * 4, "import_price": [1, 9, 2, 3]}, shiftable_loads=[JOB])


def theirs():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 2)
    highs.addVariable(lb=0, ub=1, obj=-1)
    return highs.run() == highspy.HighsStatus.kOk


def ours():
    return solve(PROBLEM, SolveOptions()).lower_bound == pytest.approx(2 + 3, abs=1e-3)


@pytest.mark.parametrize("callers", [(theirs, ours, theirs), (ours, theirs, ours)], ids=["theirs first", "ours first"])
def test_another_caller_may_use_highs_with_its_own_thread_count(callers):
    with ThreadPoolExecutor(1) as unused_thread:
        assert unused_thread.submit(lambda: [call() for call in callers]).result() == [True] * 3


@pytest.mark.parametrize("failing", ["run", "passModel"])
def test_a_failure_of_highs_is_not_blamed_on_the_time_limit(monkeypatch, caplog, failing):
    monkeypatch.setattr(highspy.Highs, failing, lambda *_: highspy.HighsStatus.kError)
    solution = solve(PROBLEM, SolveOptions())
    [warning] = solution.warnings
    assert ("HiGHS failed" in warning, "its limit" in warning) == (True, False)
    assert lower_bound(PROBLEM, solution.schedule, 60) is None
    assert "HiGHS failed" in caplog.text


def test_a_problem_too_large_to_prove_is_not_blamed_on_the_time_limit(monkeypatch):
    monkeypatch.setattr(solver, "MOST_ROWS_TO_BRANCH", 0)
    fan = {"name": "fan", "power_kw": 2, "from": "0:00", "to": "2:00", "penalty": 70}
    half_served = problem_of(
        {"load_kw": [0, 0], "import_price": [1, 1]}, sheddable_loads=[fan], grid={"max_import_kw": 1}
    )
    [warning] = solve(half_served, SolveOptions()).warnings
    assert ("too large" in warning, "its limit" in warning) == (True, False)
