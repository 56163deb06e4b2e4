"""The loop against the real broker. The site's clock runs at the true rate, from 18:20 on a planned day."""

import json
import time
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import pytest

from gridahead.common.processes import free_port, start_child, stop_children
from gridahead.data.live.journal import read_live
from gridahead.service.live import recorder
from gridahead.service.live.runner import Runner
from gridahead.service.served import ServedSite
from tests.flows.workshop import local
from tests.service.live.mosquitto import PASSWORD, PROGRAM, USER, Mosquitto, Peer, eventually

pytestmark = pytest.mark.skipif(PROGRAM is None, reason="needs mosquitto")
FEEDS = {
    "load": {"topic": "meter/load", "unit": "W"},
    "solar": {"topic": "inverter/state", "field": "pv.power", "unit": "W"},
    "soc": {"topic": "inverter/state", "field": "soc", "unit": "%"},
}


@pytest.fixture
def rig(planned_workshop, tmp_path, monkeypatch):
    monkeypatch.setenv("GRIDAHEAD_MQTT_PASSWORD", PASSWORD)
    broker, workshop = Mosquitto(tmp_path), planned_workshop.copy(tmp_path / "workshop")
    rig = SimpleNamespace(broker=broker, peer=Peer(broker), workshop=workshop, runner=None)
    rig.lead = local("2025-10-08 18:20").to_pydatetime() - datetime.now(UTC)

    def configure(stuck_after="2h", **keys):
        url = f"mqtt://{USER}:${{GRIDAHEAD_MQTT_PASSWORD}}@127.0.0.1:{broker.port}"
        mqtt = {"url": url, "readings": FEEDS, "stale_after": "3s"} | keys
        workshop.configure(control={"mqtt": mqtt, "stuck_after": stuck_after})

    def start(**keys):
        configure(**keys)
        rig.runner = Runner(
            [ServedSite("workshop", workshop.folder / "site.yaml")], lambda: datetime.now(UTC) + rig.lead
        )
        rig.runner.start()
        rig.live = rig.runner.sites["workshop"]

    def send(load="3500", soc=80, retain=False):
        rig.peer.client.publish("meter/load", load, retain=retain)
        rig.peer.client.publish("inverter/state", json.dumps({"pv": {"power": 0}, "soc": soc}), retain=retain)

    def told(words, **readings):
        """Send these readings until a new setpoint says these words."""
        rig.peer.heard.clear()

        def has_said():
            send(**readings)
            time.sleep(0.1)
            return words in "".join(rig.peer.payloads("/setpoint")[-1:])

        eventually(has_said)
        return rig.peer.last("/setpoint")

    rig.configure, rig.start, rig.send, rig.told = configure, start, send, told
    rig.problems = lambda: " ".join(rig.live.problems(datetime.now(UTC) + rig.lead))
    yield rig
    if rig.runner:
        rig.runner.stop()
    rig.peer.close()
    broker.stop()


def test_readings_give_setpoints_and_each_fault_of_a_sensor_gives_fallback(rig):
    rig.send(retain=True)
    rig.start(stuck_after="5s")
    assert "has not come yet" in eventually(lambda: rig.peer.last("/setpoint"))["why"]
    assert rig.told("self_consumption")["battery_kw"] == -3.5
    assert rig.told("not a number", load="unavailable")["battery_kw"] is None
    rig.told("self_consumption", load="3600")
    rig.told("cannot be true", load="3600000")
    rig.told("self_consumption", load="3700")
    time.sleep(1.1)
    rig.peer.client.publish("inverter/state", json.dumps({"pv": {"power": 0}, "soc": 20}))
    eventually(lambda: "has jumped" in rig.peer.last("/setpoint")["why"])
    eventually(lambda: "older than 3s" in rig.peer.last("/setpoint")["why"])
    rig.told("stuck at 3.7", load="3700")
    eventually(lambda: "stuck" in "".join(rig.peer.last("/plan").get("warnings", [])))


def test_home_assistant_finds_the_site_again_and_its_switch_pauses_control(rig):
    rig.start()
    rig.told("self_consumption")
    late = Peer(rig.broker)
    eventually(lambda: late.payloads("/plan") and late.payloads("pause/config"))
    assert {each.topic.rpartition("/")[2] for each in late.heard if each.retain} == {
        "status",
        "plan",
        "pause",
        "config",
    }
    assert (late.last("/plan")["steps"][0]["time"], late.payloads("/status")) == (
        "2025-10-08T18:00:00+02:00",
        ["online"],
    )
    late.close()
    rig.peer.heard.clear()
    rig.peer.client.publish("homeassistant/status", "online")
    switch = eventually(lambda: rig.peer.last("pause/config"))
    rig.peer.client.publish(switch["command_topic"], "ON")
    rig.told("paused")
    assert "MQTT" in (rig.workshop.folder / "store" / "controls.log").read_text()
    rig.peer.client.publish(switch["command_topic"], "OFF")
    rig.told("self_consumption")


def test_it_outlasts_the_brokers_restart_a_clock_change_a_flood_and_a_full_disk_and_stops_cleanly(rig, monkeypatch):
    rig.start(stale_after="200s")
    rig.told("self_consumption")
    rig.broker.stop()
    eventually(lambda: "broker" in rig.problems())
    rig.broker.start()
    rig.told("self_consumption", load="3600")

    rig.peer.heard.clear()
    for watts in range(10_000):
        rig.peer.client.publish("meter/load", str(3000 + watts / 100))
    eventually(lambda: rig.live.instruments.sensors["load"].value > 3.0999)
    times = [datetime.fromisoformat(json.loads(each)["time"]) for each in rig.peer.payloads("/setpoint")]
    assert all(later - earlier >= timedelta(seconds=1) for earlier, later in pairwise(times))

    with monkeypatch.context() as patched:
        patched.setattr(recorder, "append_live", lambda *_: Path("/dev/full").write_bytes(b"x"))
        rig.lead += timedelta(minutes=10)
        eventually(lambda: "older than" in rig.peer.last("/setpoint").get("why", "") and "No space" in rig.problems())
        rig.told("self_consumption")
    eventually(lambda: len(read_live(rig.workshop.folder, "load")))

    rig.runner, _ = None, rig.runner.stop()
    eventually(lambda: rig.peer.payloads("/status")[-1:] == ["offline"])
    assert (rig.peer.last("/setpoint")["mode"], "has stopped" in rig.peer.last("/setpoint")["why"]) == (
        "fallback",
        True,
    )


def test_a_wrong_password_or_certificate_is_named_and_an_edit_of_site_yaml_mends_it(rig, caplog):
    rig.start(password="not-this-one")
    eventually(lambda: "password may be wrong" in rig.problems())
    secure = {
        "url": f"mqtts://127.0.0.1:{rig.broker.tls_port}",
        "username": USER,
        "password": "${GRIDAHEAD_MQTT_PASSWORD}",
    }
    for keys, words in (
        ({}, "certificate verify failed"),
        ({"ca_file": "none.pem"}, "ca_file"),
        ({"password": "${GRIDAHEAD_UNSET}"}, "GRIDAHEAD_UNSET"),
    ):
        rig.configure(**secure | keys)
        eventually(lambda words=words: words in rig.problems())
    rig.configure(**secure, ca_file="../ca.pem")
    rig.told("self_consumption")
    assert not any(secret in caplog.text + rig.problems() for secret in (PASSWORD, "not-this-one"))


@pytest.mark.parametrize("is_killed", [True, False])
def test_the_broker_says_offline_however_the_process_ends(rig, tmp_path, is_killed):
    rig.configure()
    service = {"sites": {"workshop": rig.workshop.folder / "site.yaml"}, "home": tmp_path, "token": "x" * 16}
    process = start_child("gridahead.service.web.app", service | {"port": free_port("127.0.0.1", 0)})
    try:
        eventually(lambda: rig.peer.payloads("/status") == ["online"] and rig.peer.last("/setpoint"), 60)
        if is_killed:
            process.kill()
    finally:
        stop_children([process])  # as when `serve` is killed: the pipe closes
    eventually(lambda: rig.peer.payloads("/status")[-1] == "offline")
    assert ("has stopped" in rig.peer.last("/setpoint")["why"]) != is_killed
