"""One site's connection to the user's MQTT broker. paho's thread keeps it, and makes it again when it is lost."""

import json
import os
import re
import secrets
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from typing import Any
from urllib.parse import quote, unquote, urlsplit

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from gridahead.common.errors import GridaheadError, InputError
from gridahead.common.formats import without_figures
from gridahead.common.logs import log
from gridahead.data.live.sensors import value_in
from gridahead.plans.overrides import Override
from gridahead.service.live.discovery import BIRTH_TOPIC, discovery_messages
from gridahead.service.live.loop import LiveSite
from gridahead.service.live.plan_message import plan_message
from gridahead.service.live.setpoint import Setpoint
from gridahead.site.control import Feed, Mqtt
from gridahead.site.live_series import feeds_of
from gridahead.site.values import DAY

KEEPALIVE_SECONDS, LONGEST_RETRY_SECONDS = 10, 5
PAUSE_BY_SWITCH = DAY
FAULT = "broker"


def _filled(text: str, *, as_part_of_url: bool = False) -> str:
    def secret(found: re.Match[str]) -> str:
        if not (value := os.environ.get(found[1], "")):
            raise InputError(f"control.mqtt needs the environment variable {found[1]}.")
        return quote(value, safe="") if as_part_of_url and found.start() else value

    return re.sub(r"\$\{(\w+)\}", secret, text)


class _Client(Client):
    """paho tells of a failed attempt, but not why it failed."""

    failure: OSError | None = None

    def reconnect(self) -> MQTTErrorCode:
        try:
            return super().reconnect()
        except OSError as error:
            self.failure = error
            raise


class Broker:
    def __init__(self, live: LiveSite, settings: Mqtt, now: Callable[[], datetime]) -> None:
        """Raises InputError if the settings cannot be used."""
        self.settings, self._live, self._now = settings, live, now
        self._prefix = (settings.prefix or f"gridahead/{live.served.id}").rstrip("/")
        self._feeds = defaultdict[str, list[tuple[str, Feed]]](list)
        for name, feed in feeds_of(live.site).items():
            self._feeds[feed.topic].append((name, feed))
        self._sent: dict[str, object] = {}
        self._configs: dict[str, str] = {}
        self._client = client = _Client(CallbackAPIVersion.VERSION2, f"gridahead-{secrets.token_hex(6)}")
        client.on_connect, client.on_message = self._on_connect, self._on_message
        client.on_connect_fail = lambda *_: self._fail(f"cannot be reached ({client.failure})")
        client.on_disconnect = self._on_disconnect
        client.suppress_exceptions = True  # one bad message must not end the thread
        client.will_set(f"{self._prefix}/status", "offline", 1, retain=True)
        client.reconnect_delay_set(1, LONGEST_RETRY_SECONDS)
        try:
            self._configure(settings)
        except (ValueError, OSError) as error:  # a ValueError may quote a part of the password
            cause = f"`ca_file` cannot be used: {error}" if isinstance(error, OSError) else "`url` is not understood."
            raise InputError(f"control.mqtt: {cause}") from None
        live.publish = self._publish_setpoint
        client.loop_start()

    @property
    def is_connected(self) -> bool:
        return self._client.is_connected()

    def keep_up(self) -> None:
        """Publish whatever retained state has changed."""
        live, now = self._live, self._now()
        if not self.is_connected:
            return
        if self._is_new("discovery", live.site):
            configs = discovery_messages(live.site, self._prefix) if self.settings.discovery else {}
            for topic, payload in (dict.fromkeys(self._configs, "") | configs).items():  # an empty one removes it
                self._client.publish(topic, payload, retain=True)
            self._configs = configs
        if self._is_new("pause", is_paused := "pause" in live.overrides(now)):
            self._client.publish(f"{self._prefix}/pause", "ON" if is_paused else "OFF", retain=True)
        kinds = [without_figures(each) for each in live.problems(now)]
        if self._is_new("plan", (list(live.plans.values()), now.timestamp() // 300, kinds)):
            self._client.publish(f"{self._prefix}/plan", json.dumps(plan_message(live, now)), retain=True)

    def close(self) -> None:
        """After the last setpoint."""
        with suppress(RuntimeError, ValueError):
            self._client.publish(f"{self._prefix}/status", "offline", 1, retain=True).wait_for_publish(2)
        self._client.disconnect()
        self._client.loop_stop()
        self._live.faults.pop(FAULT, None)

    def _configure(self, settings: Mqtt) -> None:
        url, client = urlsplit(_filled(settings.url, as_part_of_url=True)), self._client
        if url.scheme not in ("mqtt", "mqtts") or not url.hostname:
            raise ValueError
        username = _filled(settings.username) if settings.username else unquote(url.username or "")
        password = _filled(settings.password) if settings.password else unquote(url.password or "")
        if username:
            client.username_pw_set(username, password or None)
        if url.scheme == "mqtts":
            client.tls_set(settings.ca_file and str(self._live.served.folder / settings.ca_file))
        client.connect_async(url.hostname, url.port or (8883 if url.scheme == "mqtts" else 1883), KEEPALIVE_SECONDS)

    def _is_new(self, what: str, state: object) -> bool:
        is_new, self._sent[what] = what not in self._sent or self._sent[what] != state, state
        return is_new

    def _fail(self, words: str) -> None:
        self._live.faults[FAULT] = f"The broker {words}. Check control.mqtt in site.yaml."

    def _on_connect(self, client: Client, _data: Any, _flags: Any, reason: ReasonCode, _properties: Any) -> None:
        if reason.is_failure:
            return self._fail(f"refuses the connection ({reason}), so the user or the password may be wrong")
        self._live.faults.pop(FAULT, None)
        client.subscribe([(topic, 0) for topic in {*self._feeds, BIRTH_TOPIC, f"{self._prefix}/pause/set"}])
        client.publish(f"{self._prefix}/status", "online", retain=True)
        self._sent = {}
        log.info(f"{self._live.served.id}: connected to the broker, under {self._prefix}.")
        return None

    def _on_disconnect(self, *_: Any) -> None:
        self._live.faults.setdefault(FAULT, "The connection to the broker is lost.")

    def _on_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        if message.retain:  # its age is not known
            return
        now, word = self._now(), message.payload[:10].strip().upper()
        if feeds := self._feeds.get(message.topic):
            self._live.hear({name: value_in(bytes(message.payload), name, feed) for name, feed in feeds}, now)
        elif message.topic == BIRTH_TOPIC and word == b"ONLINE":
            self._sent = {}
        elif message.topic == f"{self._prefix}/pause/set" and word in (b"ON", b"OFF"):
            pause = Override(kind="pause", until=now + PAUSE_BY_SWITCH) if word == b"ON" else None
            try:
                if bool(pause) != ("pause" in self._live.overrides(now)):
                    self._live.order("pause", pause, now, "MQTT")
            except GridaheadError as error:
                log.warning(f"{self._live.served.id}: {error}")

    def _publish_setpoint(self, setpoint: Setpoint) -> None:
        """Never queued, since one that waited for the broker's return would be out of date."""
        if self.is_connected:
            self._client.publish(f"{self._prefix}/setpoint", setpoint.model_dump_json())
