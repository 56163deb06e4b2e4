import shutil

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from gridahead.common.errors import GridaheadError, InputError
from gridahead.data.history import History
from gridahead.data.ingest import ingest
from gridahead.data.store import read_stored
from gridahead.site.loading import load_site


def test_a_second_run_changes_nothing(folder):
    folder.series("a.csv", kw=[1, 2, 3])
    assert folder.ingest().changed
    before = folder.stored()
    report = folder.ingest()
    assert folder.stored() == before
    assert report.lines()[-1] == "No file is new or changed."


def test_a_new_file_adds_and_the_time_between_stays_empty(folder):
    folder.series("a.csv", kw=[1, 2])
    folder.ingest()
    folder.series("b.csv", "2024-01-01 03:00", kw=[4, 5])
    assert "1 gap left empty" in "\n".join(folder.ingest().lines())
    np.testing.assert_array_equal(folder.measured(), [1, 2, np.nan, 4, 5])


def test_a_corrected_file_replaces_all_that_it_held(folder):
    folder.series("a.csv", kw=[1, 2, 3, 4])
    folder.ingest()
    folder.series("a.csv", kw=[1, None, 7])
    np.testing.assert_array_equal(folder.measured(), [1, np.nan, 7])


def test_a_rolling_export_under_one_name_keeps_the_older_readings(folder):
    folder.series("a.csv", kw=[1, 2, 3])
    folder.ingest()
    folder.series("a.csv", "2024-01-01 02:00", kw=[9, 4])
    assert folder.measured().tolist() == [1, 2, 9, 4]


def test_readings_outlive_their_file(folder):
    folder.series("a.csv", kw=[1, 2])
    folder.ingest()
    (folder.path / "data/a.csv").unlink()
    assert "no file matches" in folder.ingest().warnings[0]
    assert folder.measured().tolist() == [1, 2]


def test_a_file_that_the_path_no_longer_names_is_dropped(folder):
    folder.series("a.csv", kw=[1, 2])
    folder.series("b.csv", "2024-01-01 02:00", kw=[3, 4])
    folder.ingest()
    folder.settings(load={"path": "data/b.csv", "unit": "kW"})
    assert folder.measured().tolist() == [3, 4]


def test_changed_settings_read_the_files_again(folder):
    folder.series("a.csv", power=[1000, 2000])
    folder.ingest()
    folder.settings(load={"path": "data/*.csv", "unit": "W"})
    assert folder.measured().tolist() == [1, 2]


def test_a_refused_file_leaves_the_store_as_it_was(folder):
    folder.series("a.csv", kw=[1, 2])
    folder.ingest()
    before = folder.stored()
    folder.series("b.csv", "2024-01-02", kw=[1, 2])
    folder.write("c.csv", "time,kw\n2024-01-03 00:00,1\n2024-13-45 01:00,2\n2024-01-03 02:00,1\n")
    with pytest.raises(InputError, match=r"data.load: data/c.csv, line 3: .* is not a date"):
        folder.ingest()
    assert folder.stored() == before


def test_a_file_with_only_its_header_is_a_warning(folder):
    folder.series("a.csv", kw=[1, 2])
    folder.write("b.csv", "time,kw\n")
    assert "b.csv has no rows" in folder.ingest().warnings[0]


def test_a_file_of_one_row_takes_the_step_of_the_others(folder):
    folder.series("a.csv", kw=[1, 2])
    folder.series("b.csv", "2024-01-01 02:00", kw=[3])
    assert folder.measured().tolist() == [1, 2, 3]


def test_a_moved_folder_reads_nothing_again(folder, tmp_path):
    folder.series("a.csv", kw=[1, 2])
    folder.ingest()
    assert not ingest(load_site(shutil.move(folder.path, tmp_path / "moved"))).changed


@pytest.mark.parametrize(("unit", "typed"), [("kW", 6), ("W", 6000), ("MW", 0.006), ("kWh", 1.5), ("Wh", 1500)])
def test_every_unit_becomes_kilowatts(folder, unit, typed):
    folder.series("a.csv", step="15min", power=[typed] * 4)
    folder.settings(load={"path": "data/a.csv", "unit": unit})
    assert folder.measured().tolist() == pytest.approx([6])


def test_a_price_is_converted_then_scaled_then_offset(folder):
    folder.series("a.csv", kw=[1, 1], spot=[100, -50])
    price = {"path": "data/a.csv", "column": 3, "unit": "per_MWh", "scale": 2, "offset": 0.03}
    folder.settings(load={"path": "data/a.csv", "column": "kw"}, import_price=price)
    known = folder.history().known_at(pd.Timestamp("2024-01-01T00:00Z"), pd.Timestamp("2024-01-02T00:00Z"))
    assert known.prices["import_price"].dropna().tolist() == pytest.approx([0.23, -0.07])


def test_means_that_end_at_their_stamps_fill_the_steps_before(folder):
    folder.series("a.csv", "2024-01-01 10:00", "30min", power=[200, 800])
    folder.settings({"step": "15min"}, load={"path": "data/a.csv", "unit": "W", "stamps": "end"})
    load = folder.measured()
    assert load.tolist() == [0.2, 0.2, 0.8, 0.8]
    assert load.index[0] == pd.Timestamp("2024-01-01 09:30Z")


@pytest.mark.parametrize("minutes", [1, 2, 7, 10, 20, 45, 60])
def test_any_step_up_to_an_hour_keeps_its_energy(folder, minutes):
    values = np.random.default_rng(minutes).uniform(1, 2, 1260 // minutes).round(3)
    folder.series("a.csv", step=f"{minutes}min", kw=values)
    assert folder.measured().tolist() == pytest.approx(np.repeat(values, minutes).reshape(-1, 60).mean(axis=1))


@pytest.mark.parametrize(("day", "steps"), [("2025-03-30", 92), ("2025-10-26", 100)])
@pytest.mark.parametrize("stamps", ["start", "end"])
def test_local_stamps_pass_through_a_clock_change(folder, day, steps, stamps):
    edges = pd.date_range(pd.Timestamp(day, tz="Europe/Berlin"), periods=steps + 1, freq="15min")
    marks = edges[1:] if stamps == "end" else edges[:-1]
    folder.write("a.csv", "time,kw\n" + "".join(f"{t:%Y-%m-%d %H:%M},{n + 1}\n" for n, t in enumerate(marks)))
    folder.settings({"timezone": "Europe/Berlin", "step": "15min"}, load={"path": "data/a.csv", "stamps": stamps})
    load = folder.measured()
    assert load.tolist() == list(range(1, steps + 1))
    assert load.index[0] == edges[0]


def test_a_row_in_the_skipped_hour_is_dropped_and_reported(folder):
    folder.series("a.csv", "2025-03-30 01:00", kw=[1, 2, 3, 4])
    folder.settings({"timezone": "Europe/Berlin"}, load={"path": "data/a.csv"})
    assert "line 3: dropped 1 row" in folder.ingest().warnings[0]
    assert folder.measured().tolist() == [1, 3, 4]


def test_of_two_rows_for_one_time_the_later_counts(folder):
    rows = [(0, 1), (1, 2), (1, 5), (2, 3), (2, 3)]
    folder.write("a.csv", "time,kw\n" + "".join(f"2024-01-01 0{hour}:00,{kw}\n" for hour, kw in rows))
    report = folder.ingest()
    assert "line 4: 1 duplicate time with another value" in report.warnings[0]
    assert "dropped 1 duplicate row" in "\n".join(report.lines())
    assert folder.measured().tolist() == [1, 5, 3]


def test_a_damaged_store_says_what_to_do(folder):
    folder.series("a.csv", kw=[1, 2])
    folder.ingest()
    (folder.path / "store/readings/load.parquet").write_bytes(b"PAR1")
    with pytest.raises(GridaheadError, match="is damaged"):
        History.open(load_site(folder.path))


def test_a_store_from_a_later_release_is_refused(folder):
    folder.series("a.csv", kw=[1, 2])
    folder.ingest()
    path = folder.path / "store/readings/load.parquet"
    pq.write_table(pq.read_table(path).replace_schema_metadata({"gridahead": '{"format": 99}'}), path)
    with pytest.raises(GridaheadError, match="Upgrade gridahead"):
        folder.ingest()


def test_a_day_whose_date_reads_both_ways_follows_the_other_files(folder):
    for day in (12, 13):
        folder.write(f"{day}.csv", f"time,kw\n{day}/02/2024 00:00,1\n{day}/02/2024 01:00,2\n")
    assert folder.measured().index[0] == pd.Timestamp("2024-02-12T00:00Z")


def test_columns_are_added_and_subtracted(folder):
    folder.series("a.csv", day=[5, 6], night=[1, None], sold=[2, 2])
    folder.settings(grid={"path": "data/a.csv", "column": "day", "plus": ["night"], "minus": "sold", "unit": "kW"})
    assert folder.measured().tolist() == [4]
    assert not folder.ingest().changed


@pytest.mark.parametrize(
    "added", ["2024-04-15 00:00,7\n2024-04-15 00:05,8\n", "2024-01-01 00:00,7\n"], ids=["new", "mends"]
)
def test_a_large_file_that_grows_gives_what_reading_it_whole_gives(folder, added):
    folder.series("a.csv", step="5min", kw=np.random.default_rng(0).uniform(5, 9, 30_000))
    folder.ingest()
    with (folder.path / "data/a.csv").open("a") as file:
        file.write(added + "2024-04-15 00:10,broken\n")
    assert f"line {30_002 + added.count(',')}" in folder.ingest().warnings[0]
    grown = read_stored(folder.path / "store/readings/load.parquet").readings
    shutil.rmtree(folder.path / "store")
    folder.ingest()
    whole = read_stored(folder.path / "store/readings/load.parquet").readings
    np.testing.assert_array_equal(grown.arrays()[:3], whole.arrays()[:3])
