"""A billing interval of several steps shares its allowance as if the battery ran evenly through it."""

import math

from gridahead.optim.compiled import inlined, kernel
from gridahead.optim.solvers.ga.layout import KW_PER_UNIT, NO_CAP_KW, Model, Work


@inlined
def _net_load_kw(model: Model, work: Work, scenario: int, t: int) -> float:
    if model.steps[t].max_import_kw <= 0:
        return -NO_CAP_KW
    outlook = model.outlook[scenario, t]
    return float(outlook.load_kw - outlook.renewable_kw + work.settings[t].flexible_units * KW_PER_UNIT)


@kernel
def share_allowance(model: Model, work: Work, scenario: int, first: int, end: int, cap_kw: float, holder: int) -> None:
    """Lower the steps' caps until their mean is `cap_kw`: each is its net load less one level, at most what it was."""
    course, allowance_kw = work.course[scenario], (end - first) * cap_kw + 1e-9
    low_kw, low_total_kw, high_kw, high_total_kw = -math.inf, 0.0, math.inf, 0.0
    for corner in range(2 * first, 2 * end):
        level_kw = _net_load_kw(model, work, scenario, corner // 2)
        if level_kw <= -NO_CAP_KW:
            continue
        level_kw, total_kw = level_kw - corner % 2 * min(course[corner // 2].cap_kw, 2 * allowance_kw), 0.0
        for t in range(first, end):
            total_kw += min(max(_net_load_kw(model, work, scenario, t) - level_kw, 0.0), course[t].cap_kw)
        if total_kw >= allowance_kw and level_kw > low_kw:
            low_kw, low_total_kw = level_kw, total_kw
        elif total_kw < allowance_kw and level_kw < high_kw:
            high_kw, high_total_kw = level_kw, total_kw
    if math.isinf(low_kw):  # the steps' own caps keep the interval under this one
        return
    level_kw = low_kw + (high_kw - low_kw) * (low_total_kw - allowance_kw) / (low_total_kw - high_total_kw)
    for t in range(first, end):
        share_kw = _net_load_kw(model, work, scenario, t) - level_kw
        if share_kw < course[t].cap_kw:
            course[t].cap_kw, course[t].holder = max(share_kw, 0.0), holder if share_kw >= 0 else -1
