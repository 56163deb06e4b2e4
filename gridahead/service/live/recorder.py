"""Live readings as five-minute means, kept in memory until the disk has them."""

import math
from collections import defaultdict, deque
from pathlib import Path

from gridahead.data.live.journal import INTERVAL_S, append_live
from gridahead.data.resampling import LEAST_COVER

MOST_UNWRITTEN = 31 * 86400 // INTERVAL_S  # for each series


class _Mean:
    """Each value holds until the next, or until it is stale."""

    def __init__(self) -> None:
        self.value, self.holds_until, self.counted_until = math.nan, -math.inf, -math.inf
        self.start_s, self.total, self.covered_s = 0, 0.0, 0.0
        self.finished: deque[tuple[int, float]] = deque(maxlen=MOST_UNWRITTEN)

    def count_until(self, now: float) -> None:
        if now < self.start_s:  # the clock was set back
            self.holds_until = -math.inf
            self.close()
        while (until := min(now, self.holds_until, self.start_s + INTERVAL_S)) > self.counted_until:
            self.total += self.value * (until - self.counted_until)
            self.covered_s += until - self.counted_until
            self.counted_until = until
            if until == self.start_s + INTERVAL_S:
                self.close()
                self.start_s += INTERVAL_S
        if now >= self.start_s + INTERVAL_S:
            self.close()
        self.start_s, self.counted_until = int(now // INTERVAL_S) * INTERVAL_S, now

    def close(self) -> None:
        if self.covered_s >= LEAST_COVER * INTERVAL_S:
            self.finished.append((self.start_s, self.total / self.covered_s))
        self.total = self.covered_s = 0.0


class Recorder:
    def __init__(self, site_folder: Path) -> None:
        self._folder, self._means = site_folder, defaultdict[str, _Mean](_Mean)

    def add(self, name: str, value: float | None, now: float, hold_seconds: float) -> None:
        """None ends the last value, since nothing is known from now on."""
        mean = self._means[name]
        mean.count_until(now)
        mean.value, mean.holds_until = (math.nan, now) if value is None else (value, now + hold_seconds)

    def unwritten(self, now: float, *, is_stopping: bool = False) -> dict[str, list[tuple[int, float]]]:
        for mean in self._means.values():
            mean.count_until(now)
            if is_stopping:
                mean.close()
        return {name: list(mean.finished) for name, mean in self._means.items() if mean.finished}

    def write(self, name: str, means: list[tuple[int, float]]) -> None:
        """If the disk refuses them, they stay unwritten."""
        append_live(self._folder, name, means)
        for _ in means:
            self._means[name].finished.popleft()
