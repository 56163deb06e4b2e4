"""A new site's tariff: from a file, or from prices and demand charges as they are typed."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from gridahead.common.errors import InputError
from gridahead.data.onboarding.questions import Questions, WrongAnswerError, checked, number
from gridahead.data.reader.request import quoted
from gridahead.site.demand_charges import DemandCharge
from gridahead.site.document import read_documents
from gridahead.site.periods import MONTHS, PricePeriod
from gridahead.site.settings import Site
from gridahead.site.tariff import Tariff
from gridahead.site.urdb.conversion import with_record
from gridahead.site.urdb.file import is_record
from gridahead.site.urdb.record import RecordError

Block = dict[str, Any]
_CLOCK = r"\d{1,2}(?:[:.]\d\d)?(?: ?[ap]m)?"
_HOURS = re.compile(rf"(?i)(?<![\w.:])({_CLOCK}) ?(?:-|–|to) ?({_CLOCK})(?![\w.:])")


@dataclass
class TypedTariff:
    """`block` is as in site.yaml, but each `urdb` in it is a Path."""

    block: Block = field(default_factory=dict)
    currency: str | None = None
    file: Path | None = None

    def spelled_out(self) -> Block:
        """With the settings of each record."""
        block: Block = _with_record(self.block)
        changes = block.get("changes")
        return block | {"changes": list(map(_with_record, changes))} if isinstance(changes, list) else block

    def site(self, place: Block) -> Site:
        """Raises if the tariff does not hold together, or does not suit the place."""
        try:
            return checked(Site, place | {"tariff": self.spelled_out()})
        except InputError as error:
            raise InputError(f"{self.file}: {error}" if self.file else str(error)) from None

    def warnings(self) -> list[str]:
        return checked(Tariff, self.spelled_out()).warnings(date.min, date.max)


def _with_record(terms: Any) -> Any:
    if not isinstance(terms, dict) or not isinstance(record := terms.get("urdb"), Path):
        return terms
    try:
        return with_record(record, terms | {"urdb": record.name})
    except RecordError as error:
        raise InputError(f"The tariff {record}: {error}") from None


def is_tariff(file: Path) -> bool:
    return file.suffix.lower() in (".yaml", ".yml") or is_record(file)


def read_tariff(file: Path, *, as_record: bool = False) -> TypedTariff:
    """A URDB record, or YAML that has a `tariff:` block or just the keys of one."""
    if as_record or is_record(file):
        tariff = TypedTariff({"urdb": file}, "USD")
    else:
        document, *other_meanings = read_documents(file)
        if other_meanings:
            raise InputError(f"{file} mixes tabs and spaces, which leaves its meaning open. Indent with spaces.")
        content = document.content
        block = content.get("tariff", content) if isinstance(content, dict) else None
        if not block or not isinstance(block, dict):
            raise InputError(f"{file} is not a tariff. Give a URDB record, or YAML with a `tariff:` block.")
        changes = block.get("changes")
        for terms in [block, *(changes if isinstance(changes, list) else ())]:
            if isinstance(terms, dict) and isinstance(terms.get("urdb"), str):
                terms["urdb"] = file.parent / terms["urdb"]
        tariff = TypedTariff(block, content.pop("currency", "USD" if "urdb" in block else None), file)
    tariff.site({"timezone": "UTC", "country": "US"})  # any place will do to refuse a broken file early
    return tariff


def with_flags(
    tariff: TypedTariff, prices: dict[str, float], import_periods: Sequence[str], demand_charges: Sequence[str]
) -> TypedTariff:
    """Each takes the place of the same key of a file. `prices` has the flat `import` and `export`."""
    block = tariff.block | prices
    if periods := _flagged("--import-period", _price_period, import_periods):
        if "import" not in prices and tariff.block:
            raise InputError("--import-period replaces the file's import prices. Give --import-price as well.")
        block["import"] = periods + ([{"price": prices["import"]}] if "import" in prices else [])
    if charges := _flagged("--demand-charge", _demand_charge, demand_charges):
        block.pop("demand_charge", None)
        block["demand_charges"] = charges
    return TypedTariff(block, tariff.currency, tariff.file)


def _flagged(flag: str, parse: Callable[[str], Block], typed: Sequence[str]) -> list[Block]:
    try:
        return [parse(str(each)) for each in ([typed] if isinstance(typed, str) else typed)]
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def ask_tariff(given: TypedTariff, from_data: set[str], place: Block, questions: Questions) -> TypedTariff:
    """Asks for what `given` lacks. `from_data` has the sides, `import` or `export`, whose prices a file holds."""
    block = dict(given.block)

    def price_or_file(typed: str) -> float | TypedTariff:
        file = Path(os.path.expanduser(typed.strip("'\"")))  # noqa: PTH111 (pathlib's raises on "~typo")
        if not re.search(r"(?i)\.(ya?ml|json)$", file.name):
            return number(typed)
        tariff = read_tariff(file)
        tariff.block |= block  # what flags gave counts above the file
        tariff.site(place)
        return tariff

    if "import" not in block and "import" not in from_data:
        question = (
            "What does a kWh from the grid cost? If that depends on the time, give the usual price first.\n"
            "Give a number, or a tariff file (a URDB record in JSON, or YAML with a `tariff:` block), or nothing."
        )
        answer = questions.value(question, price_or_file)
        if isinstance(answer, TypedTariff):
            return answer
        if answer is not None:
            question = "Does it cost more or less at some times? Give them and the price, like mon-fri 17:00-21:00 0.45"
            periods = _several(question, "Any other times?", _price_period, place, questions)
            block["import"] = [*periods, {"price": answer}] if periods else answer
    if "export" not in block and "export" not in from_data:
        block["export"] = questions.value("What does a kWh to the grid earn? Give a number, or nothing.", number)
    if "demand_charges" not in block and "import" not in given.block:
        question = (
            "Is there a demand charge on the month's peak? Give its price per kW, like 12, or mon-fri 09:00-22:00 12"
        )
        block["demand_charges"] = _several(question, "Any other demand charge?", _demand_charge, place, questions)
    return TypedTariff({key: value for key, value in block.items() if value not in (None, [])})


def _several(first: str, later: str, parse: Callable[[str], Block], place: Block, questions: Questions) -> list[Block]:
    found: list[Block] = []

    def suited(typed: str) -> Block:
        period = parse(typed)
        if re.search("holiday|workday", period.get("days", "")) and "country" not in place:
            raise WrongAnswerError("Holidays and workdays need the site's country. Name the days, like mon-fri.")
        return period

    question = f"{first}; or nothing."
    while (period := questions.value(question, suited)) and period not in found:
        found.append(period)
        question = f"{later} Give it in the same way, or nothing."
    return found


def _price_period(typed: str) -> Block:
    period = _timed(typed, "price", "mon-fri 17:00-21:00 0.45")
    if len(period) == 1:
        raise WrongAnswerError(f"{quoted(typed)} does not say when. Write it like mon-fri 17:00-21:00 0.45.")
    checked(PricePeriod, period)
    return period


def _demand_charge(typed: str) -> Block:
    charge = _timed(typed, "price_per_kw", "12, or mon-fri 09:00-22:00 12")
    checked(DemandCharge, charge)
    return charge


def _timed(typed: str, price_key: str, example: str) -> Block:
    """Months, days and hours, each of which may be left out, and a price."""
    period: Block = {}
    hours = _HOURS.search(typed)
    words = re.split(r"[\s=@]+|,(?!\d)", _HOURS.sub(" ", typed, count=1).lower())
    names = [word for word in words if re.fullmatch(r"[a-z]+([-–][a-z]+)?", word)]
    prices = [word for word in words if word and word not in names]
    if len(prices) != 1:
        raise WrongAnswerError(f"{quoted(typed)} is not one price with its times. Write it like {example}.")
    for name in names:
        key = "months" if any(month[:3] == name[:3] for month in MONTHS) else "days"
        period[key] = f"{period[key]}, {name}" if key in period else name
    if hours:
        period["from"], period["to"] = (f"{edge:0>2}:00" if edge.isdecimal() else edge for edge in hours.groups())
    return period | {price_key: number(prices[0])}
