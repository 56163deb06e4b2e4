"""When a price or a charge holds, in words."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from itertools import groupby

from gridahead.common.formats import listing
from gridahead.site.periods import MONTHS, WEEKDAYS, Period
from gridahead.site.values import show_clock_time
from gridahead.tariffs.energy import Rate

_Key = tuple[date, str | None, float | None, object]


def rate_words(rates: Iterable[Rate]) -> dict[Rate, str]:
    """For each rate that does not hold at all times. Periods with one name and price share a line."""
    alike, keys = defaultdict[_Key, dict[Period, None]](dict), dict[Rate, _Key]()
    for rate in rates:
        if period := rate.period:
            keys[rate] = rate.since, period.name, period.price, period.blocks
            alike[keys[rate]][period] = None
    kinds = Counter(since for since, *_ in alike)
    words = {key: period_words(list(periods)) or "At all other times" for key, periods in alike.items()}
    return {rate: words[key] for rate, key in keys.items() if kinds[rate.since] > 1}


def period_words(periods: Sequence[Period]) -> str:
    """Like "16:00–21:00 Mon–Fri Jun–Sep". Empty if one of the periods has no bounds."""
    described = []
    for period in periods:
        words = []
        if period.opens is not None and period.closes is not None:
            words.append(f"{show_clock_time(period.opens)}–{show_clock_time(period.closes)} {period.clock or ''}")
        days = period.days or frozenset()
        words += [
            _runs(WEEKDAYS, [day in days for day in WEEKDAYS]),
            *(f"{day}s" for day in sorted(days - {*WEEKDAYS})),
        ]
        words.append(_runs(MONTHS, [month in (period.months or ()) for month in range(1, 13)]))
        described.append(" ".join(" ".join(words).split()))
    return listing(described, 4) if all(described) else ""


def _runs(names: Sequence[str], chosen: Sequence[bool]) -> str:
    """Like Mon–Fri, or Nov–Mar."""
    start = 0 if all(chosen) else chosen.index(False)
    order = [(start + ahead) % len(names) for ahead in range(len(names))]
    runs = [[names[at][:3].title() for at in run] for is_in, run in groupby(order, chosen.__getitem__) if is_in]
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else run[0] for run in runs)
