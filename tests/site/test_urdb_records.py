"""Real records, against the bills of a separate calculator. They are not part of the repository."""

import json
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
import pytest

from gridahead.tariffs.bill import PARTS
from gridahead.tariffs.billing import Billing

SHARED = Path(__file__).parents[3] / "shared" / "data" / "tariffs"
COINCIDENT = ("leavenworth-large", "peco-gs-ht")
pytestmark = pytest.mark.skipif(not SHARED.is_dir(), reason="the real records are not here")


def settings(slug):
    return f"timezone: Etc/GMT+5\ntariff: {{urdb: {json.dumps(str(SHARED / f'{slug}.json'))}}}"


@pytest.mark.parametrize("slug", sorted({file.stem for file in SHARED.glob("*.json")} - set(COINCIDENT)))
def test_every_part_of_every_month_is_right_to_the_cent(slug, read):
    expected = pd.read_csv(SHARED / "expected.csv", index_col="slug").loc[slug]
    load = pd.read_csv(SHARED / "load_2018.csv")
    given = pd.DataFrame(index=pd.DatetimeIndex(load["time"]).tz_localize("Etc/GMT+5"))
    billing = Billing.of(read(settings(slug)), given, timedelta(minutes=15), {})
    bills = billing.after(load["load_kw"].to_numpy() * expected["scale"].iloc[0]).bills
    for part in PARTS:
        assert [bill.amount(part) for bill in bills] == pytest.approx(expected[part].tolist(), abs=0.01), part
    assert [bill.amount() for bill in bills] == pytest.approx(expected["total"].tolist(), abs=0.01)


@pytest.mark.parametrize("slug", COINCIDENT)
def test_a_coincident_charge_is_named_in_a_warning(slug, read):
    (warning,) = read(settings(slug)).tariff.warnings(date(2018, 1, 1), date(2018, 12, 31))
    assert "coincident demand charge" in warning
