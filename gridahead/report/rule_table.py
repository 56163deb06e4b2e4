"""The battery's rule as a short table: one row for each stretch of steps with much the same thresholds."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridahead.accounting.headline import PricedPlan
from gridahead.common import formats
from gridahead.report.charts import TimeAxis
from gridahead.site.equipment import Battery

SOC_ROUNDING = 0.05


@dataclass(frozen=True)
class RuleTable:
    headings: list[str]
    rows: list[tuple[str, list[str]]]


def rule_table(battery: Battery, plan: PricedPlan, axis: TimeAxis) -> RuleTable:
    """A threshold that rests the battery shows as a dash, and a column of nothing else is left out."""
    rule, low, high = plan.schedule, battery.soc_min, battery.soc_max

    def socs(name: str, resting: float) -> list[str]:
        values = rule[f"rule_{name}_soc"].to_numpy()
        rounded = np.clip(np.round(values / SOC_ROUNDING) * SOC_ROUNDING, low, high)
        return [
            formats.MISSING if abs(np.clip(value, low, high) - resting) < SOC_ROUNDING / 2 else formats.percent(shown)
            for value, shown in zip(values, rounded, strict=True)
        ]

    columns = {
        "Charge from the grid up to": socs("charge_to", low),
        "Store surplus up to": socs("store_to", low),
        "Cover load down to": socs("cover_to", high),
        "Export down to": socs("export_to", high),
        "Import cap": [formats.quantity(kw, "kW") for kw in rule["rule_import_cap_kw"]],
        "Keep in reserve": socs("reserve", low),
    }
    table = pd.DataFrame({heading: cells for heading, cells in columns.items() if set(cells) != {formats.MISSING}})
    firsts = np.flatnonzero((table != table.shift()).any(axis="columns")).tolist()
    rows = [
        (formats.span((axis.edges[first], axis.edges[end]), dated=not axis.is_one_day), table.iloc[first].tolist())
        for first, end in zip(firsts, [*firsts[1:], len(table)], strict=False)
    ]
    return RuleTable(list(table.columns), rows)
