from dataclasses import replace

import numpy as np
import pytest

from gridahead.optim.checker import broken_rules, check
from gridahead.optim.schedule import Schedule
from tests.optim.sites import battery, problem_of

PROBLEM = problem_of(
    {"load_kw": [4] * 4, "solar_kw": [0, 9, 0, 0], "import_price": [1, 1, 2, 2], "export_price": [0.5] * 4},
    grid={"max_import_kw": 8, "max_export_kw": 2},
    tariff={"demand_charge": {"price_per_kw": 10, "peak_so_far_kw": 5}},
    battery=battery(soc_min=0.3, soc_max=0.8, wear={"model": "throughput", "price_per_kwh": 0.1}),
    shiftable_loads=[{"name": "pump", "power_kw": 2, "duration": "2h", "from": "00:00", "to": "03:00"}],
    sheddable_loads=[{"name": "fan", "power_kw": 1, "from": "02:00", "to": "04:00", "penalty": 7}],
    generators=[{"name": "unit", "min_kw": 2, "max_kw": 3, "price_per_kwh": 1, "start_cost": 5, "min_up": "2h"}],
)


def bits(text):
    return np.array([digit == "1" for digit in text])


VALID = Schedule(
    store_kw={"battery": np.array([0.0, 1, -1, 0])},
    grid_kw=np.array([6.0, -2, 1, 2]),
    curtailed_kw=np.zeros(4),
    unserved_kw=np.zeros(4),
    loads_on={"pump": bits("1100"), "fan": bits("0000")},
    generator_kw={"unit": np.array([0.0, 0, 2, 2])},
    generator_on={"unit": bits("0011")},
)


def test_a_valid_schedule_is_priced_part_by_part():
    parts = {"energy": 6 - 1 + 2 + 4, "demand": 10, "wear": 0.1, "shed": 7, "generation": 4 + 5, "events": 0}
    assert check(PROBLEM, VALID).as_dict() == pytest.approx(parts | {"unserved": 0, "shortfall": 0, "total": 37.1})


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"grid_kw": np.array([6, -2, 1, np.nan])}, "power does not balance"),
        ({"grid_kw": np.array([9, -2, 1, 2])}, "import passes its limit"),
        ({"grid_kw": np.array([6, -3, 1, 2])}, "export passes its limit"),
        ({"curtailed_kw": np.array([1, 0, 0, 0])}, "curtailment is out of range"),
        ({"unserved_kw": np.array([-1, 0, 0, 0])}, "unserved load is out of range"),
        ({"store_kw": {"battery": np.array([6, 0, 0, 0])}}, "charges too fast"),
        ({"store_kw": {"battery": np.array([-6, 0, 0, 0])}}, "discharges too fast"),
        ({"store_kw": {"battery": np.array([4, 0, 0, 0])}}, "above soc_max"),
        ({"store_kw": {"battery": np.array([-3, 0, 0, 0])}}, "below soc_min"),
        ({"loads_on": VALID.loads_on | {"pump": bits("1000")}}, "does not run for its duration"),
        ({"loads_on": VALID.loads_on | {"pump": bits("1010")}}, "is interrupted"),
        ({"loads_on": VALID.loads_on | {"pump": bits("1101")}}, "outside its window"),
        ({"loads_on": VALID.loads_on | {"fan": bits("0010")}}, "only a part of its window"),
        ({"generator_kw": {"unit": np.array([0, 0, 1, 2])}}, "below its minimum"),
        ({"generator_kw": {"unit": np.array([1, 0, 2, 2])}}, "above its maximum"),
        ({"generator_on": {"unit": bits("0010")}}, "switches too soon"),
    ],
)
def test_each_broken_rule_is_named(change, fault):
    assert any(fault in found for found in broken_rules(PROBLEM, replace(VALID, **change)))
