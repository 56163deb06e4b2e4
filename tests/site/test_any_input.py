"""Whatever site.yaml or a URDB record holds, it gives finite prices and bills, or a short InputError.

For a longer search, set GRIDAHEAD_FUZZ_FACTOR to a number such as 100.
"""

import copy
import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from hypothesis import HealthCheck, given, settings, strategies as st
from pydantic import TypeAdapter, ValidationError

from gridahead.common.errors import InputError
from gridahead.optim.builder import InitialState, build_problem
from gridahead.site import values
from gridahead.site.clock import day_steps
from gridahead.site.periods import Months
from gridahead.tariffs.billing import Billing

RICH_TEXT = Path(__file__).with_name("rich_site.yaml").read_text(encoding="utf-8")
RICH = yaml.load(RICH_TEXT, yaml.BaseLoader)
AFTERNOONS = [[0] * 12 + [1] * 6 + [0] * 6 for _ in range(12)]
RECORD = {
    "energyratestructure": [
        [{"rate": 0.1, "adj": 0.01, "max": 90, "unit": "kWh/kW", "sell": 0.03}, {"rate": 0.08}],
        [{"rate": 0.3, "max": 20, "unit": "kWh daily"}, {"rate": 0.4}],
    ],
    "demandratestructure": [[{"rate": 0}], [{"rate": 4, "max": 5}, {"rate": 6}]],
    "flatdemandstructure": [[{"rate": 9}]],
    "flatdemandmonths": [0] * 12,
    "fueladjustmentsmonthly": [0.01] * 12,
    "demandratchetpercentage": [0.5] * 12,
    "lookbackmonths": [True] * 12,
    **{f"{kind}{days}schedule": AFTERNOONS for kind in ("energy", "demand") for days in ("weekday", "weekend")},
    "demandwindow": 30,
    "flatdemandunit": "hp",
    "lookbackpercent": 0.8,
    "lookbackrange": 6,
    "dgrules": "Net Billing",
    "fixedchargefirstmeter": 1,
    "fixedchargeunits": "$/day",
    "mincharge": 50,
    "minchargeunits": "$/month",
}
NUMBERS = [0, -1, 1, 0.5, 7, 31, 1e-9, 5e-324, 1e9, 1e12, -1e12, 1e308, 10**400, float("nan"), float("inf")]
WORDS = [
    *("", " ", "true", "²", "٣", "\0", "~x\0", "{x}", "x" * 5000, "1e-320%", "nan%", "24:00", "0:01", "999999d", "1s"),
    *("0001-01-01", "9999-12-31", "2025-01-14", "1000-01", "2200-12-31T24:00-23:59", "1970-01-01T00:00+23:59"),
    *("holiday", "feb", "year", "Pacific/Kiritimati", "Australia/Lord_Howe", "Factory", "localtime", "IN", "kWh/kW"),
]
ODD = st.sampled_from(NUMBERS) | st.sampled_from([*WORDS, None, [], {}, [[]], [None], {"": 1}])
SCRAPS = st.sampled_from([*":,-[]{}&*!|>?#\"'%\n\t\0", ": ", "&a ", "*a", "<<: ", "[" * 30, "\n---\n", '"\\ud800"', ""])


def fuzz(examples):
    return settings(
        max_examples=examples * int(os.environ.get("GRIDAHEAD_FUZZ_FACTOR", "1")),
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


def places(tree):
    """Each value's container and key. Of a long list, only the first item."""
    keys = tree if isinstance(tree, dict) else range(len(tree) if len(tree) < 12 else 1)
    for key in keys:
        yield tree, key
        if isinstance(tree[key], dict | list):
            yield from places(tree[key])


@st.composite
def mutations(draw, original):
    """Values are changed, dropped or moved. One that is used twice is written with an anchor and an alias."""
    tree = copy.deepcopy(original)
    everywhere = list(places(tree))
    somewhere = st.sampled_from(range(len(everywhere))).map(everywhere.__getitem__)
    for _ in range(draw(st.integers(1, 3))):
        (parent, key), (donor, donor_key) = draw(somewhere), draw(somewhere)
        kind = draw(st.sampled_from(["odd", "odd", "odd", "drop", "alias", "key"]))
        if kind == "key" and isinstance(parent, dict) and isinstance(donor, dict):
            key = donor_key
        parent[key] = copy.deepcopy(draw(ODD)) if kind == "odd" else None if kind == "drop" else donor[donor_key]
    return tree


def check(read, content):
    """Price two days and bill them. Whether the content was accepted."""
    try:
        site = read(content)
        times = day_steps(site, pd.Timestamp("2025-01-14").date(), 2)
        inputs = pd.DataFrame({"load_kw": 8.0, "import_price": 0.1, "temperature": 5.0}, times)
        problem = build_problem(site, inputs, InitialState())
        bills = Billing.of(site, inputs[["import_price"]], site.step, {}).after(np.linspace(-9, 20, len(times))).bills
    except InputError as error:
        assert len(str(error).encode()) < 1000  # noqa: PT017 (either outcome is right)
        return False
    assert np.isfinite([*problem.import_price, *problem.export_price, *(bill.amount() for bill in bills)]).all()
    return True


def check_record(read, folder, text):
    (folder / "rate.json").write_bytes(text.encode())
    return check(read, "tariff: {urdb: rate.json}")


def test_the_inputs_that_are_mutated_are_valid(read, tmp_path):
    assert check(read, RICH_TEXT)
    assert check_record(read, tmp_path, json.dumps(RECORD))


def test_a_demand_price_of_billions_does_not_overflow(read):
    assert check(read, "tariff: {import: 1444, demand_charge: {price_per_kw: 2e9}}")


@fuzz(40)
@given(mutations(RICH))
def test_a_site_with_odd_values(read, tree):
    check(read, yaml.dump(tree, Dumper=getattr(yaml, "CSafeDumper", yaml.SafeDumper), encoding="utf-8"))


@fuzz(30)
@given(st.sampled_from(range(len(RICH_TEXT))), st.integers(0, 12), SCRAPS, st.sampled_from(["utf-8", "cp1252"]))
def test_a_site_with_damaged_text(read, position, removed, scrap, encoding):
    check(read, (RICH_TEXT[:position] + scrap + RICH_TEXT[position + removed :]).encode(encoding))


@fuzz(60)
@given(st.binary(max_size=40) | st.lists(SCRAPS | st.text(max_size=3)).map("".join))
def test_any_bytes_or_text(read, content):
    check(read, content)


@fuzz(40)
@given(mutations(RECORD))
def test_a_record_with_odd_values(read, tmp_path, record):
    try:
        text = json.dumps(record)
    except ValueError:  # it holds itself, which JSON cannot
        text = "[" * 100_000
    check_record(read, tmp_path, text)


KINDS = [values.ClockTime, values.Duration, values.Fraction, values.Moment, values.Day, values.Month, Months]
PARSERS = [TypeAdapter(kind) for kind in KINDS]
PIECES = st.sampled_from([*"0129:.-+% Tdhmsz,e²٣", "24:00", "pm", "min", "999999", "2024-02-29", "nan", "inf", "jan"])


@fuzz(150)
@given(st.lists(PIECES, max_size=6).map("".join) | ODD)
def test_a_value_is_read_or_refused_in_words_of_our_own(typed):
    for parser in PARSERS:
        try:
            parser.validate_python(typed)
        except ValidationError as error:
            cause = error.errors()[0].get("ctx", {}).get("error")
            assert not isinstance(cause, ValueError) or str(cause).endswith((".", "?"))
