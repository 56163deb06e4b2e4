"""Which column is what, with the settings that it needs. Each source is read once to prove that it works."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from gridahead.common.errors import InputError
from gridahead.data.onboarding.registers import as_terms, counterparts, registers_with, taking_turns
from gridahead.data.onboarding.survey import Batch, Candidate, position_of
from gridahead.data.reader.files import read_tables
from gridahead.data.reader.request import DoubtError, Found, Remarks, Request, listed, quoted
from gridahead.data.reader.source import read_source
from gridahead.data.reader.table import plain_name
from gridahead.data.reader.text import read_bytes
from gridahead.data.reader.units import look_up, names_another_unit
from gridahead.site.currencies import UNITS_PER_DOLLAR
from gridahead.site.sources import Source

Ask = Callable[[str, str, Sequence[str]], str]
"""Given a question, the proposed answer and the choices if there are some, returns the answer."""

NONE = "none"
METERS = ("load", "grid", "solar", "wind", "battery")


@dataclass
class Proposed:
    batch: Batch
    settings: dict[str, Any]
    found: Found | None = None
    doubts: list[str] = field(default_factory=list)


def propose(candidates: list[Candidate], chosen: Mapping[str, str], ask: Ask | None) -> dict[str, Proposed]:
    """`chosen` has the columns that the user has named, by role."""
    roles: dict[str, list[Candidate]] = {}
    named = {role: _named(candidates, role, name) for role, name in chosen.items()}
    for candidate in candidates:
        if candidate.role and not any(candidate in each for each in named.values()):
            roles.setdefault(candidate.role, []).append(candidate)
    if "grid" in chosen and "load" not in chosen:
        roles.pop("load", None)
    roles = {role: each for role, each in (roles | named).items() if each}
    unknown = [each for each in candidates if not each.role and not any(each in held for held in named.values())]
    unknown = [each for each in unknown if not names_another_unit("power", each.column or "")] or unknown
    meters = roles.keys() & {*METERS, "export"}
    if meters == {"load", "solar"} and not chosen and taking_turns(_best(roles["load"]), roles["solar"]):
        # No site's load stops whenever the sun shines. This is a meter's "consumption" and "production".
        roles["export"], meters = roles.pop("solar"), {"load", "export"}
    if not roles.keys() & {"load", "grid"}:
        if imports := counterparts(roles.get("export", []), unknown):
            roles["grid"] = imports
        elif (
            unknown and len(registers_with(unknown[0], unknown)) == len(unknown) and _stands_alone(unknown, candidates)
        ):
            roles["load"] = unknown
    elif meters == {"load", "export"} and "load" not in chosen:
        # Beside an export register and nothing else, "consumption" is what the utility's meter saw drawn.
        roles["grid"] = roles.pop("load")
    if ask is not None:
        roles = _confirmed(roles, candidates, set(chosen), ask)
    elif not roles.keys() & set(METERS) and (names := [each.column or "" for each in unknown if _may_be_meter(each)]):
        raise InputError(
            f"The files do not say which column is the load. Give --load with one of: {listed(names)}. "
            'To add up several, join them like "A+B".'
        )
    exports = roles.pop("export", [])
    if "load" in roles:
        roles = {role: each for role, each in roles.items() if role not in ("grid", "battery")}
    elif "grid" not in roles:
        roles.pop("battery", None)
    return {
        role: _source(role, each, exports if role == "grid" else [], unknown, are_named=role in named)
        for role, each in roles.items()
    }


def prove(role: str, proposed: Proposed, given: Mapping[str, Any], timezone: str, ask: Ask | None) -> None:
    """Reads the source, and settles each doubt by the flags that were given or by asking."""
    quantity = "power" if role in METERS else "price" if role.endswith("price") else role.partition(".")[2]
    settings, tables, others = proposed.settings, proposed.batch.tables, iter(proposed.batch.files[1:])
    if quantity == "price":
        _choose_currency(proposed, given.get("currency", "").upper())
    while proposed.found is None:
        try:
            request = Request(Source(path="-", **settings), quantity, timezone, currency=given.get("currency", ""))
            proposed.found = read_source(tables, request, Remarks())
        except DoubtError as doubt:
            # A file of one day leaves the order open, and another of its batch may settle it.
            if doubt.setting == "date_order" and (other := next(others, None)):
                tables = read_tables(read_bytes(other, str(other)), str(other))
                continue
            answer = given.get(doubt.setting)
            if doubt.setting == "unit":  # one flag serves a meter and a price: kWh,per_MWh
                answer = next((each for each in (answer or "").split(",") if look_up(quantity, each)), None)
            if answer is None and ask is not None:
                answer = ask(str(doubt).partition(" Set `")[0], "", doubt.choices)
            if answer is None or settings.get(doubt.setting) == answer:
                flag = role.replace("_", "-") if doubt.setting == "column" else doubt.setting.replace("_", "-")
                raise InputError(f"{doubt} (With `init`: --{flag}.)") from None
            settings[doubt.setting] = answer
    if role in METERS and given.get("stamps"):
        settings["stamps"] = given["stamps"]
    elif proposed.found.may_end:
        question = f"The stamps of {role} run up to midnight. Do they mark each interval's start or its end?"
        settings["stamps"] = ask(question, "end", ["start", "end"]) if ask else "end"
        proposed.doubts += [] if ask else ["the stamps run up to midnight, so they are taken to end their intervals"]


def _stands_alone(unknown: list[Candidate], candidates: list[Candidate]) -> bool:
    """Whether their file holds nothing else that has a known meaning."""
    return not any(each.role and each.batch is unknown[0].batch for each in candidates)


def _choose_currency(proposed: Proposed, currency: str) -> None:
    """A file may give each price in several currencies."""
    column = proposed.settings.get("column", "")
    named = next((code for code in re.findall("[A-Z]{3}", column) if code in UNITS_PER_DOLLAR), currency)
    if currency in UNITS_PER_DOLLAR and named != currency:
        if (own := column.replace(named, currency)) in proposed.batch.names:
            proposed.settings["column"] = own
        else:
            proposed.doubts.append(
                f"the prices are in {named}; set `scale` to the {currency} that one {named} is worth"
            )


def _may_be_meter(candidate: Candidate) -> bool:
    return candidate.batch.format in ("", "a row for each day", "Home Assistant", "NEM12")


def _label(candidate: Candidate, candidates: list[Candidate]) -> str:
    """A column's name; with its file's, where that alone does not tell it apart."""
    file = candidate.batch.files[0].name
    shared = sum(each.column == candidate.column for each in candidates) > 1
    return file if candidate.column is None else f"{file}:{candidate.column}" if shared else candidate.column


def _named(candidates: list[Candidate], role: str, name: str) -> list[Candidate]:
    if name.lower() == NONE:
        return []
    labels = [_label(each, candidates) for each in candidates]
    for names in (labels, [each.batch.files[0].name for each in candidates]):
        found = [each for each, label in zip(candidates, names, strict=True) if plain_name(label) == plain_name(name)]
        if len(found) == 1:
            return found
    if len(found := [each for each in candidates if _is_at(each, name)]) == 1:
        return found
    if len(terms := name.split("+")) > 1 and all(term.strip() for term in terms):
        return [each for term in terms for each in _named(candidates, role, term.strip())]
    raise InputError(f"--{role.replace('_', '-')}: no file has a column {quoted(name)}. Give one of: {listed(labels)}.")


def _is_numbered(candidate: Candidate) -> bool:
    return (candidate.column or "").isdecimal()


def _is_at(candidate: Candidate, number: str) -> bool:
    table = candidate.batch.tables[0]
    return number.isdecimal() and position_of(table, candidate.column) == int(number) - 1


def _confirmed(
    roles: dict[str, list[Candidate]], candidates: list[Candidate], settled: set[str], ask: Ask
) -> dict[str, list[Candidate]]:
    labels = [_label(each, candidates) for each in candidates]
    questions = {"load": "the site's consumption", "grid": "the power drawn from the grid", "solar": "solar generation"}
    for role, meaning in questions.items():
        used = [each for other in questions if other != role for each in roles.get(other, [])]
        is_needed = role != "grid" or "load" not in roles
        if role in settled or not is_needed or (role not in roles and all(each in used for each in candidates)):
            continue
        proposed = _label(_best(roles[role]), candidates) if role in roles else NONE
        if (answer := ask(f"Which column is {meaning}?", proposed, [*labels, NONE])) != proposed:
            taken = _named(candidates, role, answer)
            alike = [each for each in candidates if taken and each.role == taken[0].role and not _is_numbered(each)]
            taken = registers_with(taken[0], alike) if len(taken) == 1 and taken[0] in alike else taken
            roles = {other: [each for each in held if each not in taken] for other, held in roles.items()}
            roles = {other: held for other, held in (roles | {role: taken}).items() if held}
    return roles


def _best(candidates: list[Candidate]) -> Candidate:
    """Energy is exact where power is a sample, and a total is better than a part."""
    return min(
        candidates, key=lambda each: (not each.is_energy, not re.search("(?i)tot|ghi|shortwave", each.column or ""))
    )


def _source(
    role: str, candidates: list[Candidate], exports: list[Candidate], unknown: list[Candidate], *, are_named: bool
) -> Proposed:
    best = _best(candidates)
    joined = candidates if are_named else registers_with(best, candidates) if role in METERS else [best]
    terms = as_terms([each for each in joined if each.batch is best.batch])
    minus = [each for each in exports if each.batch is best.batch]
    subtracted = as_terms(registers_with(_best(minus), minus)) if minus else []
    settings = {"column": terms[0] if terms else None, "plus": terms[1:], "minus": subtracted}
    proposed = Proposed(best.batch, {key: value for key, value in settings.items() if value})
    if len(minus) < len(exports):
        proposed.doubts.append("export is in another file, so it is not subtracted")
    if role in ("load", "grid") and best.role != role and not are_named:
        meant = "the load" if role == "load" else "the power drawn from the grid"
        proposed.doubts.append(f"the file does not say just what this is, so it is taken for {meant}")
    for other in (
        taking_turns(best, [each for each in unknown if each not in joined]) if role in ("load", "grid") else ()
    ):
        proposed.doubts.append(
            f"{quoted(other.column)} counts only while this rests, and is left out; if it is the export, make this "
            "`grid` and name it under `minus`, and if it is another tariff's register, under `plus`"
        )
    if role == "battery":
        proposed.doubts.append("charging must be positive; if it is not, add `scale: -1`")
    return proposed
