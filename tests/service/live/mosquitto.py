"""Debian's broker on loopback, and a client that plays the meters and the inverter."""

import json
import shutil
import subprocess

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from gridahead.common.processes import answers, free_port
from tests.service.shed import wait_for

PROGRAM = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")
USER, PASSWORD = "site", "p@ss:w/rd#1"


def eventually(condition, seconds=20):
    return wait_for(condition, seconds, pause_seconds=0.02)


class Mosquitto:
    def __init__(self, folder):
        self.folder, self.port, self.tls_port = folder, free_port("127.0.0.1", 0), free_port("127.0.0.1", 0)
        subprocess.run(["mosquitto_passwd", "-c", "-b", folder / "users", USER, PASSWORD], check=True)
        key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes", "-keyout", folder / "key.pem"]
        name = ["-subj", "/CN=broker", "-addext", "subjectAltName=IP:127.0.0.1"]
        subprocess.run(
            ["openssl", "req", "-x509", *key, *name, "-out", folder / "ca.pem"], check=True, capture_output=True
        )
        (folder / "broker.conf").write_text(
            f"user root\npassword_file {folder}/users\nset_tcp_nodelay true\nlistener {self.port} 127.0.0.1\n"
            f"listener {self.tls_port} 127.0.0.1\ncertfile {folder}/ca.pem\nkeyfile {folder}/key.pem\n"
        )
        self.start()

    def start(self):
        self.process = subprocess.Popen([PROGRAM, "-c", self.folder / "broker.conf"], stderr=subprocess.DEVNULL)
        eventually(lambda: answers(self.port))

    def stop(self):
        self.process.kill()
        self.process.wait()


class Peer:
    def __init__(self, broker, topics=("gridahead/#", "homeassistant/#")):
        self.heard, self.is_ready = [], False
        self.client = Client(CallbackAPIVersion.VERSION2)
        self.client.username_pw_set(USER, PASSWORD)
        self.client.reconnect_delay_set(1, 1)
        self.client.on_connect = lambda client, *_: client.subscribe([(topic, 0) for topic in topics])
        self.client.on_subscribe = lambda *_: setattr(self, "is_ready", True)
        self.client.on_message = lambda *given: self.heard.append(given[2])
        self.client.connect("127.0.0.1", broker.port)
        self.client.loop_start()
        eventually(lambda: self.is_ready)

    def payloads(self, ending):
        return [each.payload.decode() for each in list(self.heard) if each.topic.endswith(ending)]

    def last(self, ending):
        return json.loads(next(iter(self.payloads(ending)[::-1]), "{}"))

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()
