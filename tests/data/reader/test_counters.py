import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

NAN = np.nan


def hourly(values):
    times = pd.date_range("2024-02-21", periods=len(values), freq="1h")
    return pd.Series(values, times, name="kWh").to_csv(index_label="time")


@pytest.mark.parametrize(
    ("counts", "rises"),
    [
        ([10.0, 10.1, 0.0, 0.1], [0.1, 0, 0.1]),
        ([10.1, 10.09, 10.2], [0, 0.1]),
        ([500, 501, 0, 503, 504], [1, 1, 1, 1]),
        ([500, 501, 502, 99999, 504, 505], [1, 1, 1, 1, 1]),
        ([500, 501, 502, 380, 504, 505], [1, 1, 1, 1, 1]),
        ([5000, 5001, 5002, 120, 121], [1, 1, NAN, 1]),
        ([99998, 99999, 0.5, 1.5], [1, 0.5, 1]),
        ([0, 0, 70000, 70001, 70002, 70003], [0, NAN, 1, 1, 1]),
    ],
    ids=["reset", "jitter", "dropout", "leap", "dip", "new meter", "rollover", "first reading"],
)
def test_no_fault_of_a_counter_invents_energy(read, counts, rises):
    np.testing.assert_allclose(read(hourly(counts)).values, rises, atol=1e-9)


def test_a_daily_yield_that_starts_again_each_night_is_a_counter(read, solar_kw):
    counts = pd.Series(solar_kw).groupby(np.arange(240) // 24).cumsum().shift(fill_value=0)
    np.testing.assert_allclose(read(hourly(counts.to_numpy())).values, solar_kw[:-1], atol=1e-9)


@pytest.mark.parametrize("series", ["load_kw", "solar_kw"])
def test_energy_per_interval_is_not_taken_for_a_counter(read, series, request):
    values = request.getfixturevalue(series)
    np.testing.assert_allclose(read(hourly(values)).values, values)


def test_the_setting_overrules_the_look_of_the_values(read):
    assert read(hourly([100, 101, 102]), counter=False).values.tolist() == [100, 101, 102]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(5, 5000), st.integers(0, 300)), min_size=5, max_size=60))
def test_a_counter_at_uneven_times_keeps_its_total(read, changes):
    waits_s, watts = np.array(changes).T
    counts = 900 + np.cumsum(waits_s * (watts + 100) / 3.6e6)
    rows = "".join(
        f"sensor.e,{kwh},{pd.Timestamp(1.7e9 + s, unit='s'):%FT%T}Z\n"
        for s, kwh in zip(waits_s.cumsum(), counts, strict=True)
    )
    values = read("entity_id,state,last_changed\n" + rows, unit="kWh").values
    assert values.sum() * (pd.Timedelta(values.index.freq) / pd.Timedelta("1h")) == pytest.approx(
        counts[-1] - counts[0]
    )


def test_a_rise_across_a_gap_is_spread_but_not_trained_on(read, folder):
    content = hourly([100, 101, 103, None, None, 109, 110])
    assert read(content).values.tolist() == [1, 2, 2, 2, 2, 1]
    folder.write("a.csv", content)
    folder.settings(load={"path": "data/a.csv"})
    np.testing.assert_array_equal(folder.measured(), [1, 2, NAN, NAN, NAN, 1])


def test_the_rise_from_one_file_to_the_next_is_kept(folder):
    folder.settings(load={"path": "data/*.csv"})
    folder.series("a.csv", kWh=[100, 101, 103])
    folder.ingest()
    folder.series("b.csv", "2024-01-01 03:00", kWh=[106, 110])
    assert folder.measured().tolist() == [1, 2, 3, 4]


def test_a_morning_of_sun_is_read_like_the_days_before_it(folder, solar_kw):
    folder.settings(load={"path": "data/*.csv"})
    folder.series("a.csv", kWh=solar_kw)
    folder.ingest()
    folder.series("b.csv", "2024-01-11 06:00", "5min", kWh=np.arange(1, 25) / 1200)
    assert folder.measured().tolist()[-2:] == pytest.approx([78 / 1200, 222 / 1200])


@pytest.mark.parametrize("lowest", [1, 100])
def test_a_load_that_builds_up_all_day_is_not_taken_for_a_counter(read, lowest):
    values = np.tile(np.arange(24) + lowest, 5)
    np.testing.assert_allclose(read(hourly(values)).values, values)
