import io
import re
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import gridahead
from gridahead import InputError
from gridahead.cli.main import main
from gridahead.data.history import History
from gridahead.site.loading import load_site
from tests.data.reader.test_formats import NEM12


def export(path, columns, start="2024-02-21", form="%Y-%m-%d %H:%M"):
    frame = pd.DataFrame(columns)
    frame.set_axis(pd.date_range(start, periods=len(frame), freq="1h", name="Time")).to_csv(path, date_format=form)
    return path


def measured(folder):
    gridahead.ingest(folder)
    return History.open(load_site(folder)).measured().to_dict("list")


def test_an_inverters_export_becomes_a_site_that_stands_alone(tmp_path):
    columns = {
        "Consumption P (W)": [9, 9],
        "Consumption E (Wh)": [2000, 1000],
        "Inv1 (Wh)": [500, 0],
        "Inv2 (Wh)": [250, 0],
    }
    file = export(tmp_path / "export [1].csv", columns)
    result = gridahead.init(tmp_path / "site", [file])
    file.unlink()
    assert measured(tmp_path / "site") == {"load": [2, 1], "solar": [0.75, 0]}
    assert "is a guess" in result.warnings[0]
    assert re.search("timezone: .* # CHECK", result.site_file.read_text())


def test_a_grid_meter_alone_is_import_less_export(tmp_path):
    (tmp_path / "meter.csv").write_text(NEM12)
    gridahead.init(tmp_path / "site", [tmp_path / "meter.csv"])
    np.testing.assert_array_equal(measured(tmp_path / "site")["load"], [np.nan, np.nan, *[2] * 44])


def test_every_example_in_the_file_works_once_it_is_uncommented(tmp_path):
    file = gridahead.init(tmp_path).site_file
    file.write_text(re.sub("(?m)^# ", "", file.read_text().partition("\n")[2]))
    site = load_site(file)
    assert (site.battery.capacity_kwh, site.data.load.column, len(site.shiftable_loads)) == (10, "Consumption", 1)
    assert (len(site.vehicles), len(site.heat_stores), site.tariff.charges[0].price_per_kw) == (1, 1, 12)


@pytest.mark.parametrize("inside", [True, False])
def test_files_alike_become_one_source_that_takes_the_next_too(tmp_path, inside):
    (home := tmp_path / "site/data" if inside else tmp_path / "downloads").mkdir(parents=True)
    for day in (12, 13):
        export(home / f"meter-{day}.csv", {"kW": [day, 1]}, f"2024-02-{day}", "%d/%m/%Y %H:%M")
    gridahead.init(tmp_path / "site", [] if inside else [home])
    export(tmp_path / "site/data/meter-14.csv", {"kW": [14, 1]}, "2024-02-14", "%d/%m/%Y %H:%M")
    assert measured(tmp_path / "site")["load"][::24] == [12, 13, 14]


def test_what_cannot_be_known_is_refused_with_its_flag_and_nothing_is_written(tmp_path, capsys):
    command = ["init", str(tmp_path / "site"), str(export(tmp_path / "a.csv", {'a: "#1"': [2, 1], "b": [4, 3]}))]
    for flag, answer in (("--load", 'a: "#1"'), ("--unit", "kW")):
        assert main(command) == 2
        assert flag in capsys.readouterr().err
        assert not (tmp_path / "site").exists()
        command += [flag, answer]
    assert main([*command, "--timezone", "Europe/Oslo", "--country", "NO", "--import-price", "0.3"]) == 0
    assert measured(tmp_path / "site") == {"load": [2, 1]}
    assert load_site(tmp_path / "site").country == "NO"


def test_on_a_terminal_it_asks(tmp_path, monkeypatch, capsys):
    file = export(tmp_path / "a.csv", {"a": [2, 1], "b": [4000, 3000]})
    answers = io.StringIO("9\n2\n\nColombo\n\n\nW\n47\n\n\n\nlkr\n400\n200\n")
    answers.isatty = lambda: True
    monkeypatch.setattr(sys, "stdin", answers)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert main(["init", str(tmp_path / "site"), str(file)]) == 0
    assert "Give a number from 1 to 3" in capsys.readouterr().err
    site = load_site(tmp_path / "site")
    assert (site.timezone, site.battery.capacity_kwh, site.battery.max_charge_kw) == ("Asia/Colombo", 400, 200)
    assert measured(tmp_path / "site") == {"load": [4, 3]}


def ctrl_c():
    raise KeyboardInterrupt


@pytest.mark.parametrize(("ending", "status"), [(lambda: "", 2), (ctrl_c, 1)])
def test_the_end_of_input_or_ctrl_c_writes_nothing(tmp_path, monkeypatch, capsys, ending, status):
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(isatty=lambda: True, readline=ending))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert main(["init", str(tmp_path / "site")]) == status
    assert "nothing was written" in capsys.readouterr().err.lower()
    assert not (tmp_path / "site").exists()


def test_two_meters_with_one_header_are_not_made_one_series(tmp_path):
    files = [export(tmp_path / f"meter {number}.csv", {"kW": [number] * 4}) for number in (1, 2)]
    result = gridahead.init(tmp_path / "site", files)
    assert any(warning.startswith("data/meter 2.csv is not used: it has other values") for warning in result.warnings)
    assert measured(tmp_path / "site") == {"load": [1] * 4}


def test_each_file_that_is_not_used_is_named_with_the_reason(tmp_path):
    export(tmp_path / "meter.csv", {"load kW": [2, 1]})
    export(tmp_path / "grid.csv", {"import kW": [2, 1]})
    export(tmp_path / "pumps.csv", {"a": [2, 1], "b": [2, 1]})
    (tmp_path / "bill.pdf").write_bytes(b"%PDF-1.4\n\0\1")
    said = "\n".join(gridahead.init(tmp_path / "site", [tmp_path]).warnings)
    assert "bill.pdf is not used, as it cannot be read" in said
    assert "grid.csv is not used: a meter of the grid" in said
    assert 'pumps.csv is not used: nothing says what the columns "a", "b" are' in said
    assert "meter.csv" not in said


@pytest.mark.parametrize("there", ["site.yaml", "data/a.csv"])
def test_no_file_is_overwritten(tmp_path, there):
    (tmp_path / "site/data").mkdir(parents=True)
    (tmp_path / "site" / there).write_text("mine")
    with pytest.raises(InputError, match="exists"):
        gridahead.init(tmp_path / "site", [export(tmp_path / "a.csv", {"kW": [2, 1]})])
    assert (tmp_path / "site" / there).read_text() == "mine"
