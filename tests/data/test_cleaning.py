import numpy as np
import pytest

BOTH = {name: {"path": "data/a.csv", "column": name, "unit": "kW"} for name in ("load", "solar")}


def missing(series):
    return np.flatnonzero(series.isna()).tolist()


def test_good_readings_pass_unchanged(folder, load_kw, solar_kw):
    folder.series("a.csv", load=load_kw, solar=solar_kw)
    folder.settings(**BOTH)
    assert folder.ingest().warnings == []
    np.testing.assert_array_equal(folder.history().measured(), np.c_[load_kw, solar_kw])


@pytest.mark.parametrize(
    ("rows", "value", "left_out", "words"),
    [
        (slice(100, 101), 900, [100], "in a spike"),
        (slice(100, 101), -5, [100], "outside the possible range"),
        (slice(100, 110), 21.5, list(range(101, 110)), "from a stuck meter"),
        (slice(100, 103), 0, [100, 101, 102], "of zero"),
    ],
)
def test_readings_that_cannot_be_true_are_left_out_and_never_filled(folder, load_kw, rows, value, left_out, words):
    load_kw[rows] = value
    folder.series("a.csv", kw=load_kw)
    assert words in "\n".join(folder.ingest().lines())
    assert missing(folder.measured()) == left_out


def test_a_load_that_rises_and_stays_is_real(folder, load_kw):
    load_kw[200:] *= 6
    folder.series("a.csv", kw=load_kw)
    assert missing(folder.measured()) == []


def test_a_load_that_is_always_the_same_is_not_a_stuck_meter(folder):
    folder.series("a.csv", kw=[5] * 100)
    assert missing(folder.measured()) == []


def test_an_inverter_at_its_limit_is_not_a_stuck_meter(folder, load_kw, solar_kw):
    folder.series("a.csv", load=load_kw, solar=np.minimum(solar_kw, 2))
    folder.settings(**BOTH)
    assert missing(folder.measured("solar")) == []


def test_standby_draw_counts_as_zero(folder, load_kw, solar_kw):
    folder.series("a.csv", load=load_kw, solar=np.where(solar_kw > 0, solar_kw, -0.02))
    folder.settings(**BOTH)
    np.testing.assert_array_equal(folder.measured("solar"), solar_kw)


def test_one_unavailable_is_a_reported_gap(folder, load_kw):
    folder.series("a.csv", kw=[*load_kw[:230], "unavailable", *load_kw[231:]])
    assert "1 gap left empty" in "\n".join(folder.ingest().lines())
    assert missing(folder.measured()) == [230]


def test_time_before_a_sensor_existed_is_missing(folder, load_kw, solar_kw):
    folder.series("a.csv", load=load_kw, solar=[None] * 48 + list(solar_kw[48:]))
    folder.settings(**BOTH)
    assert missing(folder.measured("solar")) == list(range(48))


def test_a_step_less_than_half_measured_is_missing(folder):
    folder.series("a.csv", step="15min", kw=[1, 2, 3, 4, 5, None, None, None, 6, 8, None, None, 1, 2, 1, 2])
    np.testing.assert_array_equal(folder.measured(), [2.5, np.nan, 7, 1.5])
