"""A record and the keys beside `urdb` in; the settings of one version of the tariff out."""

from pathlib import Path

from gridahead.site.tariff import Terms
from gridahead.site.urdb.demand import demand_charges
from gridahead.site.urdb.energy import export_terms, import_periods
from gridahead.site.urdb.file import read_record
from gridahead.site.urdb.fixed import fixed_charges, minimum_charges
from gridahead.site.urdb.leftovers import RATES, note_leftovers
from gridahead.site.urdb.record import RecordError, Settings

MAX_NOTES = 20


def with_record(path: Path, typed: Settings) -> Settings:
    """`typed`, and the record's settings for each part of the tariff that it does not give. Raises `RecordError`."""

    def is_open(*openings: str) -> bool:
        return not any(key.startswith(openings) for key in typed)

    record, terms = read_record(path), Settings()
    if not record.fields.keys() & RATES:
        raise RecordError(
            "it has no `energyratestructure` and no other charge. Download the rate from OpenEI with `detail=full`."
        )
    note_leftovers(record)
    if is_open("import"):
        terms["import"] = import_periods(record)
    if is_open("demand_charge"):
        periods = Terms.model_validate(terms).import_periods
        terms["demand_charges"] = demand_charges(record, any(period.depends_on_demand for period in periods))
    if is_open("export", "net_metering"):
        terms |= export_terms(record)
    if is_open("fixed_per_"):
        terms |= fixed_charges(record)
    if is_open("minimum_per_"):
        terms |= minimum_charges(record)
    notes = list(dict.fromkeys(record.not_priced))
    if len(notes) > MAX_NOTES:
        notes[MAX_NOTES:] = [f"{len(notes) - MAX_NOTES} more parts of the URDB record."]
    return terms | {"not_priced": notes} | typed
