import contextlib
from datetime import timedelta
from importlib.resources import files

import pytest
from hypothesis import given, settings, strategies as st

from gridahead.common.errors import InputError
from gridahead.site.loading import load_site

BATTERY = "battery:\n  capacity_kwh: 10\n  max_charge_kw: 5\n  max_discharge_kw: 5\n"
PUMP = "shiftable_loads:\n  - {name: pump, power_kw: 2, from: 7:00, to: 9:00, "
WEAR = BATTERY + "  wear:\n    model: depth\n    replacement_cost: 4000\n    cycle_life: "


def test_only_the_time_zone_is_required(read, tmp_path):
    site = read("timezone: asia/colombo")
    assert (site.timezone, site.name, site.folder) == ("Asia/Colombo", tmp_path.name, tmp_path)
    assert (site.step, site.issue_time, site.battery) == (timedelta(minutes=15), timedelta(hours=22), None)
    assert load_site(tmp_path / "site.yaml") == site


def test_yaml_does_not_turn_norway_into_false_or_a_time_into_a_number(read):
    site = read("country: NO\nname: 007\nissue_time: 18:30")
    assert (site.country, site.name, site.issue_time) == ("NO", "007", timedelta(hours=18.5))


@pytest.mark.parametrize(("initial", "final"), [("50%", 0.5), ("5%", 0.2), ("1", 0.9)])
def test_the_final_soc_defaults_to_the_initial_one_within_the_limits(read, initial, final):
    site = read(f"{BATTERY}  soc_min: 20%\n  soc_max: 0.9\n  soc_initial: {initial}")
    assert site.battery.required_final_soc == final


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("name: a\nbatery: {capacity_kwh: 1}", 2, 'batery: unknown key. Did you mean "battery"?'),
        (BATTERY + "  soc_minimum: 0.2", 5, 'battery.soc_minimum: unknown key. Did you mean "soc_min"?'),
        ("tariff:\n  import:\n    - {form: 1:00, to: 2:00, price: 1}", 3, 'Did you mean "from"?'),
        ("data:\n  weather:\n    temp: {path: a.csv}", 3, 'Did you mean "temperature"?'),
        ("grid:\n  zzz: 1", 2, "Use one of: connected, max_import_kw"),
        ("name: a\nbattery:\n  capacity_kwh: 1", 2, "battery.max_charge_kw: this key is required"),
        ("timezone: Europe/Berln", 1, 'Did you mean "Europe/Berlin"?'),
        ("timezone: Colombo", 1, 'Did you mean "Asia/Colombo"?'),
        ("timezone: GMT+1", 1, "is an offset"),
        ("country: Atlantis", 1, "Use an ISO code"),
        ("country: DE-XX", 1, "Use an ISO code"),
        ("step: 10min", 1, "5min, 15min, 30min or 60min"),
        (BATTERY + "  soc_max: 90", 5, "Write 0.9 or 90%"),
        (BATTERY + "  soc_max: high%", 5, '"high%" is not a number'),
        (BATTERY + "  soc_min: 0.8\n  soc_max: 0.2", 5, "soc_min (0.8) is above soc_max (0.2)"),
        (BATTERY + "  charge_efficiency: 0", 5, "greater than 0"),
        ("grid:\n  max_import_kw: 1,500", 2, "no unit or thousands separator"),
        ("grid:\n  max_import_kw: nan", 2, "not a number"),
        ("grid:\n  max_export_kw: -5", 2, "but is -5"),
        ("grid: {max_import_kw: 0,5}", 1, "decimal point"),
        ("grid:\n  outages:\n    - {from: 2024-02-21T19:00, to: 2024-02-21T18:00}", 3, "must end after it begins"),
        ("grid:\n  outages:\n    - {from: 01/02/2024 19:00, to: 2024-02-21}", 3, "like 2024-02-21T18:00"),
        (PUMP + "duration: 3h}", 2, '"pump" needs 3h, but its window 07:00-09:00 is 2h long'),
        (PUMP + "duration: 2}", 2, "with its unit"),
        (PUMP + "duration: 0h}", 2, "must run for some time"),
        (PUMP + "duration: 1h, usual_start: 6pm}", 2, "outside its window"),
        ("step: 1h\n" + PUMP.replace("7:00", "7:30") + "duration: 90min}", 3, "holds 1h in whole steps of 1h"),
        (PUMP + "duration: 1h}\n" + PUMP.split("\n")[1] + "duration: 2h}", 3, 'the name "pump" is used twice'),
        (WEAR + "[{depth: 0.5, cycles: 900}]", 8, "two depths or more"),
        (WEAR + "[{depth: 0.5, cycles: 900}, {depth: 1, cycles: 1000}]", 8, "must fall as depth grows"),
        (WEAR + "[{depth: 0.1, cycles: 9000}, {depth: 0.2, cycles: 1000}]", 8, "reaches zero cycles"),
        ("generators:\n  - {name: a, min_kw: 9, max_kw: 5, price_per_kwh: 1}", 2, "above max_kw"),
        ("tariff:\n  demand_charge: {price_per_kva: 5}", 2, "`power_factor` go together"),
        ("tariff:\n  import: [{from: 6:00, to: 22:00, price: 1}]", 2, "no period covers 00:00 on a Monday"),
        ("tariff:\n  import: [{days: holiday, price: 1}, {price: 2}]", 2, "need the site's `country`"),
        ("tariff:\n  import: []", 2, "the list is empty"),
        ("name: a\nstep: 1h\nname: b", 3, "given twice, first on line 1"),
        ("grid:\n  connected: true\n max_import_kw: 5", 3, "not valid YAML"),
    ],
)
def test_a_mistake_is_named_with_its_line_and_remedy(refusal, text, line, words):
    message = refusal(text)
    assert message.startswith(f"site.yaml, line {line}: ")
    assert words in message


def test_a_missing_or_empty_file_says_what_is_needed(tmp_path, refusal):
    with pytest.raises(InputError, match="does not exist"):
        load_site(tmp_path)
    assert "timezone: Europe/Berlin" in refusal(b"# nothing yet\n")


CAMPUS = (files("gridahead.studies.demo") / "site.yaml").read_text().replace("${day}", "2025-09-24")
SCRAPS = st.sampled_from([*":,-[]{}&*!|\"'%\n\t\0", ": ", "1e999", "[]", "{}", "~", "<<: ", "é", ""])


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.integers(0, len(CAMPUS)), st.integers(0, 12), SCRAPS)
def test_a_damaged_file_gives_a_site_or_an_input_error(tmp_path_factory, position, removed, scrap):
    file = tmp_path_factory.getbasetemp() / "damaged.yaml"
    file.write_text(CAMPUS[:position] + scrap + CAMPUS[position + removed :], encoding="utf-8")
    with contextlib.suppress(InputError):
        assert load_site(file).timezone == "Asia/Colombo"
