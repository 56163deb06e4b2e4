"""Each demand charge's peak in each billing period of a backtest, by strategy."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from gridahead.optim.operation import Operation
from gridahead.tariffs.demand import STATED


def charge_peaks(parts: Mapping[str, Operation], ours: str) -> list[dict[str, Any]]:
    """`parts` has each strategy's steps of one period. A peak is the demand as billed, and includes earlier days'."""
    problem, rows = parts[ours].problem, []
    for at in (at for at, charge in enumerate(problem.demand_charges) if charge.is_billed):
        ended = {name: part.problem.demand_charges[at].after(part.schedule.grid_kw) for name, part in parts.items()}
        peak = next(iter(ended[ours].peaks), None)
        set_at = None if peak is None or peak.interval == STATED else pd.Timestamp(peak.interval, unit="m", tz="UTC")
        rows.append(
            {
                "name": ended[ours].name,
                "peak_kw": {name: charge.so_far_kw for name, charge in ended.items()},
                "amount": {name: charge.amount for name, charge in ended.items()},
                "set_at": set_at and set_at.tz_convert(problem.times.tz).isoformat(),
            }
        )
    return rows
