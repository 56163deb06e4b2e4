"""What a site's past import says about a plan: which peaks are yet to come, and which would be unheard of."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridahead.accounting.meters import metered_grid_kw
from gridahead.common.arrays import Floats
from gridahead.common.formats import quantity
from gridahead.data.history import DataAsOf
from gridahead.optim.operation import Operation
from gridahead.optim.problem import Problem
from gridahead.optim.scenarios import later_peak_kw
from gridahead.site.demand_charges import DemandCharge
from gridahead.site.settings import Site
from gridahead.site.values import DAY
from gridahead.tariffs.demand_terms import billing_intervals

RECENT_DAYS, LEAST_DAYS = 28, 5
FAR_MORE = 1.5


@dataclass(frozen=True, eq=False)
class PastImport:
    recent_net_kw: pd.Series
    """The load less solar and wind, in the last whole days."""
    highest_kw: float | None
    """The most that the site has ever imported. None if too few days are known."""

    @classmethod
    def of(cls, site: Site, known: DataAsOf) -> "PastImport":
        steps_per_day = DAY // site.step
        days = min(len(known.measured) // steps_per_day, RECENT_DAYS)
        recent_kw = metered_grid_kw(known.measured.iloc[len(known.measured) - days * steps_per_day :])
        grid_kw = metered_grid_kw(known.measured if known.meters.empty else known.meters)
        return cls(recent_kw, float(grid_kw.max()) if grid_kw.count() >= LEAST_DAYS * steps_per_day else None)

    def with_later_peaks(self, site: Site, problem: Problem, doubt: float) -> Problem:
        """Each charge with the peak that the rest of its period is expected to bring anyway."""
        day, charges = problem.times[0].date(), []
        stated = {each.name: each for each in site.tariff.on(day).charges}
        for charge in problem.demand_charges:
            has_begun = charge.period is not None and charge.period.first_day <= day
            later_kw = 0.0
            if charge.name in stated and (has_begun or charge.top_days > 1):
                days_kw = self._billed_days_kw(site, stated[charge.name])
                if len(days_kw) < LEAST_DAYS:  # a mean of days needs some figure for the others: the forecast's
                    net_kw = (problem.load_kw - problem.renewable_kw) * (charge.interval >= 0)
                    days_kw = net_kw[None, : DAY // site.step] if charge.top_days > 1 else days_kw[:0]
                later_kw = later_peak_kw(problem, days_kw, (charge.end - day).days - 1, doubt, charge.top_days)
            charges.append(replace(charge, later_kw=later_kw))
        return replace(problem, demand_charges=tuple(charges))

    def record_warnings(self, day: Operation) -> list[str]:
        """A warning if the day imports far more than the site ever has, where nothing limits or prices that."""
        problem = day.problem
        free_kw = day.schedule.grid_kw * np.isinf(problem.max_import_kw) * (problem.above_cap_price == 0)
        usual_kw = problem.demand_kw(problem.baseline_switching().loads_on) - problem.renewable_kw
        if self.highest_kw is None or free_kw.max() <= FAR_MORE * max(self.highest_kw, usual_kw.max(), 0.1):
            return []
        return [
            f"The plan imports {quantity(free_kw.max(), 'kW')} at {problem.times[int(free_kw.argmax())]:%H:%M}, and "
            f"the site has never taken more than {quantity(max(self.highest_kw, 0), 'kW')}. Set grid.max_import_kw to "
            "what the connection can carry, and add tariff.demand_charges if the bill has any."
        ]

    def _billed_days_kw(self, site: Site, stated: DemandCharge) -> Floats:
        """A row for each day that was mostly measured: its billing intervals' means, and zero outside them."""
        interval = billing_intervals(site, stated, pd.DatetimeIndex(self.recent_net_kw.index), site.step)
        means_kw = self.recent_net_kw.groupby(interval).transform("mean").where(interval >= 0, 0.0)
        by_day = means_kw.to_numpy().reshape(-1, DAY // site.step)
        return np.asarray(np.nan_to_num(by_day[np.isnan(by_day).mean(axis=1) < 0.2]))
