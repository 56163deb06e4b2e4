"""Each size's figures, as sizes.csv holds them, and the answer in words."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from gridahead.common.formats import money_decimals, percent, quantity
from gridahead.site.settings import Site
from gridahead.studies.sizing.candidates import Size
from gridahead.studies.sizing.economics import Investment, Terms, best_by_price, full_cycles, life_used
from gridahead.studies.sizing.replays import Outcome, Replayed
from gridahead.studies.sizing.year import Year

LEAST_MONEY = 0.005
SHORTEST_LIFE_YEARS = 0.01  # whatever is stated, replacements stay countable


@dataclass(frozen=True)
class Gain:
    """What a battery adds to the same site without one."""

    period_saving: float
    yearly_demand_saving: float
    cycles_a_year: float
    investment: Investment

    @classmethod
    def of(cls, size: Size, site: Site, ours: Outcome, without: Outcome, year: Year, terms: Terms) -> "Gain":
        """`site` has batteries of that size. Several count by their capacities."""
        saving = ours.before_battery_wear - without.before_battery_wear
        by_charge = [own - other for own, other in zip(ours.by_charge, without.by_charge, strict=True)]
        kwh = [each.capacity_kwh for each in site.every_battery]
        used = [life_used(*each, terms.cycle_life) or 0.0 for each in zip(site.every_battery, ours.soc, strict=True)]
        cycles = float(np.average([full_cycles(soc) for soc in ours.soc], weights=kwh))
        life_years = max(terms.life_years(float(np.average(used, weights=kwh)) * year.day_factor), SHORTEST_LIFE_YEARS)
        investment = Investment(size, year.of_all(saving, by_charge), life_years, terms)
        return cls(saving, year.of_charges(by_charge), cycles * year.day_factor, investment)


def size_row(kept: Gain, foresight: Gain, replayed: Replayed) -> dict[str, Any]:
    """What needs a cost is None without one."""
    ours, promised, saving = kept.investment, foresight.investment, replayed.kept.saving
    priced = {
        "purchase_cost": ours.purchase_cost,
        "payback_years": ours.payback_years,
        "npv": ours.npv,
        "foresight_payback_years": promised.payback_years,
        "foresight_npv": promised.npv,
    }
    return {
        **asdict(ours.size),
        "yearly_saving": ours.yearly_saving,
        "yearly_demand_saving": kept.yearly_demand_saving,
        "foresight_yearly_saving": promised.yearly_saving,
        "share_kept": ours.yearly_saving / promised.yearly_saving if promised.yearly_saving > LEAST_MONEY else None,
        "cycles_a_year": kept.cycles_a_year,
        "life_years": ours.life_years,
        "replacements": ours.replacements,
        "break_even_per_kwh": ours.break_even_per_kwh,
        **(priced if ours.terms.has_costs else dict.fromkeys(priced)),
        "period_saving": kept.period_saving,
        "backtest_net_before_wear": saving.net_before_wear,
        "backtest_net_after_wear": saving.net_after_wear,
        "unserved_kwh": saving.unserved_kwh,
        "peak_kw": replayed.kept.peak_kw,
    }


@dataclass(frozen=True)
class Choice:
    kept: Mapping[Size, Investment]
    foresight: Mapping[Size, Investment]
    terms: Terms
    currency: str

    @property
    def best(self) -> Size | None:
        """The highest NPV. None if no costs are stated, or if no size pays."""
        return _best(self.kept) if self.terms.has_costs else None

    @property
    def edges(self) -> list[str]:
        """The ends of the sizes tried at which the best one lies, like "largest capacity"."""
        best, found = self.best, []
        if best is None or len(self.kept) == 1:
            return []
        capacities, powers = {each.kwh for each in self.kept}, {each.kw for each in self.kept if each.kwh == best.kwh}
        for own, tried, noun in ((best.kwh, capacities, "capacity"), (best.kw, powers, "power")):
            if len(tried) > 1 and own in (min(tried), max(tried)):
                found.append(f"{'largest' if own == max(tried) else 'smallest'} {noun}")
        return found

    def answer(self) -> list[str]:
        """Sentences, of which the first is the headline."""
        most = max(self.kept.values(), key=lambda each: each.yearly_saving)
        if most.yearly_saving < LEAST_MONEY:
            return [
                "None of these sizes saves anything, so none pays.",
                "A battery needs prices that change, a demand charge or a surplus to store. Check the site's tariff.",
            ]
        return list(self._with_costs() if self.terms.has_costs else self._without_costs(most))

    def _with_costs(self) -> Iterator[str]:
        shown, years = max(self.kept.values(), key=lambda each: each.npv), self.terms.years
        horizon = f"over {years} year{'s' * (years != 1)}"
        if self.best:
            yield f"The best size is {shown.size}, with a net present value of {self._money(shown.npv)} {horizon}."
        else:
            yield "None of these sizes pays at these costs."
            yield f"The least loss is that of {shown.size}: a net present value of {self._money(shown.npv)} {horizon}."
        payback = "never pays back" if shown.payback_years is None else f"pays back in {_years(shown.payback_years)}"
        upkeep = (self.terms.upkeep_per_kwh or 0) * shown.size.kwh
        saved = f"{self._money(shown.yearly_saving)} a year" + f" less {self._money(upkeep)} of upkeep" * (upkeep > 0)
        yield (
            f"It costs {self._money(shown.purchase_cost)}, saves {saved}, {payback} "
            f"and lasts {_years(shown.life_years)}."
        )
        if not self.best and (ranges := best_by_price(self.kept)):
            yield f"The first to pay would be {ranges[0][0]}, once a kWh costs under {self._money(ranges[0][1])}."
        for edge in self.edges:
            yield f"That is the {edge} tried, so a {'larger' if 'largest' in edge else 'smaller'} one may be better."
        if len(self.kept) == 1:
            yield "It is the only size tried, so another may be better."
        yield self._beside_foresight(shown)
        if (promised := _best(self.foresight)) and promised != self.best:
            yield (
                f"A sizer that assumes perfect foresight would choose {promised} and promise a net present value of "
                f"{self._money(self.foresight[promised].npv)}. It keeps {self._money(self.kept[promised].npv)}."
            )

    def _without_costs(self, most: Investment) -> Iterator[str]:
        yield f"{most.size} saves most, {self._money(most.yearly_saving)} a year. The best buy depends on the price."
        ranges = best_by_price(self.kept)
        if ranges:
            (largest, lowest), *others = reversed(ranges)
            steps = [f"Up to an installed price of {self._money(lowest)} a kWh, buy {largest}."]
            steps += [f"From there to {self._money(price)}, buy {size}." for size, price in others]
            yield f"{' '.join(steps)} Above {self._money(ranges[0][1])}, no size pays."
        else:
            yield "None pays at any price, since upkeep takes all of the saving."
        if ranges and ranges[-1][0].kwh == max(self.kept).kwh:
            yield f"{ranges[-1][0]} is the largest tried, so at a low price a larger one may be better."
        yield self._beside_foresight(most)
        yield "For payback and net present value, give --cost-per-kwh, and any --cost-per-kw and --fixed-cost."

    def _beside_foresight(self, shown: Investment) -> str:
        promised = self.foresight[shown.size].yearly_saving
        words = f"Perfect foresight would promise {self._money(promised)} a year for {shown.size}"
        if not 0 < shown.yearly_saving <= promised:
            return f"{words}."
        return f"{words}, of which the plans keep {percent(shown.yearly_saving / promised)}."

    def _money(self, amount: float) -> str:
        return quantity(amount, self.currency, money_decimals(10 * amount))


def _best(investments: Mapping[Size, Investment]) -> Size | None:
    best = max(investments.values(), key=lambda each: each.npv)
    return best.size if best.npv > LEAST_MONEY else None


def _years(years: float) -> str:
    return quantity(years, "years", 1)


def money_assumptions(site: Site, terms: Terms) -> Iterator[str]:
    yield (
        f"Money is counted over {terms.years} years (--years) and discounted by {percent(terms.discount_rate, 1)} a "
        "year (--discount-rate). Prices and savings stay as they are today, and the battery keeps its capacity."
    )
    limit = f"{quantity(terms.calendar_life_years, 'years')} (--calendar-life)"
    if terms.cycle_life:
        yield f"A battery lasts {quantity(terms.cycle_life, 'full cycles')} (--cycle-life), and at most {limit}."
    elif any(each.wear and each.wear.cycle_life for each in site.every_battery):
        yield f"A battery lasts as the cycle life in site.yaml allows for the cycles that it ran, and at most {limit}."
    else:
        yield f"No cycle life is known, so a battery lasts {limit}, however hard it works. --cycle-life states one."
    yield (
        "Savings are before the battery's wear, which is paid for by buying it. A worn-out battery is bought again, "
        "without the fixed cost, and the life that is left at the end is credited."
    )
