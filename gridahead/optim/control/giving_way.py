"""How the import cap gives way, and which peaks that leads to. Compiled.

Backwards in time, each scenario needs so much energy to hold a cap through the rest of its peak. A battery that has
less spreads the shortage evenly over the hours of peak that are left. One that has more shaves deeper, as far as the
lowest cap that can still save anything. A load that is high now tells of more need to come, by a regression over the
scenarios.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from gridahead.optim.compiled import entry_point, kernel, source_digest, summing
from gridahead.optim.control.market import Market
from gridahead.optim.control.thresholds import BatteryLimits

Array = Any
CAP_KW, PEAK_SOC, GIVE_WAY_KW, LOAD_SHARE, LOWEST_KW, HIGHEST_KW = COLUMNS = range(6)
MOST_NEED = 1.5  # in usable capacities, so that one hopeless scenario does not outweigh the others


class Shaving(NamedTuple):
    net_kw: Array  # step × scenario
    lowest_kw: Array  # charge × step: the import that is free anyway; infinite where the charge bills none
    is_firm: Array  # by charge: whether its cap must not give way
    soc: float
    soc_min: float
    soc_max: float


class Trials(NamedTuple):
    caps_kw: Array  # trial × charge
    peaks_kw: Array  # trial × charge × scenario: the highest import that each trial leads to
    caps: Array  # step × COLUMNS, of the last trial
    scratch: Array  # 2 × scenario


@kernel
def _set_limits(market: Market, shaving: Shaving, caps_kw: Array, cap: Array, t: int) -> None:
    """A step has the lowest of the caps that apply to it."""
    cap[CAP_KW] = cap[LOWEST_KW] = cap[HIGHEST_KW] = market.max_import_kw[t]
    for charge in range(len(caps_kw)):
        cap_kw = max(caps_kw[charge], shaving.lowest_kw[charge, t])
        cap[CAP_KW] = min(cap[CAP_KW], cap_kw)
        cap[LOWEST_KW] = min(cap[LOWEST_KW], cap_kw if shaving.is_firm[charge] else shaving.lowest_kw[charge, t])
        if shaving.is_firm[charge]:
            cap[HIGHEST_KW] = min(cap[HIGHEST_KW], cap_kw)


@summing
def _fit_backwards(market: Market, battery: BatteryLimits, shaving: Shaving, trials: Trials, trial: int) -> None:
    hours, need_kwh, peak_hours = market.step_hours, trials.scratch[0], trials.scratch[1]
    count, given_kwh = len(need_kwh), battery.capacity_kwh * battery.discharge_efficiency
    most_kwh = MOST_NEED * (shaving.soc_max - shaving.soc_min) * given_kwh
    round_trip = battery.charge_efficiency * battery.discharge_efficiency
    for scenario in range(count):
        need_kwh[scenario] = peak_hours[scenario] = 0.0
    for t in range(len(shaving.net_kw) - 1, -1, -1):
        cap, net_kw = trials.caps[t], shaving.net_kw[t]
        _set_limits(market, shaving, trials.caps_kw[trial], cap, t)
        cap_kw = cap[CAP_KW]
        mean_kw = square_kw2 = mean_kwh = product = weighted_hours = 0.0
        for scenario in range(count):
            mean_kw += net_kw[scenario]
            square_kw2 += net_kw[scenario] ** 2
            mean_kwh += need_kwh[scenario]
            product += net_kw[scenario] * need_kwh[scenario]
            weighted_hours += peak_hours[scenario] * need_kwh[scenario]
        hours_left = weighted_hours / max(mean_kwh, 1e-12)
        mean_kw, mean_kwh = mean_kw / count, mean_kwh / count
        variance_kw2 = max(square_kw2 / count - mean_kw**2, 1e-9 * mean_kw**2 + 1e-12)
        kwh_per_kw = min(max((product / count - mean_kw * mean_kwh) / variance_kw2, 0.0), hours_left)
        cap[PEAK_SOC] = shaving.soc_min + (mean_kwh + kwh_per_kw * (cap_kw - mean_kw)) / given_kwh
        cap[GIVE_WAY_KW] = given_kwh / (hours_left + hours)
        cap[LOAD_SHARE] = (kwh_per_kw + hours) / (hours_left + hours)
        for scenario in range(count):
            over_kw = net_kw[scenario] - cap_kw
            drawn_kw = min(max(over_kw, 0.0), battery.max_discharge_kw)
            refilled_kw = min(max(-over_kw, 0.0), battery.max_charge_kw) * round_trip
            kwh = need_kwh[scenario] + (drawn_kw - refilled_kw) * hours
            # A higher cap would spare the battery in this step, unless it is charging at full power anyway.
            longer = peak_hours[scenario] + (hours if over_kw > -battery.max_charge_kw else 0.0)
            peak_hours[scenario] = longer if kwh > 0 else 0.0
            need_kwh[scenario] = min(max(kwh, 0.0), most_kwh)


@kernel
def _run_forwards(market: Market, battery: BatteryLimits, shaving: Shaving, trials: Trials, trial: int) -> None:
    """The battery does nothing but hold the cap, and fill up under it."""
    soc, grid_kw, peaks_kw = trials.scratch[0], trials.scratch[1], trials.peaks_kw[trial]
    filling_kw = battery.capacity_kwh / market.step_hours / battery.charge_efficiency
    emptying_kw = battery.capacity_kwh / market.step_hours * battery.discharge_efficiency
    soc_per_charge_kw, soc_per_discharge_kw = 1 / filling_kw, 1 / emptying_kw
    for scenario in range(len(soc)):
        soc[scenario] = min(max(shaving.soc, shaving.soc_min), shaving.soc_max)
    for t in range(len(shaving.net_kw)):
        cap, net_kw = trials.caps[t], shaving.net_kw[t]
        cap_kw, peak_soc, give_way_kw, load_share = cap[CAP_KW], cap[PEAK_SOC], cap[GIVE_WAY_KW], cap[LOAD_SHARE]
        lowest_kw, highest_kw = cap[LOWEST_KW], cap[HIGHEST_KW]
        for scenario in range(len(soc)):
            rise_kw = give_way_kw * (peak_soc - soc[scenario]) + load_share * (net_kw[scenario] - cap_kw)
            room_kw = min(max(cap_kw + rise_kw, lowest_kw), highest_kw) - net_kw[scenario]
            most_in_kw = min((shaving.soc_max - soc[scenario]) * filling_kw, battery.max_charge_kw)
            most_out_kw = min((soc[scenario] - shaving.soc_min) * emptying_kw, battery.max_discharge_kw)
            in_kw, out_kw = min(max(room_kw, 0.0), most_in_kw), min(max(-room_kw, 0.0), most_out_kw)
            soc[scenario] += in_kw * soc_per_charge_kw - out_kw * soc_per_discharge_kw
            grid_kw[scenario] = net_kw[scenario] + in_kw - out_kw
        for charge in range(len(peaks_kw)):
            if shaving.lowest_kw[charge, t] < market.max_import_kw[t]:
                peak_kw = peaks_kw[charge]
                for scenario in range(len(soc)):
                    peak_kw[scenario] = max(peak_kw[scenario], grid_kw[scenario])


def _compiled(digest: str) -> Callable[[Market, BatteryLimits, Shaving, Trials], int]:
    def try_caps(market: Market, battery: BatteryLimits, shaving: Shaving, trials: Trials) -> int:
        for trial in range(len(trials.caps_kw)):
            _fit_backwards(market, battery, shaving, trials, trial)
            _run_forwards(market, battery, shaving, trials, trial)
        return len(digest)

    return entry_point(try_caps)


try_caps = _compiled(source_digest(Path(__file__).parent))
