"""What a site's past import says about a plan: which peaks are yet to come, and which would be unheard of."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridahead.accounting.meters import metered_grid_kw
from gridahead.common.formats import quantity
from gridahead.data.history import DataAsOf
from gridahead.features.place import Place
from gridahead.models.later_peaks import later_peaks_kw
from gridahead.optim.operation import Operation
from gridahead.optim.problem import Problem
from gridahead.optim.scenarios import lowest_peaks_kw
from gridahead.site.demand_charges import DemandCharge as StatedCharge
from gridahead.site.settings import Site
from gridahead.site.values import DAY
from gridahead.tariffs.demand import DemandCharge
from gridahead.tariffs.demand_terms import billing_intervals

RECENT_DAYS, LEAST_DAYS = 42, 5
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

    def with_later_peaks(self, site: Site, problem: Problem) -> Problem:
        """Each charge with the peaks that the rest of its period may bring, whatever the battery does."""
        day, charges = problem.times[0].date(), []
        stated = {each.name: each for each in site.tariff.on(day).charges}
        for charge in problem.demand_charges:
            first_day = max(day + DAY, charge.period.first_day) if charge.period else day + DAY
            if charge.name in stated and first_day < charge.end:
                later_days = pd.date_range(first_day, charge.end, inclusive="left")
                charge = self._with_later_peaks(site, problem, charge, stated[charge.name], later_days)
            charges.append(charge)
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

    def _with_later_peaks(
        self, site: Site, problem: Problem, charge: DemandCharge, stated: StatedCharge, later_days: pd.DatetimeIndex
    ) -> DemandCharge:
        place, steps_per_day = Place.of(site), DAY // site.step
        times = pd.DatetimeIndex(self.recent_net_kw.index)
        interval = billing_intervals(site, stated, times, site.step)
        means_kw = self.recent_net_kw.groupby(interval).transform("mean").where(interval >= 0, 0.0)
        days_kw = means_kw.to_numpy().reshape(-1, steps_per_day)
        middles = place.wall_clock(times[steps_per_day // 2 :: steps_per_day])
        # A day out of the charge's season, or mostly unmeasured, says nothing.
        in_season = np.isin(middles.month, middles.month[(days_kw != 0).any(axis=1)])
        tells = (np.isnan(days_kw).mean(axis=1) < 0.2) & in_season
        if tells.sum() >= LEAST_DAYS:
            is_off = np.any(place.holidays_and_weekends(pd.date_range(middles[0].date(), periods=len(middles))), axis=0)
            days_kw, age_days, is_off = np.nan_to_num(days_kw[tells]), np.arange(len(tells))[::-1][tells], is_off[tells]
        elif charge.top_days > 1:  # a mean of days needs some figure for the others: the forecast's
            net_kw = (problem.load_kw - problem.renewable_kw) * (charge.interval >= 0)
            days_kw, age_days, is_off = net_kw[None, :steps_per_day], np.zeros(1, np.int64), np.zeros(1, bool)
        else:
            return charge
        coming_is_off = np.any(place.holidays_and_weekends(later_days), axis=0)
        lowest_kw = lowest_peaks_kw(problem, days_kw)
        return replace(charge, later_kw=later_peaks_kw(lowest_kw, age_days, is_off, coming_is_off, charge.top_days))
