"""Finds the table in JSON: a list of records or of rows, a list for each column, or values under their stamps."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Any

from gridahead.common.errors import InputError
from gridahead.data.reader.delimited import read_rows
from gridahead.data.reader.limits import MAX_DEPTH, MAX_JSON_MB, MAX_SHEET_CELLS, check_size
from gridahead.data.reader.request import NoRowsError
from gridahead.data.reader.stamp_columns import form_of
from gridahead.data.reader.table import Table

Record = dict[str, str]

# What stands around a table is copied into each of its records, so it is kept short.
_LONGEST_NAME, _MOST_WORDS = 100, 50


def is_json(text: str) -> bool:
    return bool(re.match(r'(//.*\n)?\s*(\{\s*["}]|\[\s*[\[{\]])', text[:1000]))


def parse_json(text: str, name: str) -> Any:
    """Numbers stay text. Several documents in a row, as in JSON Lines, become a list."""
    if len(text) > MAX_JSON_MB * 1e6:
        raise InputError(f"{name} is larger than the limit of {MAX_JSON_MB} MB for JSON. Split it, or export CSV.")
    if text.count("[") + text.count("{") > MAX_SHEET_CELLS // 5:
        raise InputError(f"{name} has more records than the limit of {MAX_SHEET_CELLS // 5:,}. Split it.")
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    documents, at, blank = [], text.find("\n") if text.startswith("//") else 0, re.compile(r"\S")
    try:
        while found := blank.search(text, at):
            document, at = decoder.raw_decode(text, found.start())
            documents.append(document)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}: this is not valid JSON ({error.msg}). Export it again."
        ) from None
    except RecursionError:
        raise _too_deep(name) from None
    return documents[0] if len(documents) == 1 else documents


def json_table(document: Any, name: str) -> Table:
    records: list[Record] = []
    names: dict[str, None] = {}
    try:
        for record in _records(document, {}, 0):
            records.append(record)
            names.update(dict.fromkeys(record))
            check_size(name, len(records), len(names), MAX_SHEET_CELLS)
    except RecursionError:
        raise _too_deep(name) from None
    if not records:
        raise NoRowsError(f"{name} has no rows of data.")
    header = ["" if key.startswith("\n") else key for key in names]
    rows = chain([header], ([record.get(key, "") for key in names] for record in records))
    table = read_rows(([cell.encode(errors="replace").decode() for cell in row] for row in rows), name)
    return replace(table, lines=table.lines - 1, row_word="record")


def _too_deep(name: str) -> InputError:
    return InputError(f"{name} is nested deeper than the limit of {MAX_DEPTH} levels. Export a plain table.")


def _records(node: Any, around: Record, depth: int) -> Iterator[Record]:
    """`around` holds the words that stand beside the table, like its unit or its meter's name."""
    if depth > MAX_DEPTH:
        raise RecursionError
    if isinstance(node, list):
        if node and _is_plain(node):
            yield {f"\n{position}": _text(cell) for position, cell in enumerate(node)} | around
            return
        if len(node) > 1 and _is_plain(node[0]) and node[0] and not any(form_of(_text(cell)) for cell in node[0]):
            node = _named_rows(node[0], node[1:])
        for item in node:
            yield from _records(item, around, depth + 1)
    elif isinstance(node, dict) and node:
        yield from _object_records(node, around, depth)


def _object_records(node: dict[str, Any], around: Record, depth: int) -> Iterator[Record]:
    if form_of(next(iter(node))):
        for stamp, value in node.items():
            yield {"time": stamp} | (_flat(value) if isinstance(value, dict) else {"value": _text(value)}) | around
        return
    inner = {key: _listed(value) for key, value in node.items() if isinstance(value, list | dict)}
    words = {key: text for key, text in node.items() if isinstance(text, str) and re.fullmatch(r"[^\W\d].{0,80}", text)}
    words = dict(islice(words.items(), _MOST_WORDS))
    longest = max((len(value) for value in inner.values() if _is_plain(value)), default=0)
    columns = {key: value for key, value in inner.items() if _is_plain(value) and len(value) == longest > 0}
    if _is_plain(inner.get("columns")) and isinstance(rows := inner.get("data", inner.get("values")), list):
        records = _named_rows(inner["columns"], rows)
        if _is_plain(index := inner.get("index")) and index and form_of(_text(index[0])):
            records = [{"time": stamp} | record for stamp, record in zip(index, records, strict=False)]
        yield from _records(records, around | words, depth + 1)
    elif len(columns) > 1:
        for row in zip(*columns.values(), strict=True):
            yield dict(zip(columns, map(_text, row), strict=True)) | around | words
    elif tables := {key: value for key, value in inner.items() if _holds_table(value, depth)}:
        for key, value in tables.items():
            yield from _records(
                value, around | words | ({"series": key[:_LONGEST_NAME]} if len(tables) > 1 else {}), depth + 1
            )
    else:
        yield (record := _flat(node)) | {key: word for key, word in around.items() if key not in record}


def _named_rows(names: list[Any], rows: list[Any]) -> list[dict[str, Any]]:
    keys = [_text(name) for name in names]
    return [dict(zip(keys, row, strict=False)) for row in rows if isinstance(row, list)]


def _listed(node: Any) -> Any:
    """A column that is written as an object, with the rows' numbers for keys."""
    return list(node.values()) if isinstance(node, dict) and next(iter(node), "") == "0" else node


def _is_plain(node: Any) -> bool:
    return isinstance(node, list) and not any(isinstance(item, list | dict) for item in node)


def _holds_table(node: Any, depth: int) -> bool:
    if depth > MAX_DEPTH:
        raise RecursionError
    if isinstance(node, list):
        return any(_holds_stamp(item, depth + 1) for item in node[:3])
    return isinstance(node, dict) and (
        bool(form_of(next(iter(node), ""))) or any(_holds_table(value, depth + 1) for value in node.values())
    )


def _holds_stamp(node: Any, depth: int) -> bool:
    if depth > MAX_DEPTH:
        raise RecursionError
    if isinstance(node, list | dict):
        return any(_holds_stamp(item, depth + 1) for item in (node.values() if isinstance(node, dict) else node[:50]))
    return form_of(_text(node)) is not None


def _flat(node: dict[str, Any], prefix: str = "") -> Record:
    flat: Record = {}
    for key, value in node.items():
        if isinstance(value, dict):
            flat |= _flat(value, f"{prefix}{key}."[-_LONGEST_NAME:])
        elif not isinstance(value, list):
            flat[prefix + key] = _text(value)
    return flat


def _text(value: Any) -> str:
    return "" if value is None else str(value)
