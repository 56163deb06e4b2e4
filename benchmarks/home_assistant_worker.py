"""Runs in Home Assistant's environment, and reads its request from standard input. It starts no integration."""

import asyncio
import json
import sys
from tempfile import TemporaryDirectory

from homeassistant.components.mqtt import discovery, sensor, switch
from homeassistant.core import HomeAssistant


async def check(request, folder):
    hass = HomeAssistant(folder)
    for topic, payload in request["configs"].items():
        named, given = discovery.TOPIC_MATCHER.fullmatch(topic.removeprefix("homeassistant/")), json.loads(payload)
        config = {"sensor": sensor, "switch": switch}[named["component"]].DISCOVERY_SCHEMA(given)
        if dropped := given.keys() - config.keys():
            sys.exit(f"{topic}: Home Assistant does not know {dropped}.")
        states = []
        if template := config.get("value_template"):
            template.hass = hass
            states = [
                template.async_render_with_possible_json_value(each[config["state_topic"]], "ERROR")
                for each in request["payloads"]
            ]
        if "ERROR" in states:
            sys.exit(f"{topic}: its template fails.")
        print(config["name"], states)
    print(f"All {len(request['configs'])} messages pass.")


with TemporaryDirectory() as scratch:
    asyncio.run(check(json.load(sys.stdin), scratch))
