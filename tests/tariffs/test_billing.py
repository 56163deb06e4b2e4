"""Bills of whole periods, worked out on paper, and what holds for any grid series."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

from gridahead.site.settings import Site
from gridahead.site.values import HOUR
from gridahead.tariffs.billing import Billing
from tests.optim.sites import any_charge

QUARTER = pd.date_range("2025-01-01", "2025-04-01", freq="h", tz="Europe/Berlin", inclusive="left")
YEARLY = {"price_per_kw": 100, "span": "year"}


def billing(tariff):
    site = Site.model_validate({"timezone": "Europe/Berlin", "step": "60min", "tariff": tariff})
    return Billing.of(site, pd.DataFrame(index=QUARTER), HOUR, {})


@pytest.mark.parametrize(
    ("tariff", "demand"),
    [
        ({"demand_charge": YEARLY | {"earlier_peaks_kw": {"2025-03": 50}}}, [1000, 0, 4000]),
        ({"changes": [{"from": "2025-03-01", "demand_charge": YEARLY}]}, [0, 0, 1000 * 306 / 365]),
        ({"demand_charge": YEARLY, "changes": [{"from": "2025-02-10", "import": 1}]}, [1000, 0, 0]),
    ],
)
def test_nothing_that_comes_later_in_a_year_changes_its_earlier_bills(tariff, demand):
    bills = billing(tariff).after(np.full(len(QUARTER), 10.0)).bills
    assert [bill.amount("demand") for bill in bills] == pytest.approx(demand)


@settings(derandomize=True, deadline=None, database=None, max_examples=30)
@given(st.integers(0, 2**32))
def test_a_bill_is_the_same_however_its_steps_are_counted_in(seed):
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    blocks = [pick({"up_to_kwh": 900}, {"up_to_kwh_per_day": 30}, {"up_to_kwh_per_kw": 90}) | {"price": 0.3}]
    rest = whole = billing(
        {"billing_day": pick(1, 14, 31), "import": {"blocks": [*blocks, {"price": 0.1}]}, "fixed_per_day": 1}
        | {"demand_charges": [any_charge(pick, 1, 1) for _ in range(2)], "minimum_per_month": pick(0, 900)}
        | pick({"export": 0.05}, {"net_metering": True})
    )
    grid_kw, added = rng.normal(np.repeat(rng.uniform(-3, 6, 3), 720)[: len(QUARTER)], 2), 0.0
    for part_kw in np.split(grid_kw, np.unique(rng.integers(1, len(grid_kw), 9))):
        added, rest = added + rest.cost(part_kw), rest.after(part_kw)
    totals = [bill.amount() for bill in whole.after(grid_kw).bills]
    assert [bill.amount() for bill in rest.bills] == pytest.approx(totals)
    assert added == pytest.approx(sum(totals))
