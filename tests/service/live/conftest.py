from datetime import timedelta

import pytest

from gridahead.service.live.loop import LiveSite
from gridahead.service.served import ServedSite
from tests.flows.workshop import local

GOOD = {"load": 12.0, "solar": 0.0, "soc": 0.8}


class Loop:
    """A site's loop on a clock of our own, with every setpoint that it has published."""

    def __init__(self, workshop, start):
        self.workshop, self.now, self.published = workshop, local(start).tz_convert("UTC").to_pydatetime(), []
        self.restart()

    def restart(self):
        self.live = LiveSite(ServedSite("workshop", self.workshop.folder / "site.yaml"))
        self.live.publish = self.published.append
        self.live.take_plans(self.now)

    def hear(self, seconds=1, **readings):
        self.now += timedelta(seconds=seconds)
        self.live.hear({name: value for name, value in (GOOD | readings).items() if value is not None}, self.now)
        return self.published[-1]

    def wait(self, seconds):
        for _ in range(seconds):
            self.now += timedelta(seconds=1)
            self.live.tick(self.now)
        return self.published[-1]


@pytest.fixture
def loop(planned_workshop, tmp_path):
    """At 18:20 on 8 October, when power is dearest."""
    return Loop(planned_workshop.copy(tmp_path / "workshop"), "2025-10-08 18:20")
