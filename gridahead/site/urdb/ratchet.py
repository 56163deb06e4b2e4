"""A record's ratchet, in either of the database's two ways to state one."""

from gridahead.site.demand_charges import MAX_RATCHET_MONTHS
from gridahead.site.urdb.record import Record, RecordError, Settings, flag, sized
from gridahead.site.urdb.schedule import ALL_MONTHS, month_names

BY_LOOKBACK = "lookbackpercent"
BY_MONTH = "demandratchetpercentage"


def ratchets(record: Record) -> list[Settings]:
    """The value of `ratchet`. Each names its months, so that a seasonal charge also sees the other seasons' peaks."""
    shares = [_share(record, BY_MONTH, share) for share in record.by_month(BY_MONTH)]
    by_month = [
        _ratchet(share, [month for month in ALL_MONTHS if shares[month] == share], 11)
        for share in dict.fromkeys(shares)
        if share
    ]
    by_lookback = _lookback(record)
    if by_lookback and by_month not in ([], by_lookback):
        record.note(BY_MONTH, f"a second ratchet, as that of `{BY_LOOKBACK}` is used")
    return by_lookback or by_month


def _lookback(record: Record) -> list[Settings]:
    share, months = _share(record, BY_LOOKBACK, record.number(BY_LOOKBACK)), record.number("lookbackrange")
    flags = sized(record.fields.get("lookbackmonths", [False] * 12), 12, "month", "lookbackmonths")
    flagged = [month for month in ALL_MONTHS if flag(flags[month], f"lookbackmonths[{month}]")]
    if months < 0 or not months.is_integer():
        raise RecordError(f"`lookbackrange` is {months:g}, but must be a whole number of months, or 0.")
    if not share:
        return []
    if not months:
        if not flagged:
            record.note(BY_LOOKBACK, "a ratchet that names no months to look back on")
        return [_ratchet(share, flagged, 11)] if flagged else []
    if months > MAX_RATCHET_MONTHS:
        record.note("lookbackrange", f"a ratchet on peaks more than {MAX_RATCHET_MONTHS} months ago")
    if 0 < len(flagged) < 12:
        record.note("lookbackmonths", "the ratchet's choice of months, as `lookbackrange` is used")
    return [_ratchet(share, list(ALL_MONTHS), min(int(months), MAX_RATCHET_MONTHS))]


def _share(record: Record, name: str, value: float) -> float:
    if 0 <= value <= 1:
        return value
    if not 5 <= value <= 100:
        raise RecordError(f"`{name}` holds {value:g}, but must be a fraction from 0 to 1, like 0.8 for 80%.")
    record.note(name, f"a ratchet of {value:g} times the peak, which is taken as {value:g}%")
    return value / 100


def _ratchet(share: float, peaks_of: list[int], months: int) -> Settings:
    return {"share": share, "months": months, "peaks_of": month_names(peaks_of)}
