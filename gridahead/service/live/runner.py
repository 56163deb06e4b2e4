"""The threads that keep all the sites' loops going. Setpoints have one of their own, so a slow disk holds none up."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

from gridahead.common.errors import InputError, explain
from gridahead.common.logs import log
from gridahead.service.live.broker import FAULT, Broker
from gridahead.service.live.loop import LiveSite
from gridahead.service.served import ServedSite

TICK_SECONDS, UPKEEP_SECONDS = 0.05, 0.5


class Runner:
    def __init__(self, sites: Iterable[ServedSite], now: Callable[[], datetime]) -> None:
        self.sites = {each.id: LiveSite(each) for each in sites}
        self.brokers: dict[str, Broker] = {}
        self._now, self._stop = now, threading.Event()
        self._threads: list[threading.Thread] = []

    def start(self) -> None:
        self.repeat(TICK_SECONDS, lambda live: live.tick(self._now()))
        self.repeat(UPKEEP_SECONDS, self.keep_up)

    def repeat(self, seconds: float, work: Callable[[LiveSite], object]) -> None:
        """For each site, until `stop`."""

        def run() -> None:
            while not self._stop.is_set():
                for live in self.sites.values():
                    try:
                        work(live)
                        live.faults.pop(f"every {seconds}", None)
                    except Exception as error:  # one site must not stop the others
                        log.debug("The live loop failed.", exc_info=True)
                        live.faults[f"every {seconds}"] = f"The live loop has failed. {explain(error)}"
                self._stop.wait(seconds)

        self._threads.append(thread := threading.Thread(target=run, daemon=True))
        thread.start()

    def stop(self) -> None:
        self._stop.set()
        for thread in self._threads:
            thread.join()
        for live in self.sites.values():
            live.stop(self._now())
        with ThreadPoolExecutor(max(len(self.brokers), 1)) as closing:
            list(closing.map(Broker.close, self.brokers.values()))

    def keep_up(self, live: LiveSite) -> None:
        live.keep_up(self._now())
        site_id, settings = live.served.id, live.site.control.mqtt
        if (broker := self.brokers.get(site_id)) and broker.settings != settings:
            self.brokers.pop(site_id).close()
        if settings and site_id not in self.brokers:
            try:
                self.brokers[site_id] = Broker(live, settings, self._now)
            except InputError as error:
                live.faults[FAULT] = str(error)
        if broker := self.brokers.get(site_id):
            broker.keep_up()
        elif not settings:
            live.faults.pop(FAULT, None)
