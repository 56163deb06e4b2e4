"""A live site's savings under tariffs that remember, each worked out on paper."""

import pytest

import gridahead
from tests.accounting.paper_site import DAY, FIRST, LOSSLESS

WORN = LOSSLESS | {"wear": {"model": "throughput", "price_per_kwh": 0.05}}
NIGHT = {"from": "02:00", "to": "04:00"}


def shaving(paper, tariff, since=FIRST):
    """The load is 10 kW, and 30 kW at 18:00. The battery moves 10 kWh to then from 03:00."""
    paper.daily("load", 10, {18: 30})
    paper.daily("battery", 0)
    paper.daily("battery", 0, {3: 10, 18: -10}, since=since)
    paper.series["grid"] = paper.series["load"] + paper.series["battery"]
    paper.configure(tariff={"import": 0.2} | tariff, battery=WORN)


@pytest.mark.parametrize(
    ("charges", "savings"),
    [
        ([{"price_per_kw": 20}, {"price_per_kw": 7, "from": "16:00", "to": "21:00"}], [270, 0, 0]),
        ([{"price_per_kw": 20, "ratchet": {"share": "80%"}}], [20 * (30 - 24), 0, 0]),  # May's peak was 30
        ([{"price_per_kw": 20, "span": "year"}], [0, 0, 0]),
        ([{"price_per_kw": 30, "top_days": 2}], [150, 150, 0]),
        ([{"steps": [{"up_to_kw": 25, "price": 100}, {"price": 170}]}], [70, 0, 0]),
    ],
    ids=["two charges", "ratchet", "year", "top days", "steps"],
)
def test_a_shaved_peak_is_worth_what_it_takes_off_the_bill(paper, charges, savings):
    shaving(paper, {"demand_charges": charges})
    paper.nights(5)
    assert paper.realised("before_wear") == pytest.approx(savings, abs=1e-6)


def test_the_baseline_has_its_own_ratchet_and_each_period_its_own_peak(paper):
    """From the 3rd the load is 10 kW all day. The site is billed on 80% of 20 kW, and its baseline on 80% of 30."""
    shaving(paper, {"billing_day": 3, "demand_charge": {"price_per_kw": 20, "ratchet": {"share": "80%", "months": 1}}})
    paper.daily("load", 10)
    paper.daily("load", 10, {18: 30}, since=FIRST)
    for name, kw in (("load", 10), ("battery", 0), ("grid", 10)):
        paper.daily(name, kw, since=FIRST + 2 * DAY)
    paper.series["grid"] = paper.series["load"] + paper.series["battery"]
    paper.nights(6)
    assert paper.realised("before_wear") == pytest.approx([200, 0, 20 * (24 - 16), 0], abs=1e-6)
    [charge] = paper.summary(FIRST + 4 * DAY)["demand_charges"]
    assert (charge["peak_so_far_kw"], charge["usual_peak_so_far_kw"]) == pytest.approx((16, 24))


def test_days_are_billed_by_the_blocks_that_they_fill(paper):
    """260 kWh a day: 26, then 24 + 6, then 78."""
    shaving(paper, {"import": {"blocks": [{"up_to_kwh": 500, "price": 0.1}, {"price": 0.3}]}})
    paper.nights(5)
    assert paper.realised("bill") == pytest.approx([26, 30, 78])


def test_nothing_is_saved_under_a_minimum_bill(paper):
    shaving(paper, {"import": [NIGHT | {"price": 0.1}, {"price": 0.3}], "minimum_per_day": 100})
    paper.nights(4)
    assert paper.realised("bill") + paper.realised("before_wear") == pytest.approx([100, 100, 0, 0], abs=1e-9)


def test_credit_from_the_month_before_is_used_up_first(paper):
    """May's six days export 10 kWh each, for a credit of 12. A day in June costs 48."""
    paper.daily("load", 10)
    paper.daily("solar", 0, {12: 125, 13: 125})
    paper.daily("solar", 0, since=FIRST)
    paper.configure(tariff={"import": 0.2, "net_metering": True})
    paper.nights(4)
    assert paper.realised("bill") == pytest.approx([36, 48])


def test_a_change_of_tariff_that_is_entered_late_settles_its_days_again(paper):
    prices = [NIGHT | {"price": 0.1}, {"price": 0.3}]
    shaving(paper, {"import": prices})
    paper.nights(4)
    assert paper.realised("before_wear") == pytest.approx([2, 2])
    change = {"from": str(FIRST + DAY), "import": [NIGHT | {"price": 0.1}, {"price": 0.6}]}
    shaving(paper, {"import": prices, "changes": [change]})
    paper.night(FIRST + 4 * DAY)
    assert paper.realised("before_wear") == pytest.approx([2, 5, 5])


def test_a_formula_prices_the_plan_and_the_settled_day_once(paper):
    shaving(paper, {})
    paper.daily("import_price", 0.2, {3: 0.1, 18: 0.5})
    paper.configure(tariff={"import": {"scale": 2, "add": 0.1, "tax": "25%"}}, battery=WORN)
    plans = paper.nights(3)
    assert plans[0].schedule["import_price"].iloc[3] == pytest.approx(0.375)
    assert paper.realised("before_wear") == pytest.approx([10 * (1.375 - 0.375)])


def test_a_backtest_keeps_a_ratchet_for_each_strategy_and_its_months_are_billing_periods(paper):
    """May's 30 kW bind at 24 in the period from 2 June, so perfect foresight shaves 6 kW and no more."""
    charge = {"price_per_kw": 20, "ratchet": {"share": "80%"}}
    shaving(paper, {"billing_day": 2, "demand_charge": charge, "fixed_per_day": 3}, since=FIRST + 9 * DAY)
    paper.deliver(FIRST + 6 * DAY)
    summary = gridahead.backtest(
        paper.folder, first_day=FIRST, last_day=FIRST + 2 * DAY, out=paper.folder / "o"
    ).summary
    assert [(month["month"], month["fixed_charge"]) for month in summary["months"]] == [
        ("2025-05", pytest.approx(3)),
        ("2025-06", pytest.approx(6)),
    ]
    for strategy in ("plan", "perfect_foresight"):
        assert summary["strategies"][strategy]["saving_before_wear"] == pytest.approx(120, abs=2)


@pytest.mark.parametrize(("keys", "is_warned"), [({}, True), ({"grid": {"max_import_kw": 200}}, False)])
def test_a_plan_that_imports_far_more_than_ever_names_the_key_that_stops_it(paper, keys, is_warned):
    paper.daily("load", 10)
    large = LOSSLESS | {"capacity_kwh": 400, "max_charge_kw": 100, "soc_initial": 0}
    paper.configure(tariff={"import": [NIGHT | {"price": 0.1}, {"price": 0.3}]}, battery=large, **keys)
    warnings = " ".join(paper.night(FIRST).warnings)
    assert ("never taken more than 10" in warnings, "grid.max_import_kw" in warnings) == (is_warned, is_warned)
