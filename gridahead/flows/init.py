"""Starts a site: looks at the user's files, copies them into its folder, and writes its site.yaml."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from gridahead.common.errors import InputError
from gridahead.common.files import write_text
from gridahead.data.further_exports import sort_files
from gridahead.data.onboarding.battery import battery_details, battery_size
from gridahead.data.onboarding.copies import Copies
from gridahead.data.onboarding.given_files import chosen_tariff, found_files, surveyed, unused_warnings
from gridahead.data.onboarding.place import ask_currency, check_place, place_settings
from gridahead.data.onboarding.prices import ask_tariff, is_tariff, with_flags
from gridahead.data.onboarding.proposal import METERS, Ask, Proposed, propose, prove
from gridahead.data.onboarding.questions import Questions, checked
from gridahead.data.onboarding.site_file import inline, site_text
from gridahead.data.onboarding.survey import Candidate
from gridahead.data.updating import Files
from gridahead.flows.arguments import check_positive
from gridahead.site.loading import load_site
from gridahead.site.settings import Site
from gridahead.site.sources import Source
from gridahead.site.wear import Wear


@dataclass(frozen=True, kw_only=True)
class InitResult:
    """What `init` wrote."""

    site_file: Path
    """The path of the new site.yaml."""
    data: dict[str, dict[str, Any]]
    """Each source that was written, by its name under `data`."""
    warnings: list[str]
    """What was guessed, is not used, or is still missing."""
    urdb: str | None = None
    """The file of the tariff's record from the Utility Rate Database, as a path from the site's folder."""
    assumed: list[str] = field(default_factory=list)
    """Each figure that you did not give, with its key, its value and the reason for it."""


def init(
    folder: str | Path,
    files: Sequence[str | Path] = (),
    *,
    timezone: str | None = None,
    location: str | None = None,
    country: str | None = None,
    currency: str | None = None,
    import_price: float | None = None,
    export_price: float | None = None,
    import_periods: Sequence[str] = (),
    demand_charges: Sequence[str] = (),
    tariff: str | Path | None = None,
    urdb: str | Path | None = None,
    battery_kwh: float | None = None,
    battery_kw: float | None = None,
    battery_wear_per_kwh: float | None = None,
    columns: Mapping[str, str] | None = None,
    reading: Mapping[str, str] | None = None,
    ask: Ask | None = None,
) -> InitResult:
    """Write a site.yaml into `folder` for the given data files, or for those in its `data` folder.

    `columns` names the column of `load`, `grid`, `solar` or `wind`. `reading` settles what a file leaves open: `unit`,
    `stamps`, `date_order`, `decimal`, `meter` or `sheet`. For anything else, `ask(question, proposal, choices)` is
    called if you give it, and is called again if its answer cannot be used.

    Each of `import_periods` is like "mon-fri 17:00-21:00 0.45", and `import_price` holds at all other times. Each of
    `demand_charges` is a price per kW, like "12" or "09:00-22:00 12". `tariff` is a YAML file with a `tariff:` block,
    or a record of the OpenEI Utility Rate Database. Such a record may also be given as `urdb`, or among `files`.
    """
    home, questions = Path(folder).expanduser(), Questions(ask)
    if (home / "site.yaml").exists() or home.is_file():
        raise InputError(f"{home if home.is_file() else home / 'site.yaml'} exists already. Give another folder.")
    checked(Source, {"path": "-", **(reading or {})})
    check_place(timezone, location, country)
    check_positive("--battery-kwh", battery_kwh or None, "a capacity", "kWh")
    check_positive("--battery-kw", battery_kw or None, "a power", "kW")
    checked(Wear, {"model": "throughput", "price_per_kwh": battery_wear_per_kwh or 0})
    found = found_files(files, home)
    tariff_files = [file for file in found if is_tariff(file)]
    from_file, left_out = chosen_tariff(tariff, urdb, tariff_files)
    prices = {name: price for name, price in (("import", import_price), ("export", export_price)) if price is not None}
    terms = with_flags(from_file, prices, import_periods, demand_charges)
    terms.site({"timezone": "UTC", "country": "US"})  # so that a wrong flag is refused before the first question
    candidates, unreadable = surveyed([file for file in found if file not in tariff_files])

    sources = questions.until_it_works(lambda: propose(candidates, columns or {}, questions.ask))
    settings, doubts = place_settings(sources, timezone, location, country, questions)
    has_price_file = bool(sources.keys() & {"import_price", "export_price"})
    # A file of prices may hold several currencies, so the site's must be known before it is read.
    currency = currency or terms.currency or (ask_currency(questions) if has_price_file else None)
    reading = {**(reading or {}), "currency": currency or ""}
    sources = {role: _proven(role, each, reading, settings, questions) for role, each in sources.items()}
    if not from_file.block:
        from_data = {side for side in ("import", "export") if f"{side}_price" in sources}
        terms = ask_tariff(terms, from_data, settings, questions)
    currency = currency or terms.currency or (ask_currency(questions) if terms.block and not has_price_file else None)
    settings |= {"currency": currency} if currency else {}
    settings["step"] = _step(sources)
    site, assumed = terms.site(settings), dict[str, str]()
    if battery := battery_size(battery_kwh, battery_kw, questions):
        details, assumed = battery_details(site, sources.get("import_price"), battery_wear_per_kwh)
        settings["battery"] = battery | details
    elif battery_wear_per_kwh is not None:
        raise InputError("--battery-wear needs a battery. Give --battery-kwh and --battery-kw.")
    checked(Site, settings)

    copies = Copies(home)
    settings |= {"tariff": copies.with_records(terms.block)} if terms.block else {}
    data = {role: _source(each, sources, copies) for role, each in sources.items()}
    for role, source in data.items():
        group, _, variable = role.rpartition(".")
        block = settings.setdefault("data", {})
        (block.setdefault(group, {}) if group else block)[variable] = source
    doubts |= {f"data.{role}": "; ".join(each.doubts) for role, each in sources.items() if each.doubts}
    comments = {key: f"CHECK: {doubt}" for key, doubt in doubts.items()}
    comments |= {f"battery.{key}": f"ASSUMED: {grounds}" for key, grounds in assumed.items()}
    copies.write()
    write_text(home / "site.yaml", site_text(settings, comments))
    warnings = [f"{key}: {doubt}." for key, doubt in doubts.items()] + terms.warnings() + left_out + unreadable
    return InitResult(
        site_file=home / "site.yaml",
        data=data,
        warnings=warnings + _not_used(candidates, sources, copies) + _still_missing(settings),
        urdb=settings.get("tariff", {}).get("urdb"),
        assumed=[f"battery.{key}: {inline(settings['battery'][key])} ({grounds})" for key, grounds in assumed.items()],
    )


def _proven(
    role: str, proposed: Proposed, reading: Mapping[str, str], place: dict[str, Any], questions: Questions
) -> Proposed:
    def attempt() -> Proposed:
        fresh = replace(proposed, settings=dict(proposed.settings), doubts=list(proposed.doubts))
        prove(role, fresh, reading, place["timezone"], questions.ask)
        return fresh

    return questions.until_it_works(attempt)


def _step(sources: dict[str, Proposed]) -> str:
    steps_s = [each.found.habits.step_s or 0 for role, each in sources.items() if role in METERS and each.found]
    return f"{next((step for step in (15, 30) if max(steps_s, default=0) <= step * 60), 60)}min"


def _source(proposed: Proposed, sources: dict[str, Proposed], copies: Copies) -> dict[str, Any]:
    batch = proposed.batch
    others = [each.batch for each in sources.values() if each.batch.files != batch.files]
    has_twin = any(other.tables[0].header == batch.tables[0].header for other in others)
    return {"path": copies.of_batch(batch, has_twin=has_twin), "also_in": "data", **proposed.settings}


def _not_used(candidates: list[Candidate], sources: dict[str, Proposed], copies: Copies) -> list[str]:
    """A warning for each given file that the site, as it is now written, does not read."""
    home, files = copies.home, [file for each in sources.values() for file in each.batch.files]
    sorting = sort_files(load_site(home), Files(home))
    taken = {(home / name).resolve() for names in sorting.taken.values() for name in names}
    of_sources = {file.resolve() for file in (*files, *copies.originals)}
    misfits = {name: why for name, why in sorting.refused.items() if (home / name).resolve() in of_sources}
    warnings = [f"{name} is not used: {why.rstrip('.')}." for name, why in misfits.items()]
    return unused_warnings(candidates, sources, taken | of_sources) + warnings


def _still_missing(settings: dict[str, Any]) -> list[str]:
    data, battery = settings.get("data", {}), settings.get("battery")
    missing = {
        "No file holds the load or the grid's power. Add one under `data:`.": not data.keys() & {"load", "grid"},
        "There are no prices yet. Add your `tariff`.": "tariff" not in settings and "import_price" not in data,
        "There is nothing to schedule yet. Add your `battery` or `shiftable_loads`.": not battery,
        "With no price to go by, the battery has no `wear` yet. Add it.": battery and "wear" not in battery,
    }
    return [message for message, applies in missing.items() if applies]
