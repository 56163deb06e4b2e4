"""The fields of a record that no setting stands for."""

import re
from typing import Any

from gridahead.site.urdb.record import Record, shown

RATES = (
    "energyratestructure demandratestructure flatdemandstructure coincidentratestructure fixedchargefirstmeter "
    "fixedmonthlycharge mincharge minmonthlycharge annualmincharge"
).split()
_READ = re.compile(
    r"(energy|demand)week(day|end)schedule|flatdemand(months|unit)|demand(rateunit|window|ratchetpercentage)"
    r"|lookback(percent|range|months)|fixedcharge(units|eaaddl)|minchargeunits|fueladjustmentsmonthly"
    r"|dgrules|usenetmetering|coincident(rate)?(units?|sched(ule)?)"
)
# What the rate is, and who may have it.
_DESCRIPTIVE = re.compile(
    r"_?id|label|uri|name|utility(name|_info)?|eiaid|sector|country|description|source.*|super[cs]edes|revisions"
    r"|approved|is_?default|servicetype|phasewiring|.*(date|update|comments|labels)|voltage(minimum|maximum|category)"
    r"|peakkw(capacity|husage)(min|max|history)|(demand|energy|service|voltage)(min|max|hist|history)|demandunits"
)
_UNPRICED = {
    "coincidentratestructure": "a coincident demand charge, which depends on when the utility's own peak falls",
    "demandreactivepowercharge": "a charge on reactive power",
}


def note_leftovers(record: Record) -> None:
    """Name each field that may bear on the bill and is not read."""
    for name, value in record.fields.items():
        if name in _UNPRICED:
            if _holds_an_amount(value):
                record.note(name, _UNPRICED[name])
        elif re.fullmatch(r"[a-z]{1,20}(attrs|keyvals)", name):
            record.note(name, f"terms that are given only in words{_titles(value)}")
        elif not (name in RATES or _READ.fullmatch(name) or _DESCRIPTIVE.fullmatch(name)) and _holds_an_amount(value):
            record.note(shown(name).strip('"'), "a field that gridahead does not know")


def _holds_an_amount(value: Any) -> bool:
    waiting = [value]
    while waiting:
        each = waiting.pop()
        if isinstance(each, list | dict):
            waiting += each.values() if isinstance(each, dict) else each
        elif each is True or re.search("[1-9]", str(each)):
            return True
    return False


def _titles(value: Any) -> str:
    entries = [each for each in (value if isinstance(value, list) else [value]) if isinstance(each, dict)]
    titles = [shown(title) for each in entries for title in ([each["key"]] if "key" in each else each)]
    more = f" and {len(titles) - 4} more" if len(titles) > 4 else ""
    return f": {', '.join(titles[:4])}{more}" if titles else ""
