"""`init` with a record of the rate database."""

import json

import pytest

import gridahead
from gridahead import InputError
from gridahead.cli.main import main
from gridahead.site.loading import load_site
from tests.site.test_urdb import DEMAND, FLAT


@pytest.fixture
def downloads(tmp_path):
    (folder := tmp_path / "downloads").mkdir()
    (folder / "meter.csv").write_text("time,load (kW)\n2024-02-21 00:00,1\n2024-02-21 01:00,2\n2024-02-21 02:00,1\n")
    (folder / "my rate.json").write_text(json.dumps({"items": [DEMAND | {"demandreactivepowercharge": 1}]}))
    return folder


def test_init_copies_the_record_and_prints_its_warnings(downloads, tmp_path, capsys):
    record = downloads / "my rate.json"
    assert main(["init", str(tmp_path / "site"), str(downloads / "meter.csv"), "--urdb", str(record)]) == 0
    record.unlink()
    site = load_site(tmp_path / "site")
    assert (site.currency, site.tariff.urdb, site.tariff.charges[0].price_per_kw) == ("USD", "my rate.json", 10)
    assert "reactive power" in capsys.readouterr().err


def test_init_recognises_a_record_among_the_files_and_asks_for_no_price(downloads, tmp_path):
    def ask(question, proposal, choices):
        assert "grid cost" not in question
        return proposal

    result = gridahead.init(tmp_path / "site", [downloads], export_price=0.03, currency="CAD", ask=ask)
    site = load_site(tmp_path / "site")
    assert (list(result.data), result.urdb) == (["load"], "my rate.json")
    assert (site.currency, site.tariff.export_prices[0].price) == ("CAD", 0.03)


def test_init_does_not_choose_between_records(downloads, tmp_path):
    (downloads / "other.json").write_text(json.dumps(FLAT))
    with pytest.raises(InputError, match="both tariffs"):
        gridahead.init(tmp_path / "site", [downloads])
    result = gridahead.init(tmp_path / "site", [downloads], urdb=downloads / "other.json")
    assert any("my rate.json is another tariff" in warning for warning in result.warnings)


def test_init_writes_nothing_for_a_broken_record(downloads, tmp_path):
    (downloads / "my rate.json").write_text('{"energyratestructure": [[')
    with pytest.raises(InputError, match=r"my rate\.json: it is not valid JSON"):
        gridahead.init(tmp_path / "site", [downloads])
    assert not (tmp_path / "site").exists()
