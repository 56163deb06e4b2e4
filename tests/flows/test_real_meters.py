import numpy as np
import pandas as pd
import pytest

import gridahead
from gridahead.data.history import History
from gridahead.data.soc import live_readings
from gridahead.plans.history import known_for
from gridahead.site.settings import Site
from tests.flows.workshop import DAY, FIRST_DAY, ZONE, local, said

ISSUED_AT = local("2025-10-05 22:00")


def meter(column):
    return {"path": "data/meter*.csv", "column": column, "unit": "kW"}


def learnt_load_kw(workshop, day):
    workshop.deliver(day)
    gridahead.ingest(workshop.folder)
    return known_for(workshop.site, History.open(workshop.site), day).measured["load"].to_numpy()


def read_soc(folder, text, **keys):
    (folder / "soc.csv").write_text(text)
    battery = {"capacity_kwh": 1, "max_charge_kw": 1, "max_discharge_kw": 1}
    site = Site.model_validate({"timezone": ZONE, "battery": battery, "data": {"soc": {"path": "soc.csv"} | keys}})
    readings, warnings = live_readings(site.in_folder(folder), ISSUED_AT)
    return readings.get("battery"), warnings


@pytest.mark.parametrize(
    ("text", "keys", "soc"),
    [
        ("time,soc\n2025-10-05 21:45,0.4\n2025-10-05 22:00,0.62\n2025-10-05 22:15,0.9\n", {}, 0.62),
        ("time,soc\n2025-10-05 21:55,62\n", {}, 0.62),
        ("time,kW,SOC (%)\n2025-10-05 21:00,5,1\n2025-10-05 22:00,5,1\n", {"column": "SOC (%)"}, 0.01),
        ("time,soc\n2025-10-05 21:00,1\n2025-10-05 22:00,1\n", {"unit": "%"}, 0.01),
        ("Zeit;SOC\n05.10.2025 21:30;62,5\n05.10.2025 21:45;255\n05.10.2025 22:00;\n", {"date_order": "dmy"}, 0.625),
        (
            "entity_id,state,last_changed\nsensor.soc,60,2025-10-05T19:01:07.123Z\n"
            "sensor.soc,62,2025-10-05T19:41:55.100Z\nsensor.soc,unavailable,2025-10-05T19:58:00.000Z\n"
            "sensor.soc,90,2025-10-05T20:00:20.000Z\n",
            {},
            0.62,
        ),
    ],
)
def test_the_soc_is_the_last_true_reading_until_the_issue_time(tmp_path, text, keys, soc):
    reading, warnings = read_soc(tmp_path, text, **keys)
    assert reading.value == pytest.approx(soc)
    assert ["cannot be true" in warning for warning in warnings] == [True] * ("255" in text)


@pytest.mark.parametrize(
    ("text", "keys", "used", "words"),
    [
        ("time,soc\n2025-10-05 12:00,50\n", {}, True, "from 2025-10-05 12:00"),
        ("time,soc\n2025-10-01 12:00,50\n", {}, False, "no reading in the 24 h"),
        ("time,soc\n2025-10-05 22:00,50\n", {"unit": "fraction"}, False, "not a fraction"),
        ("", {}, False, "could not be read"),
    ],
)
def test_an_old_or_unreadable_soc_gets_a_warning(tmp_path, text, keys, used, words):
    reading, (warning,) = read_soc(tmp_path, text, **keys)
    assert (reading is not None) == used
    assert words in warning


def test_a_plan_starts_from_data_soc_unless_the_soc_is_given(workshop):
    workshop.truth["soc"] = 73
    workshop.configure(data=workshop.settings()["data"] | {"soc": {"path": "data/meter.csv", "column": "soc"}})

    workshop.night()
    assert workshop.summary(FIRST_DAY)["soc_initial"] == 0.73
    gridahead.plan(workshop.folder, date=FIRST_DAY, soc=0.2)
    assert workshop.summary(FIRST_DAY)["soc_initial"] == 0.2


def test_a_load_in_the_meter_is_taken_out_where_it_usually_ran_and_where_a_plan_ran_it(workshop):
    workshop.configure(shiftable_loads=[each | {"in_meter": True} for each in workshop.settings()["shiftable_loads"]])
    base_kw, hour = workshop.truth["load"].copy(), workshop.truth.index.hour
    usual_kw = 3 * hour.isin([9, 10]) + 7 * hour.isin([19, 20, 21, 22]) + 5 * hour.isin([20, 21, 22, 23, 0])
    workshop.truth["load"] = base_kw + usual_kw

    planned_kw = workshop.night().schedule.filter(regex="load_.+_kw").sum(axis=1)
    workshop.truth.loc[planned_kw.index, "load"] = base_kw + planned_kw

    learnt_kw = learnt_load_kw(workshop, FIRST_DAY + 2 * DAY)
    assert not np.array_equal(planned_kw, usual_kw[:24])
    assert learnt_kw == pytest.approx(base_kw.to_numpy()[: len(learnt_kw)])


def test_with_only_a_grid_meter_our_own_battery_is_not_learnt_as_load(workshop):
    truth, data = workshop.truth, workshop.settings()["data"]
    del data["load"]
    truth["grid"] = truth["load"] - truth["solar"]
    truth.loc[local("2025-10-02 20:00"), ["grid", "load"]] = 44
    workshop.configure(data=data | {"grid": meter("grid")}, shiftable_loads=None)

    result = workshop.night()
    truth["grid"] += result.schedule["battery_kw"].reindex(truth.index, fill_value=0)

    assert said(result, "data.battery")
    assert workshop.summary(FIRST_DAY)["peak_so_far_kw"] == pytest.approx(44)
    assert result.schedule["battery_kw"].abs().max() > 1
    learnt_kw = learnt_load_kw(workshop, FIRST_DAY + DAY)
    assert learnt_kw == pytest.approx(truth["load"].to_numpy()[: len(learnt_kw)], abs=1e-5)


def test_a_sites_own_webhook_takes_its_secret_from_the_environment(workshop, hook, monkeypatch):
    workshop.configure(webhook=hook.address + "/${GRIDAHEAD_TOKEN}", name="<!channel> & co")
    monkeypatch.setenv("GRIDAHEAD_TOKEN", "t0ken")
    workshop.night()
    (workshop.folder / "site.yaml").write_text("timezone: [")
    with pytest.raises(gridahead.InputError):
        gridahead.nightly(workshop.folder)

    assert list(pd.DataFrame(hook.messages)["path"]) == ["/t0ken", "/t0ken"]
    assert hook.messages[0]["site"] == "<!channel> & co"
    assert "<" not in hook.messages[0]["text"]
    assert not any(b"t0ken" in content for content in workshop.files(".").values())


@pytest.mark.parametrize("address", ["chat.example.org/x", "file:///tmp/x", "https://example.org/${HOME}"])
def test_a_webhook_is_a_web_address_and_takes_only_gridaheads_variables(workshop, address):
    workshop.configure(webhook=address)
    with pytest.raises(gridahead.InputError, match=r"line \d+: webhook"):
        gridahead.ingest(workshop.folder)
