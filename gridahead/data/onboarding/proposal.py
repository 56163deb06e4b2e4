"""Which column is what, with the settings that it needs. Each source is read once to prove that it works."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from gridahead.common.errors import InputError
from gridahead.data.onboarding.survey import Batch, Candidate
from gridahead.data.reader.files import read_tables
from gridahead.data.reader.request import DoubtError, Found, Remarks, Request, listed, quoted
from gridahead.data.reader.source import read_source
from gridahead.data.reader.table import plain_name
from gridahead.data.reader.text import read_bytes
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
    if not roles.keys() & {"load", "grid"} and len(unknown) == 1 and len(unknown[0].batch.names) <= 1:
        roles["load"] = unknown
    if ask is not None:
        roles = _confirmed(roles, candidates, set(chosen), ask)
    elif not roles.keys() & set(METERS) and (meters := [each.column or "" for each in unknown if _may_be_meter(each)]):
        raise InputError(f"The files do not say which column is the load. Give --load with one of: {listed(meters)}.")
    exports = roles.pop("export", [])
    if "load" in roles:
        roles = {role: each for role, each in roles.items() if role not in ("grid", "battery")}
    elif "grid" not in roles:
        roles.pop("battery", None)
    return {role: _source(role, each, exports if role == "grid" else []) for role, each in roles.items()}


def prove(role: str, proposed: Proposed, given: Mapping[str, Any], timezone: str, ask: Ask | None) -> None:
    """Reads the source, and settles each doubt by the flags that were given or by asking."""
    quantity = "power" if role in METERS else "price" if role.endswith("price") else role.partition(".")[2]
    settings, tables, others = proposed.settings, proposed.batch.tables, iter(proposed.batch.files[1:])
    while proposed.found is None:
        try:
            request = Request(Source(path="-", **settings), quantity, timezone)
            proposed.found = read_source(tables, request, Remarks())
        except DoubtError as doubt:
            # A file of one day leaves the order open, and another of its batch may settle it.
            if doubt.setting == "date_order" and (other := next(others, None)):
                tables = read_tables(read_bytes(other, str(other)), str(other))
                continue
            answer = given.get(doubt.setting)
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
    raise InputError(f"--{role.replace('_', '-')}: no file has a column {quoted(name)}. Give one of: {listed(labels)}.")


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
            roles = {other: [each for each in held if each not in taken] for other, held in roles.items()}
            roles = {other: held for other, held in (roles | {role: taken}).items() if held}
    return roles


def _best(candidates: list[Candidate]) -> Candidate:
    """Energy is exact where power is a sample, and a total is better than a part."""
    return min(
        candidates, key=lambda each: (not each.is_energy, not re.search("(?i)tot|ghi|shortwave", each.column or ""))
    )


def _terms(candidates: list[Candidate]) -> list[str]:
    """The best column, and those that differ from it only by a number or a tariff: Inv1 and Inv2, E1 and E2."""
    best = _best(candidates)
    names = [each.column for each in candidates if each.batch is best.batch and each.column]
    if best.column is None:
        return []
    first_word = best.column.split()[0]
    registers = [
        name for name in names if name.startswith(f"{first_word} ") and name not in best.batch.tables[0].header
    ]
    if len(registers) > 1 and not best.batch.tables[0].on_change:
        return [first_word]
    return sorted(name for name in names if re.sub(r"\d+", "0", name) == re.sub(r"\d+", "0", best.column))


def _source(role: str, candidates: list[Candidate], exports: list[Candidate]) -> Proposed:
    best = _best(candidates)
    terms = _terms(candidates) if role in METERS else [best.column] if best.column else []
    minus = [each for each in exports if each.batch is best.batch]
    settings = {"column": terms[0] if terms else None, "plus": terms[1:], "minus": _terms(minus) if minus else []}
    proposed = Proposed(best.batch, {key: value for key, value in settings.items() if value})
    if len(minus) < len(exports):
        proposed.doubts.append("export is in another file, so it is not subtracted")
    if role == "load" and not best.role:
        proposed.doubts.append("the file does not say what this is, so it is taken for the load")
    if role == "battery":
        proposed.doubts.append("charging must be positive; if it is not, add `scale: -1`")
    return proposed
