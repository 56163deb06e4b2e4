"""What the battery should do right now, by a plan's rule."""

from datetime import datetime
from pathlib import Path

from gridahead.common.errors import InputError
from gridahead.common.files import cached_by_version, file_version, read_json
from gridahead.flows.results import PlanResult
from gridahead.optim.assets.battery import Inverter
from gridahead.optim.control.rule import Rule
from gridahead.optim.control.thresholds import BatteryLimits
from gridahead.plans.file_names import PLAN_FORMAT, SCHEDULE, SUMMARY
from gridahead.plans.files import read_schedule


def battery_kw(
    plan: PlanResult | str | Path, time: datetime, soc: float, net_load_kw: float, *, solar_kw: float | None = None
) -> float:
    """Apply a plan's rule to one meter reading, and return the battery power to set, positive on charge.

    `plan` is a `PlanResult`, or a plan's folder. `time` needs a time zone, and `soc` is the state of charge from 0 to
    1. `net_load_kw` is all the load, including flexible loads, less the solar and wind that are available. Give
    `solar_kw`, the solar that is available, for a hybrid inverter or a battery that may not charge from the grid.
    Several batteries count as one. A site with no battery gets 0.
    """
    rule = rule_in(Path(plan.folder if isinstance(plan, PlanResult) else plan).expanduser())
    return rule.battery_kw(time, soc, net_load_kw, solar_kw) if rule else 0.0


def rule_in(folder: Path) -> Rule | None:
    """None for a site with no battery."""
    if not (summary := folder / SUMMARY).is_file():
        raise InputError(f"{folder} holds no plan. Give a folder that has a {SUMMARY}.")
    return _stored_rule(summary.absolute(), (file_version(summary), file_version(summary.with_name(SCHEDULE))))


@cached_by_version(256)
def _stored_rule(summary: Path, _version: object) -> Rule | None:
    content = read_json(summary, PLAN_FORMAT)
    if content["battery"] is None:
        return None
    schedule = read_schedule(summary.with_name(SCHEDULE), "UTC")
    inverters = [Inverter(**each) for each in content.get("batteries", {}).values()]
    is_limited = any(each.inverter_kw or not each.grid_charging for each in inverters)
    return Rule(schedule, content["step_minutes"] / 60, BatteryLimits(**content["battery"]), inverters * is_limited)
