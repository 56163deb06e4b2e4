"""A live site's savings, each worked out on paper."""

import numpy as np
import pytest

import gridahead
from gridahead.cli.main import main
from gridahead.data.history import History
from gridahead.models.registry import Registry
from gridahead.plans.history import known_for
from gridahead.site.loading import load_site
from tests.accounting.paper_site import DAY, FIRST, LOSSLESS, at

PEAK_TARIFF = {"import": 0.2, "demand_charge": {"price_per_kw": 20}}
NIGHT_TARIFF = {"import": [{"from": "02:00", "to": "04:00", "price": 0.1}, {"price": 0.3}]}
PUMP = {"name": "pump", "power_kw": 15, "duration": "2h", "from": "00:00", "to": "20:00", "usual_start": "10:00"}


def worked_example(paper, meters=("load", "battery")):
    """The load is 10 kW, and 30 kW at 18:00. From the 1st on, the battery moves 10 kWh to then from 03:00."""
    paper.daily("load", 10, {18: 30})
    paper.daily("battery", 0)
    paper.daily("battery", 0, {3: 10, 18: -10}, since=FIRST)
    paper.series["grid"] = paper.series["load"] + paper.series["battery"]
    paper.series = paper.series[list(meters)]
    paper.configure(tariff=PEAK_TARIFF, battery=LOSSLESS | {"wear": {"model": "throughput", "price_per_kwh": 0.05}})


def learnt_load_kw(paper, day):
    site = load_site(paper.folder)
    return known_for(site, History.open(site), day).measured["load"].to_numpy()


@pytest.mark.parametrize("meters", [("load", "battery"), ("grid", "battery"), ("load", "grid")], ids="+".join)
def test_a_shaved_peak_is_saved_once_whichever_meters_show_it(paper, meters):
    worked_example(paper, meters)
    plans = paper.nights(6)
    assert paper.realised("before_wear") == pytest.approx([200, 0, 0, 0], abs=1e-5)
    assert paper.realised("after_wear") == pytest.approx([199.5, -0.5, -0.5, -0.5])
    assert paper.realised("bill") == pytest.approx([260 * 0.2 + 20 * 20] + [260 * 0.2] * 3)
    assert [plan.saving["demand"] for plan in plans] == pytest.approx([200, 0, 0, 0, 0, 0], abs=1e-3)
    assert (paper.summary(FIRST + DAY)["peak_so_far_kw"], paper.summary(FIRST + DAY)["usual_peak_so_far_kw"]) == (
        20,
        30,
    )


def test_a_missed_night_that_sets_the_peak_takes_the_months_saving_back(paper):
    worked_example(paper)
    paper.series.loc[str(FIRST + DAY), "battery"] = 0
    paper.night(FIRST)
    paper.nights(3, FIRST + 2 * DAY)
    assert paper.realised("before_wear") == pytest.approx([200, -200, 0], abs=1e-9)
    assert "There was no plan" in paper.scores()[FIRST + DAY].rests_on[0]


def test_each_month_has_its_own_peaks(paper):
    worked_example(paper)
    paper.daily("battery", 0, {3: 10, 18: -10})
    paper.nights(6, FIRST - 2 * DAY)
    assert paper.realised("before_wear") == pytest.approx(
        [0, 0, 200, 0], abs=1e-9
    )  # May's was saved before the first plan


def test_a_day_is_settled_again_at_the_prices_that_were_billed(paper):
    """The plan guesses 0.1 at 03:00 and 1.3 at 18:00, as on the days before. The bill has them the other way round."""
    worked_example(paper)
    paper.daily("import_price", 0.5, {3: 0.1, 18: 1.3})
    paper.daily("import_price", np.nan, since=FIRST)
    paper.configure(battery=LOSSLESS)
    paper.nights(3)
    guessed = paper.scores()[FIRST]
    assert (guessed.scores["realised_after_wear"], guessed.scores["priced_share"]) == pytest.approx((12, 0))
    assert "The prices that the plan expected stand in for missing prices." in guessed.rests_on

    paper.daily("import_price", 0.5, {3: 1.3, 18: 0.1}, since=FIRST)
    paper.night(FIRST + 3 * DAY)

    assert paper.realised() == pytest.approx([-12, -12])
    assert not any("prices" in words for words in paper.scores()[FIRST].rests_on)
    registry = Registry(load_site(paper.folder))
    (run,) = registry.runs(kind="score")
    curve = registry.client.get_metric_history(run.info.run_id, "realised_after_wear")
    assert [point.value for point in curve] == pytest.approx([-12, -12])


def test_a_backtest_is_billed_at_the_prices_that_came_after_its_plan(paper, tmp_path):
    paper.daily("load", 10)
    paper.daily("import_price", 0.5, {3: 0.1, 18: 1.3})
    paper.daily("import_price", 0.5, {3: 1.3, 18: 0.1}, since=FIRST)
    paper.configure(battery=LOSSLESS | {"capacity_kwh": 10, "soc_initial": 0})
    paper.deliver(FIRST + 2 * DAY)
    result = gridahead.backtest(paper.folder, first_day=FIRST, last_day=FIRST, out=tmp_path / "out")
    assert result.realised["import_price"].iloc[[3, 18]].tolist() == [1.3, 0.1]
    assert result.summary["saving"]["after_wear"] == pytest.approx(
        -(result.realised["battery_kw"] @ result.realised["import_price"])
    )


def test_a_corrected_reading_settles_its_day_and_the_later_ones_again(paper):
    worked_example(paper)
    paper.nights(5)
    paper.series.loc[at(FIRST + DAY, 12), "load"] = 25
    paper.night(FIRST + 5 * DAY)
    assert paper.realised("before_wear") == pytest.approx([200, -100, 0, 0], abs=1e-9)


def test_a_gap_rests_on_the_forecast_and_says_so_until_the_readings_come(paper):
    worked_example(paper)
    paper.series.loc[at(FIRST, 12) : at(FIRST, 13), "load"] = np.nan
    paper.nights(3)
    assert "The plan's forecast stands in for missing measurements for 2h." in paper.scores()[FIRST].rests_on
    assert paper.realised("bill") == pytest.approx([260 * 0.2 + 400])
    paper.series["load"] = paper.series["load"].fillna(15)
    paper.night(FIRST + 3 * DAY)
    assert paper.scores()[FIRST].scores["measured_share"] == 1
    assert paper.realised("bill")[0] == pytest.approx(270 * 0.2 + 400)


def test_a_new_tariff_leaves_the_days_before_it_as_they_were(paper):
    worked_example(paper)
    paper.nights(3)
    paper.configure(tariff={"import": 0.9, "demand_charge": {"price_per_kw": 50}}, battery=LOSSLESS)
    paper.night(FIRST + 3 * DAY)
    assert paper.realised("bill") == pytest.approx([260 * 0.2 + 400, 260 * 0.2])


def test_the_headline_takes_no_credit_for_draining_the_battery(paper, capsys):
    paper.daily("load", 10)
    paper.configure(
        tariff={"import": [{"from": "18:00", "to": "20:00", "price": 0.5}, {"price": 0.2}]},
        battery=LOSSLESS | {"soc_final": 0},
    )
    paper.deliver(FIRST)
    assert main(["plan", str(paper.folder), "--date", str(FIRST), "--soc", "1"]) == 0
    # 20 kWh cover the dear hours. Putting them back costs 0.2 each, whether that is today or tomorrow.
    saving = paper.summary(FIRST)["saving"]
    assert saving["net_after_wear"] == pytest.approx(20 * (0.5 - 0.2))
    assert saving["stored_value"] == pytest.approx(0.2 * saving["stored_kwh"])
    assert saving["after_wear"] == pytest.approx(saving["usual_bill"] - saving["bill"])
    assert "Saving: 6.00 before battery wear, 6.00 after." in capsys.readouterr().out


@pytest.mark.parametrize("meters", [("load",), ("load", "grid"), ("grid",)], ids="+".join)
def test_a_generator_that_would_have_shaved_the_peak_anyway_saves_nothing(paper, meters):
    """It makes 30 kW for two hours at 1 each, where the peak would cost 10 for each kW."""
    paper.daily("load", 20, {17: 50, 18: 50})
    paper.series["grid"] = paper.series["load"]
    paper.daily("grid", 20, since=FIRST)
    paper.series = paper.series[list(meters)]
    diesel = {"name": "diesel", "min_kw": 30, "max_kw": 30, "price_per_kwh": 1}
    paper.configure(tariff={"import": 0.1, "demand_charge": {"price_per_kw": 10}}, generators=[diesel])
    paper.nights(5)
    assert paper.realised() == pytest.approx([0, 0, 0], abs=1e-4)
    assert paper.realised("bill") == pytest.approx([48 + 60 + 200, 48 + 60, 48 + 60])


def test_a_generator_that_exports_is_not_learnt_as_load(paper):
    paper.daily("grid", 20)
    paper.daily("solar", 0, {12: 1})
    paper.series["grid"] -= paper.series["solar"]
    prices = [{"from": "18:00", "to": "19:00", "price": 2}, {"price": 0.1}]
    paper.configure(
        tariff={"import": prices, "export": prices}, generators=[{"name": "chp", "max_kw": 50, "price_per_kwh": 1}]
    )
    assert paper.night(FIRST).schedule["generator_chp_kw"].iloc[18] == pytest.approx(50)
    paper.series.loc[at(FIRST, 18), "grid"] = 20 - 50
    paper.nights(2, FIRST + DAY)
    assert learnt_load_kw(paper, FIRST + DAY) == pytest.approx(20)
    assert paper.realised() == pytest.approx([0], abs=1e-6)


@pytest.mark.parametrize(("runs_at", "saved"), [(2, 30 * (0.3 - 0.1)), (10, 0)], ids=["as planned", "as usual"])
@pytest.mark.parametrize("meters", [("grid",), ("load", "grid")], ids="+".join)
def test_a_grid_meter_sees_a_flexible_load_wherever_it_ran(paper, meters, runs_at, saved):
    paper.daily("load", 5)
    paper.daily("grid", 5, {10: 20, 11: 20})
    paper.daily("grid", 5, {runs_at: 20, runs_at + 1: 20}, since=FIRST)
    paper.series = paper.series[list(meters)]
    paper.configure(tariff=NIGHT_TARIFF, shiftable_loads=[PUMP])
    paper.nights(4)
    assert paper.realised() == pytest.approx([saved] * 2, abs=1e-9)
    assert learnt_load_kw(paper, FIRST + 3 * DAY) == pytest.approx(5)
    assert any("taken to have run as usual" in words for words in paper.scores()[FIRST].rests_on) == (not saved)


def test_a_load_that_is_said_to_be_new_is_not_taken_out_of_the_grid_meters_past(paper):
    paper.daily("grid", 25)
    paper.daily("grid", 25, {2: 40, 3: 40}, since=FIRST)
    paper.configure(tariff=NIGHT_TARIFF, shiftable_loads=[PUMP | {"in_meter": False}])
    paper.nights(3)
    assert learnt_load_kw(paper, FIRST + 2 * DAY) == pytest.approx(25)
    assert paper.realised() == pytest.approx([30 * (0.3 - 0.1)])


def test_meters_that_disagree_are_no_saving(paper):
    paper.daily("load", 10.5, {18: 31.5})
    paper.daily("grid", 10, {18: 30})
    paper.daily("battery", 0)
    paper.configure(tariff=PEAK_TARIFF, battery=LOSSLESS)
    paper.nights(3)
    assert (paper.realised("net_after_wear"), paper.realised("bill")) == ([0], pytest.approx([260 * 0.2 + 600]))


@pytest.mark.parametrize(("grid_kw", "battery_kw", "saved"), [(20, -15, 200), (30, -10, 0)])
def test_a_battery_meter_gets_no_credit_for_what_the_other_meters_deny(paper, grid_kw, battery_kw, saved):
    worked_example(paper, ("load", "grid", "battery"))
    paper.series.loc[at(FIRST, 18), ["grid", "battery"]] = grid_kw, battery_kw
    paper.nights(3)
    assert paper.realised("demand") == pytest.approx([saved])
    assert paper.scores()[FIRST].rests_on == [
        "The load and grid meters stand in for a battery meter that they contradict for 1h."
    ]


def test_plan_settles_days_as_the_night_does(paper):
    worked_example(paper)
    for day in (FIRST, FIRST + DAY, FIRST + 2 * DAY):
        paper.deliver(day)
        gridahead.ingest(paper.folder)
        gridahead.plan(paper.folder, date=day)
    assert paper.realised("before_wear") == pytest.approx([200])
