"""A broken or contradictory tariff gets one message, with the key and the cause."""

from datetime import date

import pytest

from gridahead.common.errors import InputError
from gridahead.site.loading import load_site


@pytest.mark.parametrize(
    ("tariff", "key", "cause"),
    [
        ("billing_day: 32", "billing_day", "31"),
        ("billing_day: first", "billing_day", "not a whole number"),
        ("demand_charge: {price_per_kw: 1}, demand_charges: [{price_per_kw: 1}]", "demand_charge", "given too"),
        ("demand_charges: [{name: a, price_per_kw: 1}, {name: a, price_per_kw: 2}]", "demand_charges", "used twice"),
        ("demand_charges: [{name: a}]", "demand_charges", "give either `price_per_kw`"),
        ("demand_charges: [{price_per_kw: 1, steps: [{price: 2}]}]", "demand_charges.steps", "give either"),
        ("demand_charge: {steps: [{up_to_kw: 5, price: 2}]}", "demand_charge.steps", "leave out its limit"),
        ("demand_charge: {steps: [{price: 2}, {price: 3}]}", "demand_charge.steps", "needs a limit"),
        ("demand_charge: {steps: [{up_to_kw: 5, price: 2}, {price: 1}]}", "demand_charge.steps", "whole amount"),
        (
            "demand_charge: {tiers: [{up_to_kw: 5, price: 2}, {up_to_kw: 4, price: 2}, {price: 1}]}",
            "demand_charge.tiers",
            "must rise",
        ),
        ("demand_charge: {price_per_kw: 1, ratchet: {share: 50}}", "demand_charge.ratchet", "Write 0.5 or 50%"),
        ("demand_charge: {price_per_kw: 1, span: year, ratchet: {share: 1}}", "demand_charge.ratchet", "year's peak"),
        ("demand_charge: {price_per_kw: 1, top_days: 3, ratchet: {share: 1}}", "demand_charge.ratchet", "top_days"),
        ("demand_charge: {price_per_kw: 1, span: week}", "demand_charge.span", "not known"),
        ("demand_charge: {price_per_kw: 1, earlier_peaks_kw: {july: 3}}", "earlier_peaks_kw.july", "like 2024-07"),
        ("demand_charges: [{price_per_kw: 1, days: holiday}]", "demand_charges", "`country`"),
        ("import: {price: 1, blocks: [{price: 1}]}", "import", "either `price` or `blocks`"),
        ("import: {blocks: [{up_to_kwh: 5, up_to_kwh_per_kw: 5, price: 1}, {price: 1}]}", "import", "one limit"),
        ("import: {scale: 2, min: 3, max: 1}", "import.max", "under `min`"),
        ("import: {scale: 2, taxes: 5%}", "import.taxes", 'Did you mean "tax"'),
        ("import: {add: [{from: 6am, to: 10pm, price: 1}]}", "import.add", "no period covers"),
        ("net_metering: true, export: 0.1", "export", "`net_metering` credits export"),
        ("changes: [{from: 2025-07-01}, {from: 2025-01-01}]", "changes.from", "by date"),
        (
            "demand_charge: {price_per_kw: 1, span: year}, changes: [{from: 2025-07-01, demand_charges: []}]",
            "changes",
            "only on 1 January",
        ),
        ("import: [{from: 0:00, to: 5:59, price: 1}, {from: 6:00, to: 0:00, price: 2}]", "import", "covers 05:59"),
        ("import: {blocks: [{up_to_kwh: 5, price: 2}]}", "import", "of the blocks, the last covers all the rest"),
        ("demand_charge: {price_per_kw: 1, ratchet: 80}", "demand_charge.ratchet", "Write 0.8 or 80%"),
        ("changes: [{from: July}]", "changes.from", "not a date"),
        ("changes: [{from: 2025-07-01, import: [{months: jan, price: 1}]}]", "changes.import", "no period covers"),
    ],
)
def test_the_message_names_the_key_and_the_cause(tmp_path, tariff, key, cause):
    (tmp_path / "site.yaml").write_text(f"timezone: UTC\ntariff: {{{tariff}}}\n")
    with pytest.raises(InputError) as refusal:
        load_site(tmp_path)
    place, _, message = str(refusal.value).partition("line 2: tariff.")[2].partition(": ")
    assert key in place
    assert cause in message


def unit_warnings(read, tariff):
    return read(f"tariff: {tariff}").tariff.warnings(date(2025, 1, 1), date(2025, 1, 1))


@pytest.mark.parametrize(
    ("tariff", "words"),
    [
        (
            "{import: [{from: 5pm, to: 9pm, price: 32}, {price: 0.2}]}",
            "32 in tariff.import (period 1, 17:00-21:00) is 160",
        ),
        ("{import: [{from: 1am, to: 5am, price: 9, name: night}, {price: 0.3}]}", '"night"'),
        ("{import: {blocks: [{up_to_kwh: 9, price: 0.2}, {price: 25}]}}", "write 0.25"),
        ("{import: 0.3, export: 8}", "8 in tariff.export"),
        ("{import: 0.3, changes: [{from: 2024-01-01, import: 33}]}", "33 in tariff.changes.import"),
    ],
)
def test_a_price_in_cents_among_dollars_is_named(read, tariff, words):
    (warning,) = unit_warnings(read, tariff)
    assert words in warning


@pytest.mark.parametrize(
    ("peak", "rest", "export"),
    [(6, 0.3, 0.01), (70, 13, 0.5), (1444, 1035, 0), (45, 0, 0), (45, -1, 0), (0.4, 0.004, 0.1), (1444, 0.01, 0)],
)
def test_critical_peaks_large_currencies_and_free_hours_are_not_taken_for_cents(read, peak, rest, export):
    periods = f"[{{from: 5pm, to: 9pm, price: {peak}}}, {{price: {rest}}}]"
    assert unit_warnings(read, f"{{import: {periods}, export: {export}}}") == []


@pytest.mark.parametrize(("currency", "count"), [("EUR", 1), ("LKR", 0), ("", 0)])
def test_a_whole_tariff_in_cents_is_named_where_the_currency_shows_it(read, currency, count):
    warnings = read("timezone: UTC\ntariff: {import: 30}").tariff.warnings(date.min, date.max, currency)
    assert sum("write 0.3" in warning for warning in warnings) == count
