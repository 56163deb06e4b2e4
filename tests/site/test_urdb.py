"""Small records, with bills that are worked out on paper. January 2024 has 744 hours, and 23 weekdays."""

import json
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings, strategies as st

from gridahead import InputError
from gridahead.site.periods import first_covering
from gridahead.tariffs.billing import Billing

FLAT = {"energyratestructure": [[{"rate": 0.1}]]}
ALWAYS = [[0] * 24] * 12
AFTERNOONS = [[0] * 12 + [1] * 6 + [0] * 6] * 12
TWO_RATES = {
    "energyratestructure": [[{"rate": 0.08, "adj": 0.02}], [{"adj": 0.3}]],
    "energyweekdayschedule": AFTERNOONS,
    "energyweekendschedule": ALWAYS,
}
DEMAND = FLAT | {"flatdemandstructure": [[{"rate": 10}]]}
SITE = "timezone: UTC\ntariff:\n  urdb: rate.json\n"


@pytest.fixture
def site_on(tmp_path, read):
    def site_on(record, beside=""):
        (tmp_path / "rate.json").write_bytes(record if isinstance(record, bytes) else json.dumps(record).encode())
        return read(f"{SITE}  {beside}")

    return site_on


def bills(site, kw=10.0, at=None, months=1):
    """At a steady power from January 2024, but for the quarter hours in `at`."""
    times = pd.date_range("2024-01", f"2024-{months + 1:02d}", freq="15min", tz="UTC", inclusive="left")
    grid_kw = pd.Series(kw, times, float)
    for time, value in (at or {}).items():
        grid_kw[pd.Timestamp(f"2024-{time}", tz="UTC")] = value
    return Billing.of(site, pd.DataFrame(index=times), timedelta(minutes=15), {}).after(grid_kw.to_numpy()).bills


def amounts(part, *arguments, **options):
    return pytest.approx([bill.amount(part) for bill in bills(*arguments, **options)])


def tiers(*rows):
    return [[dict(zip(("rate", "max", "unit"), row, strict=False)) for row in rows]]


def test_each_period_has_its_hours_its_price_and_a_name(site_on):
    site = site_on(TWO_RATES)
    assert {line.rate.period.name: line.amount for line in bills(site)[0].lines} == pytest.approx(
        {"period 2 (weekdays 12:00-18:00)": 138 * 3, "period 1 (weekdays 18:00-12:00, weekends)": 744 - 138}
    )
    assert (len(site.tariff.import_periods), site.tariff.not_priced) == (2, ())


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([(0.2, 1000), (0.1,)], 200 + 644),
        ([(0.2, 100, "kWh daily"), (0.1, 200), (0.0,)], 3100 * 0.2 + 3100 * 0.1),
        ([(0.2, 300, "kWh/kW"), (0.1,)], 600 + 444),
        ([(0.2, 300, "kWh/kW"), (0.1, None, "kWh")], 600 + 444),
        ([(0.2, 10, "kWh/kW daily"), (0.1,)], 620 + 434),
        ([(0.2, 74.57, "kWh/hp"), (0.1,)], 200 + 644),
        ([(0.3, 1000), (0.2, 300, "kWh/kW"), (0.1,)], 300 + 400 + 444),
        ([(0, 300, "kWh/kW"), (0.3, 1000, "kWh"), (0.2, 1001), (0.1, None, "kWh/kW")], 300 + 400 + 444),
        ([(0, 300, "kWh/kW"), (0.3, 5000, "kWh"), (0.2,), (0.1, None, "kWh/kW")], 900 + 444),
        ([(0, 300, "kWh/kW"), (0.3, 1000, "kWh"), (0.2,)], 300 + 6440 * 0.2),
        ([(0.2, 1000), (0.1, 2000)], 200 + 644),
        ([(0.2, 1000), (0.1, 0)], 200 + 644),
        ([(0.2, "1000"), ("0.1", 1e38)], 200 + 644),
        ([(9, 0), (0.2, 1000), (9, 1000), (0.1,)], 200 + 644),
        ([(0.1,), (9,)], 744),
    ],
)
def test_tiers_fill_from_the_months_7440_kwh_at_10_kw(site_on, rows, expected):
    assert amounts("energy", site_on({"energyratestructure": tiers(*rows)})) == [expected]


def test_periods_share_the_tiers_by_their_energy(site_on):
    site = site_on(TWO_RATES | {"energyratestructure": tiers((0.1, 3720), (0.2,)) + tiers((0.3, 3720), (0.5,))})
    assert amounts("energy", site) == [6060 * 0.15 + 1380 * 0.4]


def test_fuel_adjustments_are_added_by_month(site_on):
    site = site_on(FLAT | {"fueladjustmentsmonthly": [0.01, -0.02] + [None] * 10})
    assert amounts("energy", site, months=3) == [7440 * 0.11, 6960 * 0.08, 744]


def test_flat_demand_comes_on_top_of_each_periods_own(site_on):
    by_time = {"demandweekdayschedule": AFTERNOONS, "demandweekendschedule": ALWAYS}
    site = site_on(DEMAND | by_time | {"demandratestructure": tiers((0,)) + tiers((0, 20), (5,))})
    assert amounts("demand", site, at={"01-06 13:00": 50, "01-08 13:00": 30}) == [50 * 10 + 10 * 5]
    assert [each.name for each in site.tariff.charges] == ["monthly peak", "peak in period 2 (weekdays 12:00-18:00)"]


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({}, 500),
        ({"demandwindow": 30}, 300),
        ({"demandwindow": 55}, 200),
        ({"flatdemandunit": "kVA"}, 500),
        ({"flatdemandunit": "kW daily"}, 500 * 31),
        ({"flatdemandunit": "hp", "flatdemandstructure": tiers((0, 10), (2,))}, (50 / 0.7457 - 10) * 2),
        ({"flatdemandstructure": tiers((-1, 10), (2,))}, 80),
    ],
)
def test_a_quarter_hour_of_50_kw_is_billed_by_the_unit_and_window(site_on, fields, expected):
    assert amounts("demand", site_on(DEMAND | fields), at={"01-08 13:00": 50}) == [expected]


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"lookbackpercent": 0.5, "lookbackrange": 2}, [1000, 600, 500, 300]),
        ({"lookbackPercent": 0.5, "lookbackRange": 0, "lookbackMonths": [0, 1] + [0] * 10}, [1000, 600, 300, 300]),
        ({"demandratchetpercentage": [0.2, 0.9] + [0] * 10}, [1000, 600, 540, 540]),
        (
            {"lookbackpercent": 0.5, "lookbackrange": 11, "flatdemandstructure": tiers((0,)) + tiers((10,))}
            | {"flatdemandmonths": [0, 0, 0] + [1] * 9},
            [0, 0, 0, 500],
        ),
    ],
)
def test_a_ratchet_sets_a_floor_from_earlier_peaks(site_on, fields, expected):
    assert amounts("demand", site_on(DEMAND | fields), at={"01-08 13:00": 100, "02-08 13:00": 60}, months=4) == expected


def test_a_stated_earlier_peak_widens_the_tiers_in_kwh_per_kw(site_on):
    record = {"energyratestructure": tiers((0.2, 100, "kWh/kW"), (0.1,)), "lookbackpercent": 0.5, "lookbackrange": 11}
    assert amounts("energy", site_on(record, "earlier_peaks_kw: {2023-08: 60}")) == [3000 * 0.2 + 444]


@pytest.mark.parametrize(
    ("fields", "fixed", "top_up"),
    [
        ({"fixedchargefirstmeter": 2, "fixedchargeunits": "$/day", "mincharge": 1000}, 62, 1000 - 744 - 62),
        ({"fixedchargefirstmeter": 120, "fixedchargeunits": "$/year", "minmonthlycharge": 700}, 10, 0),
        ({"fixedmonthlycharge": 6, "mincharge": 30, "minchargeunits": "$/day"}, 6, 930 - 750),
    ],
)
def test_the_minimum_is_a_floor_on_the_whole_bill(site_on, fields, fixed, top_up):
    (bill,) = bills(site_on(FLAT | fields))
    assert (bill.amount("fixed"), bill.amount("minimum")) == pytest.approx((fixed, top_up))


SELLING = {"energyratestructure": [[{"rate": 0.1, "sell": 0.04}]]}


@pytest.mark.parametrize(
    ("record", "beside", "price"),
    [
        (FLAT, "", 0),
        (SELLING, "", 0.04),
        (SELLING | {"dgrules": "Net Billing Instantaneous"}, "", 0.04),
        (FLAT | {"dgrules": "Net Metering"}, "", 0.1),
        (FLAT | {"usenetmetering": "true"}, "", 0.1),
        (FLAT | {"dgrules": "Net Metering"}, "export: 0.02", 0.02),
        (FLAT | {"dgrules": "Net Metering"}, "net_metering: false", 0),
        (SELLING, "net_metering: true", 0.1),
    ],
)
def test_100_kwh_of_export_earn_their_price(site_on, record, beside, price):
    assert amounts("energy", site_on(record, beside), at={"01-08 13:00": -400}) == [743.75 - 100 * price]


def test_keys_beside_the_record_replace_its_parts_and_their_warnings(site_on):
    record = DEMAND | {"flatdemandunit": "kVA", "fixedchargefirstmeter": 2, "fixedchargeunits": "$/day"}
    site = site_on(record, "demand_charge: {price_per_kw: 3}\n  fixed_per_month: 50")
    assert (bills(site)[0].amount(), site.tariff.not_priced) == (pytest.approx(744 + 30 + 50), ())


def test_a_change_to_another_record_keeps_nothing_of_the_first(site_on, tmp_path):
    (tmp_path / "new.json").write_text(json.dumps({"energyratestructure": tiers((0.2,))}))
    site = site_on(DEMAND | {"fixedmonthlycharge": 6}, "changes: [{from: 2024-02-01, urdb: new.json}]")
    assert [bill.amount() for bill in bills(site, months=2)] == pytest.approx([744 + 100 + 6, 6960 * 0.2])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_a_download_is_read_in_any_encoding_and_case(site_on, encoding):
    record = {"Name": "Café", "EnergyRateStructure": [[{"Rate": "0.1", "adj": None, "max": ""}]], "mincharge": None}
    assert amounts("energy", site_on(json.dumps({"items": [record]}, ensure_ascii=False).encode(encoding))) == [744]


def test_a_rate_from_the_bulk_file_is_read(site_on):
    record = {
        "_id": {"$oid": "a1"},
        "effectiveDate": {"$date": "2024-01-01"},
        "energyRateStrux": [{"energyRateTiers": [{"rate": 0.1}]}, {"energyRateTiers": [{"rate": 0.3}]}],
        "energyWeekdaySched": AFTERNOONS,
        "energyWeekendSched": ALWAYS,
    }
    site = site_on([record])
    assert (amounts("energy", site), site.tariff.not_priced) == ([414 + 606], ())


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"coincidentratestructure": tiers((3,))}, "coincident demand charge"),
        ({"demandreactivepowercharge": 0.3}, "reactive power"),
        (SELLING | {"dgrules": "Buy All Sell All"}, "buy all, sell all"),
        (SELLING | {"dgrules": "Net Billing Hourly"}, "hourly net billing"),
        (SELLING | {"dgrules": "Net Metering"}, "a sell rate"),
        ({"dgrules": "Net Billing Instantaneous"}, "no sell rate"),
        ({"energyratestructure": [[{"rate": 1, "max": 9, "sell": 1}, {"rate": 1, "sell": 2}]]}, "sell rates in tiers"),
        ({"energyratestructure": [[{"rate": 1, "surcharge": 2}]]}, "surcharge"),
        ({"energyratestructure": tiers((0.1, 5000))}, "above 5,000 kWh"),
        ({"energyratestructure": tiers((0.1, 5000), ())}, "no rate"),
        ({"energyratestructure": None}, "energy, for which there is no rate"),
        (TWO_RATES | {"energyweekdayschedule": ALWAYS}, "no time in the schedule"),
        (TWO_RATES | {"energyweekendschedule": None}, "weekends, which have no schedule"),
        ({"flatdemandstructure": tiers((-2,))}, "negative demand price"),
        ({"flatdemandunit": "kVA"}, "kVA are taken as kW"),
        ({"demandwindow": 20}, "over 20 minutes"),
        ({"lookbackpercent": 0.5}, "names no months"),
        ({"lookbackpercent": 80, "lookbackrange": 11}, "taken as 80%"),
        ({"lookbackpercent": 0.8, "lookbackrange": 11, "flatdemandstructure": None}, "no flat demand charge"),
        ({"fixedmonthlycharge": -5}, "negative charge"),
        ({"fixedchargeeaaddl": 4}, "further meter"),
        ({"energyattrs": [{"Storm rider": "$0.002/kWh"}]}, "Storm rider"),
        ({"citytax": 0.03}, "citytax"),
    ],
)
def test_what_cannot_be_priced_is_named(site_on, fields, words):
    (warning,) = site_on(DEMAND | fields).tariff.warnings(date(2024, 1, 1), date(2024, 1, 1))
    assert words in warning


def test_what_costs_nothing_gives_no_charge_and_no_warning(site_on):
    free = {"flatdemandstructure": tiers((0,)), "coincidentratestructure": tiers((0,)), "demandreactivepowercharge": 0}
    tariff = site_on(FLAT | free | {"flatdemandunit": "kVA", "peakkwcapacitymin": 50}).tariff
    assert (tariff.charges, tariff.not_priced) == ((), ())


@pytest.mark.parametrize(
    ("record", "words"),
    [
        (b"", "it is empty"),
        (b'{"energyratestructure": [', "not valid JSON at line 1, column 26"),
        (b"<html>", "web page"),
        (b"[" * 100_000, "nested too deeply"),
        (b" " * 5_000_001, "over the limit of 5 MB"),
        ({"items": []}, "holds no rate"),
        ({"items": [FLAT | {"label": "a1"}, FLAT]}, '`items` holds 2 rates, such as "a1"'),
        ({"error": {"message": "No key"}}, "No key"),
        ({"label": "a1"}, "detail=full"),
        (FLAT | {"mincharge": 1, "minCharge": 2}, '"mincharge" twice'),
        ({"energyratestructure": tiers(("0,1",))}, '`energyratestructure[0][0].rate` is "0,1", which is not a number'),
        ({"energyratestructure": tiers((1, 5, "therms"))}, '[0][0].unit` is "therms"'),
        ({"energyratestructure": tiers((1, 500), (2, 300), (3,))}, "[0][1].max` is 300, but the tier before ends at"),
        (FLAT | {"energyweekdayschedule": AFTERNOONS}, "`energyweekdayschedule[0][12]` is 1, but"),
        (TWO_RATES | {"energyweekendschedule": ALWAYS[1:]}, "`energyweekendschedule` needs a list of 12"),
        (FLAT | {"flatdemandstructure": tiers((1,)) * 2}, "`flatdemandmonths` is missing"),
        (DEMAND | {"lookbackpercent": -1}, "`lookbackpercent` holds -1"),
        (FLAT | {"mincharge": 5, "minchargeunits": "$/week"}, '`minchargeunits` is "$/week"'),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_record_is_refused_with_its_key_file_and_field(site_on, tmp_path, record, words):
    with pytest.raises(InputError) as refused:
        site_on(record)
    assert f"site.yaml, line 3: tariff.urdb: {tmp_path / 'rate.json'}: " in str(refused.value)
    assert words in str(refused.value)


def test_a_missing_record_is_refused_at_its_own_line(refusal):
    message = refusal("tariff:\n  import: 0.1\n  changes:\n    - {from: 2024-02-01, urdb: new.json}")
    assert message.startswith("site.yaml, line 4: tariff.changes.urdb: ")
    assert "new.json: there is no such file" in message


def test_windows_cover_exactly_the_hours_of_any_schedule(site_on):
    schedules = np.random.default_rng(0).integers(0, 3, (2, 12, 24))
    record = {"energyratestructure": [[{"rate": price}] for price in range(3)]}
    record |= {"energyweekdayschedule": schedules[0].tolist(), "energyweekendschedule": schedules[1].tolist()}
    periods = site_on(record).tariff.import_periods
    times = pd.date_range("2024-01", "2025-01", freq="h", tz="UTC", inclusive="left")
    prices = [periods[position].price for position in first_covering(periods, times, "UTC", None)]
    assert prices == schedules[(times.day_of_week >= 5).astype(int), times.month - 1, times.hour].tolist()


NUMBERS = st.sampled_from([None, 0, 0.5, -1, 1, 12, 100, 100, 500, "7", 1e38])


def structures(*units):
    fields = {"rate": NUMBERS.filter(lambda each: each != 1e38), "max": NUMBERS, "unit": st.sampled_from(units)}
    return st.lists(st.fixed_dictionaries({}, optional=fields), max_size=6).map(lambda period: [period])


@settings(max_examples=200, deadline=None, database=None, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.fixed_dictionaries(
        {"energyratestructure": structures("kWh", "kWh daily", "kWh/kW", "kWh/kW daily", "kWh/hp")},
        optional={"flatdemandstructure": structures("kW")}
        | dict.fromkeys(["demandwindow", "lookbackpercent", "lookbackrange", "mincharge"], NUMBERS),
    )
)
def test_a_refusal_never_blames_a_key_that_the_user_did_not_type(site_on, record):
    message = "tariff.urdb: "
    try:
        site_on(record)
    except InputError as error:
        message = str(error)
    assert "tariff.urdb: " in message


def test_a_record_that_was_copied_with_its_code_fence_is_read(site_on):
    assert amounts("energy", site_on(f"```json\n{json.dumps(FLAT)}\n```\n".encode())) == [744]


@pytest.mark.parametrize("rate", [None, float("nan"), ""])
def test_a_blank_rate_is_not_free_without_a_note(site_on, rate):
    (note,) = site_on({"energyratestructure": [[{"rate": rate, "unit": "kWh"}]]}).tariff.not_priced
    assert "no rate" in note
