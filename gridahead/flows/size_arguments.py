"""The sizes and costs that `size` is given, checked before any work starts."""

from collections.abc import Iterable, Mapping

from gridahead.common.errors import InputError
from gridahead.flows.arguments import check_count
from gridahead.site.settings import Site
from gridahead.site.values import parse_fraction
from gridahead.studies.sizing.candidates import Size, usual_kw
from gridahead.studies.sizing.economics import Terms

Numbers = str | float | Iterable[float | str]
MOST_SIZES, MOST_YEARS = 24, 50
SMALLEST, LARGEST, DEAREST = 0.01, 1e7, 1e15


def checked_sizes(site: Site, kwh: Numbers, kw: Numbers | None) -> list[Size]:
    """From the smallest. A capacity may come twice, with different powers."""
    capacities = _numbers("--kwh", kwh, "kWh", " The site with no battery is always replayed too.")
    powers = [usual_kw(site, each) for each in capacities] if kw is None else _numbers("--kw", kw, "kW")
    if len(powers) not in (1, len(capacities)):
        raise InputError(
            f"--kw has {len(powers)} powers, but --kwh has {len(capacities)}. Give one power for all, or one for each."
        )
    sizes = [Size(*each) for each in zip(capacities, powers * (len(capacities) // len(powers)), strict=True)]
    if twice := next((each for each in sizes if sizes.count(each) > 1), None):
        raise InputError(f"--kwh: {twice.kwh:g} kWh with {twice.kw:g} kW is given twice. Give each size once.")
    return sorted(sizes)


def _numbers(flag: str, given: Numbers, unit: str, about_zero: str = "") -> list[float]:
    typed = given.split(",") if isinstance(given, str) else list(given) if isinstance(given, Iterable) else [given]
    if not 0 < len(typed) <= MOST_SIZES:
        raise InputError(
            f"{flag}: there are {len(typed)} values. Give from 1 to {MOST_SIZES}, and narrow them in a second run."
        )
    numbers = []
    for each in typed:
        try:
            number = float(each)
        except (TypeError, ValueError):
            raise InputError(f'{flag}: "{each}" is not a number. Write the {unit} like 50,100,200.') from None
        if not SMALLEST <= number <= LARGEST:
            advice = f"Give {unit} from {SMALLEST:g} to {LARGEST:,.0f}, with no thousands separator."
            raise InputError(f"{flag}: {str(each).strip()} is out of range. {advice}{about_zero * (number == 0)}")
        numbers.append(number)
    return numbers


def checked_terms(
    costs: Mapping[str, float | None],
    years: int,
    discount_rate: float | str,
    calendar_life: float,
    cycle_life: float | None,
) -> Terms:
    """`costs` are by their names in `Terms`."""
    for name, cost in costs.items():
        if cost is not None and not 0 <= cost <= DEAREST:
            raise InputError(f"--{name.replace('_', '-')}: {cost:g} is not a cost. Give an amount of 0 or more.")
    check_count("--years", years, 1, MOST_YEARS)
    if years != int(years):
        raise InputError(f"--years: {years} is not a whole number. Round it.")
    if not 1 <= calendar_life <= 100:
        raise InputError(f"--calendar-life: {calendar_life:g} is out of range. Give years, from 1 to 100.")
    if cycle_life is not None and not 100 <= cycle_life <= 1e7:
        raise InputError(f"--cycle-life: {cycle_life:g} is out of range. Give full cycles, 100 or more, like 6000.")
    return Terms(
        **{name: None if cost is None else float(cost) for name, cost in costs.items()},
        years=int(years),
        discount_rate=_rate(discount_rate),
        calendar_life_years=float(calendar_life),
        cycle_life=cycle_life and float(cycle_life),
    )


def _rate(given: float | str) -> float:
    try:
        rate = float(parse_fraction(given))
    except ValueError:
        raise InputError(f'--discount-rate: "{given}" is not a rate. Write it like 0.06 or 6%.') from None
    if not 0 <= rate < 1:
        example = f"{rate / 100:g} or {rate:g}%" if 1 <= rate < 100 else "0.06 or 6%"
        raise InputError(f"--discount-rate: {given} is not a fraction from 0 to under 1. Write it like {example}.")
    return rate
