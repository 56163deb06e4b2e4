from dataclasses import replace

import numpy as np
import pytest
from hypothesis import Phase, given, settings

from gridahead.optim.checker import check
from gridahead.optim.solvers.published.bids import Bids
from gridahead.optim.solvers.published.encoding import BitEncoding, Encoding
from tests.optim.sites import battery, hostile_problems, problem_of

QUICK = settings(derandomize=True, deadline=None, phases=[Phase.generate], database=None, max_examples=100)
DIESEL = {"name": "diesel", "min_kw": 4, "max_kw": 10, "price_per_kwh": 1}


def repaired(genes, inputs, **site):
    return Encoding(problem_of(inputs, **site)).schedule(np.array(genes, float))


def samples(encoding):
    """Genes at random, and at their bounds."""
    shares = np.random.default_rng(0).random((3, len(encoding.lower)))
    return encoding.lower + (encoding.upper - encoding.lower) * np.vstack([shares[:2], shares[2] > 0.3])


def tolerance(problem, cost):
    """A chord over a piece w kW wide lies at most a·w²/4 above the fuel curve, and may move w kW in each step."""
    pieces = [(unit.price_per_kw2h.sum(), (unit.max_kw - unit.min_kw) / 8) for unit in problem.units]
    chords = problem.step_hours * sum(a * width_kw**2 / 4 for a, width_kw in pieces)
    peaks = sum(peak.price_per_kw * width_kw for peak in problem.demand_charges for a, width_kw in pieces if a)
    return chords + peaks * problem.steps + 1e-4 * (abs(cost) + problem.price_scale * problem.power_scale_kw)


@QUICK
@given(hostile_problems())
def test_any_genes_become_a_valid_schedule_whose_compiled_cost_is_the_checkers(problem):
    encoding = Encoding(problem)
    for genes, cost in zip(samples(encoding), encoding.costs(samples(encoding)), strict=True):
        assert cost == pytest.approx(check(problem, encoding.schedule(genes)).total, abs=tolerance(problem, cost))


@settings(QUICK, max_examples=20)
@given(hostile_problems())
def test_the_compiled_cost_of_bids_is_their_plain_price(problem):
    problem = replace(problem, wind_kw=problem.solar_kw[::-1].copy(), demand_charges=())
    bids = Bids(*problem.price_scale * np.random.default_rng(1).uniform(0, 2, (3, problem.steps)))
    encoding = Encoding(problem, bids)
    schedule, cost = encoding.schedule(samples(encoding)[0]), encoding.costs(samples(encoding))[0]
    assert cost == pytest.approx(
        check(problem, schedule).total + bids.cost(problem, schedule), abs=tolerance(problem, cost)
    )


def test_power_is_clipped_to_the_soc_and_the_grid():
    site = {"battery": battery(soc_final=0), "grid": {"max_import_kw": 5, "max_export_kw": 0}}
    schedule = repaired([1, 1, -1, -1, -1], {"load_kw": [3, 0, 2, 9, 9]}, **site)
    assert schedule.battery_kw == pytest.approx([2, 3, -2, -4, -4])


def test_the_final_soc_is_restored_as_late_as_it_can_be():
    schedule = repaired([-1, 0, 0, 0], {"load_kw": [9] * 4}, battery=battery(max_charge_kw=3))
    assert schedule.battery_kw == pytest.approx([-5, 0, 2, 3])


def test_a_generator_keeps_its_minimum_times():
    unit = DIESEL | {"min_up": "3h", "min_down": "2h"}
    schedule = repaired([1, 0, 0, 0, 1, 1], {"load_kw": [9] * 6}, generators=[unit])
    assert schedule.generator_on["diesel"].tolist() == [1, 1, 1, 0, 0, 1]


def test_a_generators_minimum_goes_into_the_battery_if_there_is_room_and_else_it_stays_off():
    site = {"generators": [DIESEL], "grid": {"connected": False}}
    roomy = repaired([0, 0, 1, 1], {"load_kw": [2, 2]}, battery=battery(), **site)
    full = repaired([0, 0, 1, 1], {"load_kw": [2, 2]}, battery=battery(soc_initial=0.9), **site)
    assert (roomy.battery_kw, full.generator_on["diesel"].any()) == (pytest.approx([2, 2]), False)


def test_two_steps_of_an_interruptible_job_never_share_a_place():
    job = {"name": "car", "power_kw": 1, "duration": "3h", "from": "00:00", "to": "05:00", "interruptible": True}
    schedule = repaired([0.7, 0.7, 0.7], {"load_kw": [0] * 5}, shiftable_loads=[job])
    assert schedule.loads_on["car"].tolist() == [1, 0, 0, 1, 1]


def test_bits_give_a_signed_battery_power_and_a_start():
    job = {"name": "pump", "power_kw": 1, "duration": "1h", "from": "00:00", "to": "03:00"}
    code = BitEncoding(Encoding(problem_of({"load_kw": [0] * 3}, battery=battery(), shiftable_loads=[job])))
    bits = np.array([[bit == "1" for bit in "1111 0010 1000 10".replace(" ", "")]])
    assert code.genes(bits)[0] == pytest.approx([1, -2 / 7, 0, 2.5 / 4])
