"""A record's flat and time-of-use demand rates, as demand charges."""

from gridahead.site.tariff import MAX_CHARGES
from gridahead.site.urdb.energy import KVA_NOTE, KW_PER_HP
from gridahead.site.urdb.ratchet import BY_LOOKBACK, BY_MONTH, ratchets
from gridahead.site.urdb.record import Record, RecordError, Settings, choice
from gridahead.site.urdb.schedule import hours_by_period, month_names, period_by_month, period_name, season, windows
from gridahead.site.urdb.tiers import Tier, open_ended, reachable, read_structure

UNITS = ("kW", "kVA", "hp", "kW daily", "kVA daily", "hp daily")
INTERVALS_MINUTES = (5, 10, 15, 30, 60)


def demand_charges(record: Record, blocks_need_demand: bool) -> list[Settings]:
    """The value of `demand_charges`. Blocks in kWh per kW get a free charge, which measures their demand."""
    on_the_peak = _flat_charges(record)
    if blocks_need_demand:
        on_the_peak.append({"name": "demand for the blocks", "price_per_kw": 0, "sets_blocks": True})
    ratchet = ratchets(record)
    if ratchet and not on_the_peak:
        name = BY_LOOKBACK if record.number(BY_LOOKBACK) else BY_MONTH
        record.note(name, "a ratchet, as there is no flat demand charge and no tier in kWh/kW for it to raise")
    charges = [charge | {"ratchet": ratchet} for charge in on_the_peak] + _time_of_use_charges(record)
    if len(charges) > MAX_CHARGES:
        raise RecordError(f"`demandratestructure` makes {len(charges)} demand charges, and the limit is {MAX_CHARGES}.")
    return [charge | {"interval": f"{_interval_minutes(record)}min"} for charge in charges]


def _flat_charges(record: Record) -> list[Settings]:
    """Seasons at one price are one charge, so a billing period that spans them has one peak."""
    structure = _structure(record, "flatdemandstructure", "flatdemandunit")
    prices = [_price(record, structure[period]) for period in period_by_month(record, structure)] if structure else []
    charges = []
    for first, price in enumerate(prices):
        if price and price not in prices[:first]:
            months = [month for month, each in enumerate(prices) if each == price]
            name = f"monthly peak ({month_names(months)})" if season(months) else "monthly peak"
            charges.append({"name": name} | season(months) | price)
    return charges


def _time_of_use_charges(record: Record) -> list[Settings]:
    structure = _structure(record, "demandratestructure", "demandrateunit")
    periods = hours_by_period(record, "demand", structure) if structure else {}
    return [
        {"name": f"peak in {period_name(period, hours)}", "windows": windows(hours)} | price
        for period, hours in periods.items()
        if (price := _price(record, structure[period]))
    ]


def _structure(record: Record, name: str, unit_field: str) -> list[list[Tier]]:
    """Empty if it charges nothing."""
    if name not in record.fields:
        return []
    unit = choice(record.fields.get(unit_field, "kW"), UNITS, unit_field)
    structure = read_structure(record, name, UNITS, unit)
    if unit_field in record.fields:  # some tools write kW into every tier
        structure = [[tier._replace(unit=unit) for tier in tiers] for tiers in structure]
    charged = [tier for tiers in structure for tier in tiers if tier.price]
    if any("kVA" in tier.unit for tier in charged):
        record.note(unit_field, KVA_NOTE)
    for position, tiers in enumerate(structure):
        if len({tier.unit for tier in tiers}) > 1:
            raise RecordError(f"the tiers of `{name}[{position}]` differ in their unit. Give one in `{unit_field}`.")
    return structure if charged else []


def _price(record: Record, given: list[Tier]) -> Settings:
    """The keys that price a charge. Empty if it is free."""
    tiers, is_free = [], True
    for tier in reachable(record, open_ended(record, given)):
        price = round(tier.price, 12)
        if price < 0:
            record.note(tier.where, f"a negative demand price, {price:g}, which is taken as zero")
        kw_per_unit = KW_PER_HP if tier.unit.startswith("hp") else 1.0
        key = "price_per_kw_day" if tier.unit.endswith("daily") else "price_per_kw"
        limit = {"up_to_kw": tier.limit * kw_per_unit} if tier.limit else {}
        tiers.append(limit | {key: max(price, 0.0) / kw_per_unit})
        is_free &= price <= 0
    return {} if is_free else tiers[0] if len(tiers) == 1 else {"tiers": tiers}


def _interval_minutes(record: Record) -> int:
    minutes = record.number("demandwindow") or 15
    if minutes < 0:
        raise RecordError(f"`demandwindow` is {minutes:g}, but must be a number of minutes, like 15.")
    nearest = min(INTERVALS_MINUTES, key=lambda each: abs(each - minutes))
    if nearest != minutes:
        record.note("demandwindow", f"demand over {minutes:g} minutes, which is measured over {nearest} instead")
    return nearest
