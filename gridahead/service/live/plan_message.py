"""What the topic `plan` says: the coming steps, the saving and the warnings."""

from contextlib import suppress
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd

from gridahead.common.errors import UNREADABLE, GridaheadError
from gridahead.common.files import read_json
from gridahead.plans.file_names import PLAN_FORMAT, SUMMARY
from gridahead.plans.folders import day_folder
from gridahead.plans.in_force import day_ahead_version
from gridahead.service.live.loop import LiveSite
from gridahead.site.values import DAY

COLUMNS = ["load_kw", "solar_kw", "wind_kw", "import_price", "export_price", "battery_kw", "soc", "grid_kw"]


def plan_message(live: LiveSite, now: datetime) -> dict[str, Any]:
    site, today = live.site, now.astimezone(ZoneInfo(live.site.timezone)).date()
    steps, saving, warnings = list[dict[str, Any]](), None, list[str]()
    for plan in live.plans.values():
        times = pd.DatetimeIndex(plan.schedule.index).tz_convert(site.timezone)
        coming = (times > pd.Timestamp(now - site.step)) & (times < pd.Timestamp(now + DAY))
        for time, row in zip(times[coming], plan.schedule[COLUMNS].to_numpy()[coming].round(5).tolist(), strict=True):
            values = [None if pd.isna(each) else each for each in row]
            steps.append({"time": time.isoformat(), **dict(zip(COLUMNS, values, strict=True))})
    with suppress(GridaheadError, *UNREADABLE):
        warnings = read_json(day_folder(site, today) / SUMMARY, PLAN_FORMAT)["warnings"]
        saving = day_ahead_version(site, today)[1]["saving"].get("net_after_wear")
    has_now = today in live.plans and live.plans[today].step_at(now) is not None
    return {
        "day": today.isoformat(),
        "saving": saving,
        "currency": site.currency,
        "load_forecast_kw": steps[0]["load_kw"] if has_now else None,
        "solar_forecast_kw": steps[0]["solar_kw"] if has_now else None,
        "warnings": [*live.problems(now), *([] if has_now else ["There is no plan for now."]), *warnings],
        "steps": steps,
    }
