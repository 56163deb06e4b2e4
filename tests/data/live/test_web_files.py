import base64
import gzip
import json
import logging
import threading

import pandas as pd
import pytest

import gridahead
from gridahead.cli.main import main
from gridahead.data.history import History
from gridahead.data.live import download
from gridahead.data.soc import live_readings
from gridahead.site.loading import load_site
from tests.service.shed import wait_for

SECRET = "s3cret&/+"


def meter(first_hour, *kw):
    rows = [f"2025-05-01T{first_hour + at:02}:00Z,{each},{each / 2},{10 * each}" for at, each in enumerate(kw)]
    return "\n".join(["time,load_kw,solar_kw,soc", *rows]).encode()


def reply(body=b"", status=200, **headers):
    return lambda request: (status, body, {name.replace("_", "-"): value for name, value in headers.items()})


def site_with(folder, path, **more):
    columns = {"load": "load_kw", "solar": "solar_kw", "soc": "soc"}
    data = {series: {"path": path, "column": column, **more} for series, column in columns.items()}
    battery = {"capacity_kwh": 10, "max_charge_kw": 5, "max_discharge_kw": 5}
    (folder / "site.yaml").write_text(json.dumps({"timezone": "UTC", "step": "1h", "battery": battery, "data": data}))
    return folder


def load_kw(folder):
    return list(History.open(load_site(folder)).measured()["load"])


def test_a_rolling_export_adds_up_and_is_fetched_once_for_all_its_series(serve, tmp_path):
    server = serve(reply(meter(0, 1, 2, 3)))
    gridahead.ingest(site_with(tmp_path, f"{server.address}/export?days=1"))
    server.answer = reply(gzip.compress(meter(2, 3.5, 4, 5)), Content_Encoding="gzip")
    gridahead.ingest(tmp_path)
    assert (load_kw(tmp_path), len(server.asked)) == ([1, 2, 3.5, 4, 5], 2)
    readings, _ = live_readings(load_site(tmp_path), pd.Timestamp("2025-05-01T03:30Z"))
    assert readings["battery"].value == 0.4


def test_a_busy_server_is_asked_again_after_the_pause_that_it_names(serve, pauses, tmp_path):
    server = serve(reply(meter(0, 1, 2)))
    server.faults = [reply(status=503), reply(status=429, Retry_After="30")]
    assert gridahead.ingest(site_with(tmp_path, server.address)).warnings == []
    assert (pauses, load_kw(tmp_path)) == ([2, 30], [1, 2])


def silence(request):
    threading.Event().wait(1.5)
    return 200, b"", {}


@pytest.mark.parametrize(
    ("answer", "words", "requests"),
    [
        (reply(status=500), "status 500", 3),
        (reply(status=404), "status 404", 1),
        (reply(status=429, Retry_After="3600"), "status 429", 1),
        (reply(meter(0, 9, 9), Content_Length="5000"), "could not be reached", 3),
        (reply(status=302, Location="/again"), "redirects more than 5", 6),
        (reply(status=302, Location="file:///meter.csv"), "cannot be asked", 1),
        (reply(Content_Length="2000000"), "limit of 1 MB", 1),
        (reply(gzip.compress(bytes(2_000_000)), Content_Encoding="gzip"), "limit of 1 MB", 1),
        (silence, "silent for", 3),
    ],
)
def test_a_failing_server_gets_a_warning_and_what_was_stored_stays(
    serve, tmp_path, monkeypatch, answer, words, requests
):
    server = serve(reply(meter(0, 1, 2)))
    gridahead.ingest(site_with(tmp_path, server.address))
    monkeypatch.setattr(download, "MAX_FILE_MB", 1)
    monkeypatch.setattr(download, "SILENCE_SECONDS", 0.3 if answer is silence else 20)
    server.answer = answer
    warnings = gridahead.ingest(tmp_path).warnings
    assert [words in warning and "stored before" in warning for warning in warnings] == [True, True]
    wait_for(lambda: len(server.asked) > requests, 10)  # a server that is given up on may not yet have read the request
    assert (load_kw(tmp_path), len(server.asked)) == ([1, 2], 1 + requests)


def test_secrets_reach_their_server_and_nothing_else(serve, tmp_path, monkeypatch, caplog, capsys):
    monkeypatch.setenv("GRIDAHEAD_KEY", SECRET)
    caplog.set_level(logging.DEBUG)
    elsewhere = serve(reply(meter(0, 1, 2)))
    server = serve(reply(status=302, Location=f"{elsewhere.address}/file?signature=s3cret"))
    address = server.address.replace("//", "//me:${GRIDAHEAD_KEY}@") + "/${GRIDAHEAD_KEY}/x?own=s3cret"
    site_with(tmp_path, address, headers={"X-Key": "${GRIDAHEAD_KEY}"})
    refusal = reply(json.dumps({"reason": f"{SECRET} is wrong"}).encode(), 403)
    server.faults = [refusal]
    assert [main(["ingest", str(tmp_path), "--debug"]) for _ in range(2)] == [1, 0]

    own, other = server.asked[-1], elsewhere.asked[-1]
    assert (own.path, own.headers["X-Key"]) == ("/s3cret%26%2F%2B/x?own=s3cret", SECRET)
    assert base64.b64decode(own.headers["Authorization"].split()[1]).decode() == f"me:{SECRET}"
    assert (other.headers["X-Key"], other.headers["Authorization"]) == (None, None)
    shown = "".join(capsys.readouterr()) + caplog.text
    assert ("Check the key" in shown, "s3cret" in shown) == (True, False)
    assert not any(b"s3cret" in path.read_bytes() for path in (tmp_path / "store").rglob("*.parquet"))


def test_only_the_products_own_variables_are_filled_in_and_a_missing_one_is_named(serve, tmp_path):
    server = serve(reply(meter(0, 1, 2)))
    with pytest.raises(gridahead.InputError, match="only variables named like"):
        gridahead.ingest(site_with(tmp_path, server.address + "/${HOME}"))
    with pytest.raises(gridahead.GridaheadError, match="needs the environment variable GRIDAHEAD_UNSET"):
        gridahead.ingest(site_with(tmp_path, server.address + "/${GRIDAHEAD_UNSET}"))
    assert server.asked == []
