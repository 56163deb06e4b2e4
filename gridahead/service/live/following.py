"""Whether the equipment does what it is told. Times are seconds since 1970."""

from collections.abc import Iterator, Mapping

from gridahead.common.formats import quantity
from gridahead.service.live.setpoint import Setpoint
from gridahead.site.live_series import power_names
from gridahead.site.settings import Site

PATIENCE_SECONDS = 120
TOLERANCE_SHARE, TOLERANCE_KW = 0.25, 0.3
UNSEEN_SOC = 0.1


class Following:
    def __init__(self) -> None:
        self.problems: list[str] = []
        self.soc_is_stuck = False
        self._astray_since: dict[str, float] = {}
        self._soc: float | None = None
        self._expected_rise, self._checked_at = 0.0, 0.0

    def check(self, site: Site, told: Setpoint | None, readings: Mapping[str, float], now: float) -> None:
        """`told` is the setpoint that has been in force up to now."""
        astray = dict(self._astray(site, told, readings)) if told else {}
        self._astray_since = {label: min(self._astray_since.get(label, now), now) for label in astray}
        self.problems = [
            f"{label} does not follow its setpoint: {astray[label]}"
            for label, since in self._astray_since.items()
            if now - since >= PATIENCE_SECONDS
        ]
        self._check_soc(site, told, readings, now)

    def _astray(self, site: Site, told: Setpoint, readings: Mapping[str, float]) -> Iterator[tuple[str, str]]:
        names = power_names(site)
        pairs = [("The battery", "battery", told.battery_kw)] * bool(site.every_battery)
        for stores, told_kw in ((site.vehicles, told.vehicles_kw), (site.heat_stores, told.heat_stores_kw)):
            pairs += [(f'"{each.name}"', names[each.key], told_kw.get(each.name)) for each in stores]
        for label, name, kw in pairs:
            if kw is not None and name in readings:
                tolerance_kw = TOLERANCE_KW + TOLERANCE_SHARE * max(abs(kw), abs(readings[name]))
                if abs(readings[name] - kw) > tolerance_kw:
                    yield (
                        label,
                        f"it is told {quantity(kw, 'kW')}, and its meter shows {quantity(readings[name], 'kW')}.",
                    )

    def _check_soc(self, site: Site, told: Setpoint | None, readings: Mapping[str, float], now: float) -> None:
        """With a battery meter, an SOC that does not move is stuck. Without one, it may as well be the battery."""
        hours, self._checked_at = min(max(now - self._checked_at, 0), PATIENCE_SECONDS) / 3600, now
        if readings.get("soc") != self._soc or self._soc is None:
            self._soc, self._expected_rise = readings.get("soc"), 0.0
        elif abs(power_kw := readings.get("battery", told and told.battery_kw) or 0.0) > TOLERANCE_KW:
            self._expected_rise += power_kw * hours / sum(each.capacity_kwh for each in site.every_battery)
        is_still = abs(self._expected_rise) > UNSEEN_SOC
        self.soc_is_stuck = is_still and "battery" in readings
        if is_still and not self.soc_is_stuck:
            self.problems.append(
                "The battery does not follow its setpoint, or its SOC is stuck: the SOC has not moved."
            )
