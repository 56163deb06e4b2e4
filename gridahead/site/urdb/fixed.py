"""A record's fixed and minimum charges. Newer records give an amount with its unit; older ones a field for each."""

from gridahead.site.urdb.record import Record, Settings, choice

UNITS = ("$/day", "$/month", "$/year")


def fixed_charges(record: Record) -> Settings:
    """The `fixed_per_…` keys."""
    if amount := record.number("fixedchargeeaaddl"):
        record.note("fixedchargeeaaddl", f"a fixed charge of {amount:g} for each further meter")
    amounts = _with_unit(record, "fixedchargefirstmeter", "fixedchargeunits")
    monthly = _amount(record, "fixedmonthlycharge")
    if amounts and monthly and amounts != {"month": monthly}:
        record.note("fixedmonthlycharge", "a second fixed charge, as that of `fixedchargefirstmeter` is used")
    return {f"fixed_per_{span}": amount for span, amount in (amounts or {"month": monthly}).items()}


def minimum_charges(record: Record) -> Settings:
    """The `minimum_per_…` keys."""
    amounts = _with_unit(record, "mincharge", "minchargeunits")
    for span, name in (("month", "minmonthlycharge"), ("year", "annualmincharge")):
        amount = _amount(record, name)
        if amount and amounts.setdefault(span, amount) != amount:
            record.note(name, "a second minimum charge, as that of `mincharge` is used")
    return {f"minimum_per_{span}": amount for span, amount in amounts.items()}


def _with_unit(record: Record, name: str, unit_field: str) -> dict[str, float]:
    if not (amount := _amount(record, name)):
        return {}
    unit = choice(record.fields.get(unit_field, "$/month"), UNITS, unit_field)
    return {unit.removeprefix("$/"): amount}


def _amount(record: Record, name: str) -> float:
    amount = record.number(name)
    if amount < 0:
        record.note(name, f"a negative charge, {amount:g}, which is taken as zero")
    return max(amount, 0.0)
