"""A record's energy rates, as import periods and as what export earns."""

from collections import defaultdict
from collections.abc import Sequence

from gridahead.site.urdb.record import Record, Settings, flag, letters, shown
from gridahead.site.urdb.schedule import Hour, hours_by_period, period_name, windows
from gridahead.site.urdb.tiers import Tier, open_ended, reachable, read_structure

STRUCTURE = "energyratestructure"
LIMIT_KEYS = {
    "kWh": "up_to_kwh",
    "kWh daily": "up_to_kwh_per_day",
    "kWh/kW": "up_to_kwh_per_kw",
    "kWh/kW daily": "up_to_kwh_per_kw_day",
}
# The database also sizes blocks by other measures of demand.
UNITS = (*LIMIT_KEYS, "kWh/kVA", "kWh/kVA daily", "kWh/hp", "kWh/hp daily")
KW_PER_HP = 0.7457
KVA_NOTE = "the power factor, as kVA are taken as kW"
_ROUGH_EXPORT_RULES = {
    "netbillinghourly": "hourly net billing, as import and export are netted in each step instead",
    "buyallsellall": "buy all, sell all, as only what passes the grid meter is bought and sold",
}
Priced = list[tuple[Settings, list[Hour]]]


def import_periods(record: Record) -> list[Settings]:
    """The value of `import`."""
    structure = read_structure(record, STRUCTURE, UNITS, "kWh")
    if not structure:
        record.note(STRUCTURE, "energy, for which there is no rate. Give `import` beside `urdb`")
    structure, fuel = structure or [[]], record.by_month("fueladjustmentsmonthly")
    periods = hours_by_period(record, "energy", structure)
    priced: Priced = []
    for period, hours in periods.items():
        if not structure[period] and STRUCTURE in record.fields:
            record.note(f"{STRUCTURE}[{period}]", "the energy of a period that has no rate")
        name = period_name(period, hours) if len(periods) > 1 else "all hours"
        tiers = open_ended(record, [_per_kw(record, tier) for tier in structure[period]])
        for addition in dict.fromkeys(fuel[each.month] for each in hours):
            own_hours = [each for each in hours if fuel[each.month] == addition]
            priced.append(({"name": name} | _price(record, tiers, addition), own_hours))
    return _as_periods(priced)


def _per_kw(record: Record, tier: Tier) -> Tier:
    if "kVA" in tier.unit:
        record.note(STRUCTURE, KVA_NOTE)
    limit = tier.limit / KW_PER_HP if tier.limit and "hp" in tier.unit else tier.limit
    return tier._replace(limit=limit, unit=tier.unit.replace("kVA", "kW").replace("hp", "kW"))


def _price(record: Record, tiers: list[Tier], addition: float) -> Settings:
    """`price` or `blocks`. Steps in kWh that follow a tier in kWh per kW divide that tier."""
    outer: list[Tier] = []
    steps: dict[Tier, list[Tier]] = defaultdict(list)
    for tier in tiers:
        is_step = bool(outer) and "/" in outer[-1].unit and "/" not in tier.unit
        is_last = tier is tiers[-1]
        if is_step and (not is_last or steps[outer[-1]] or outer[-1].limit is None):
            steps[outer[-1]].append(tier)
        if not is_step or (is_last and outer[-1].limit is not None):  # the last also takes all the rest
            outer.append(tier)
    blocks = []
    for tier in reachable(record, outer):
        inner = [tier]
        if own := steps[tier]:
            inner = reachable(record, [*own[:-1], own[-1]._replace(limit=None)])
            if tier.rate and tier.price != inner[0].price:
                record.note(tier.where, "the rate of a tier in kWh/kW, as the steps in kWh after it divide it")
        blocks.append(_limit(tier) | _joined([_limit(step) | _plain_price(step.price + addition) for step in inner]))
    return _joined(blocks) if blocks else _plain_price(addition)


def _limit(tier: Tier) -> Settings:
    return {LIMIT_KEYS[tier.unit]: tier.limit} if tier.limit else {}


def _plain_price(price: float) -> Settings:
    return {"price": round(price, 12)}  # or the sum of two decimals would show a tail


def _joined(blocks: list[Settings]) -> Settings:
    return blocks[0] if len(blocks) == 1 else {"blocks": blocks}


def _as_periods(priced: Priced) -> list[Settings]:
    """The price that needs the most windows goes last, where it needs none."""
    laid_out = [(price, windows(hours)) for price, hours in priced]
    rest = max(laid_out, key=lambda each: len(each[1]))
    return [window | each[0] for each in laid_out if each is not rest for window in each[1]] + [rest[0]]


def export_terms(record: Record) -> Settings:
    """`net_metering`, `export`, or neither."""
    rule = letters(record.fields.get("dgrules", ""))
    structure = read_structure(record, STRUCTURE, UNITS, "kWh")
    sells = any(tier.sell for tiers in structure for tier in tiers)
    if rule == "netmetering" or (not rule and flag(record.fields.get("usenetmetering"), "usenetmetering")):
        if sells:
            record.note("sell", "a sell rate, as net metering credits export at the import price")
        return {"net_metering": True}
    if rule in _ROUGH_EXPORT_RULES:
        record.note("dgrules", _ROUGH_EXPORT_RULES[rule])
    elif rule not in ("", "none", "netbilling", "netbillinginstantaneous"):
        record.note("dgrules", f"the rule for export {shown(record.fields['dgrules'])}, which gridahead does not know")
    if not sells:
        if rule not in ("", "none"):
            record.note("dgrules", "export, for which there is no sell rate. Give `export` beside `urdb`")
        return {}
    hours_at: dict[float, list[Hour]] = defaultdict(list)
    for period, hours in hours_by_period(record, "energy", structure).items():
        hours_at[_sell_price(record, structure[period])] += hours
    return {"export": _as_periods([({"price": price}, hours) for price, hours in hours_at.items()])}


def _sell_price(record: Record, tiers: Sequence[Tier]) -> float:
    prices = [tier.sell for tier in tiers if tier.sell is not None]
    if len(set(prices)) > 1:
        record.note("sell", "sell rates in tiers, as all export earns the first tier's")
    return prices[0] if prices else 0.0
