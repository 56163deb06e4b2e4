"""What becomes of the files that are dropped into data/ after `init`."""

import pytest

import gridahead
from gridahead.flows.ingest import ingest_if_unread, ingest_what_can_be_read
from gridahead.site.loading import load_site
from tests.flows.test_init import export, measured

NEXT = "2024-02-21 04:00"


@pytest.fixture
def site(tmp_path):
    file = export(tmp_path / "meter_jan.csv", {"kW": [1, 2, 3, 4]})
    gridahead.init(tmp_path / "site", [file], timezone="UTC")
    return tmp_path / "site"


@pytest.mark.parametrize("name", ["meter_feb.csv", "export (1).csv", "download.txt"])
@pytest.mark.parametrize("first_is_kept", [True, False])
def test_the_next_export_is_read_whatever_its_name(site, name, first_is_kept):
    gridahead.ingest(site)
    if not first_is_kept:
        (site / "data/meter_jan.csv").unlink()
    export(site / "data" / name, {"kW": [3, 4, 5, 6]}, "2024-02-21 02:00")
    assert f"data/{name} is new" in ingest_if_unread(load_site(site), site)[0]
    assert gridahead.ingest(site).warnings == []
    assert measured(site) == {"load": [1, 2, 3, 4, 5, 6]}


@pytest.mark.parametrize(
    ("name", "columns", "start", "reason"),
    [
        ("solar.csv", {"kW": [7, 8]}, NEXT, "its name speaks of solar"),
        ("meter_2.csv", {"kW": [9, 8, 7, 6, 5]}, "2024-02-21", "it has other values than data.load"),
        ("meter_feb.csv", {"EUR/kWh": [7, 8]}, NEXT, "no source's files have its columns"),
    ],
)
def test_a_file_of_another_series_is_named_and_never_mixed_in(site, name, columns, start, reason):
    export(site / "data" / name, columns, start)
    settings = load_site(site)
    for warnings in (ingest_what_can_be_read(settings).warnings, ingest_if_unread(settings, site)):
        (warning,) = warnings
        assert warning.startswith(f"data/{name} is not read")
        assert reason in warning
    assert measured(site) == {"load": [1, 2, 3, 4]}


def test_two_new_files_that_contradict_each_other_are_both_left_out(site):
    export(site / "data/export (1).csv", {"kW": [5, 6]}, NEXT)
    export(site / "data/export (2).csv", {"kW": [0, 1]}, NEXT)
    assert "only one can be data.load" in gridahead.ingest(site).warnings[0]
    assert measured(site) == {"load": [1, 2, 3, 4]}


def test_exports_with_one_header_are_told_apart_by_their_names(tmp_path):
    files = [export(tmp_path / name, {"kW": [kw] * 4}) for name, kw in (("load_jan.csv", 5), ("pv_feb.csv", 1))]
    site = gridahead.init(tmp_path / "site", files, timezone="UTC").site_file.parent
    for name, kw in (("load_feb.csv", 6), ("solar (1).csv", 2), ("export.csv", 9)):
        export(site / "data" / name, {"kW": [kw] * 2}, NEXT)
    assert any("export.csv is not read" in each and "does not tell" in each for each in gridahead.ingest(site).warnings)
    assert measured(site) == {"load": [5, 5, 5, 5, 6, 6], "solar": [1, 1, 1, 1, 2, 2]}


def test_a_file_that_was_taken_leaves_the_series_once_another_source_names_it(site):
    export(site / "data/roof.csv", {"kW": [7, 8]}, NEXT)
    assert measured(site) == {"load": [1, 2, 3, 4, 7, 8]}
    with (site / "site.yaml").open("a") as file:
        file.write("  solar: {path: data/roof.csv}\n")
    assert [kw for kw in measured(site)["load"] if kw == kw] == [1, 2, 3, 4]


def test_ingest_lists_a_level_and_names_what_no_path_reads(site):
    export(site / "data/charge.csv", {"soc": [40, 55]})
    export(site / "data/meter_feb.csv", {"kW": [5, 6]}, NEXT)
    (site / "data/.DS_Store").write_text("")
    (site / "site.yaml").write_text(
        "timezone: UTC\ndata:\n  load: {path: data/meter_jan.csv}\n  soc: {path: data/charge.csv}\n"
    )
    result = gridahead.ingest(site)
    assert any(line.startswith("soc: ") and "55 at 2024-02-21 01:00" in line for line in result.summary)
    assert [warning.partition(":")[0] for warning in result.warnings] == ["data/meter_feb.csv is not read"]
