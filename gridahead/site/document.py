"""A YAML file as plain text values, with the line of every key.

Scalars stay text, so that YAML 1.1 turns neither `18:30` into 1110 nor `NO` into false.
"""

import codecs
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from gridahead.common.errors import InputError

MAX_BYTES = 1_000_000
MAX_DEPTH = 20
MAX_VALUES = 200_000
LIST_KEYS = ("days", "months", "peaks_of", "credit_expires")  # their values may be words with commas between

KeyPath = tuple[str | int, ...]
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_COLON = re.compile(r"\s*:")
_COMMA_ADVICE = (
    "Give a key a colon, a space and a value. Write numbers with a decimal point and no commas, and put text that has "
    "a comma in quotes."
)


@dataclass
class Document:
    path: Path
    text: str = ""
    content: Any = None
    lines: dict[KeyPath, int] = field(default_factory=dict)

    def error(self, line: int | None, message: str) -> InputError:
        return InputError(f"{self.path}{f', line {line}' if line else ''}: {message}")


def read_document(path: Path) -> Document:
    typed = _decode(path)
    text = _tidy(typed)
    document = Document(path, text)
    try:
        _refuse_deep_nesting(text, document)
        root = yaml.compose(text, Loader=_Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        advice = "Check the indentation and brackets, and quote text that holds `: ` or starts with `*`."
        if re.search(r"(?m)^ *\t", typed):
            advice = f"Indent with spaces in place of tabs. {advice}"
        raise document.error(line, f"this is not valid YAML ({error.problem}). {advice}") from None
    except yaml.YAMLError:
        raise document.error(None, "this is not a text file. Save it as UTF-8 text.") from None
    document.content = None if root is None else _plain(root, (), document)
    return document


def _decode(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_BYTES // 1_000_000} MB. Is it the right file?")
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in raw[:2]:
        encodings = ["utf-16-be" if raw[0] == 0 else "utf-16-le"]
    else:
        # A file with some UTF-8 letters is damaged UTF-8; as a code page, those letters would be garbled.
        encodings = ["utf-8-sig", "cp1252"] if raw.decode(errors="ignore").isascii() else ["utf-8-sig"]
    line = 1
    for encoding in encodings:
        try:
            return raw.decode(encoding)
        except UnicodeDecodeError as error:
            line = raw.count(b"\n", 0, error.start) + 1
    raise InputError(f"{path}, line {line}: a character here cannot be read. Retype it, and save the file as UTF-8.")


def _tidy(text: str) -> str:
    """Undo what editors and word processors do to typed YAML."""
    text = re.sub(r"\r\n?", "\n", text).replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a")
    text = re.sub(r"(?m)^```\w*[ \t]*$", "", text)
    text = re.sub(r"(?m)^[ \t]+", lambda indent: indent[0].expandtabs(4), text)
    text = re.sub(r"(?m)([:\[,-] +|\[)[“„]([^\"“„”\n]*)[”“](?= *(?:[,}\]#]|$))", r'\1"\2"', text)
    return re.sub(r"(?m)([:\[,-] +|\[)‘([^'‘’\n]*)’(?= *(?:[,}\]#]|$))", r"\1'\2'", text)


def _refuse_deep_nesting(text: str, document: Document) -> None:
    depth = 0
    for event in yaml.parse(text, Loader=_Loader):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH:
            line = event.start_mark.line + 1 if event.start_mark else None
            raise document.error(line, f"nesting is over the limit of {MAX_DEPTH} levels.")


def _plain(node: yaml.Node, path: KeyPath, document: Document) -> Any:
    document.lines.setdefault(path, node.start_mark.line + 1)
    if len(document.lines) > MAX_VALUES or len(path) > MAX_DEPTH:
        limits = f"{MAX_VALUES:,} values or {MAX_DEPTH} levels"
        raise document.error(document.lines[path], f"with its aliases spelled out, the file is over {limits}.")
    if isinstance(node, yaml.SequenceNode):
        return [_plain(item, (*path, position), document) for position, item in enumerate(node.value)]
    if isinstance(node, yaml.MappingNode):
        return _mapping(node, path, document)
    quoted = isinstance(node, yaml.ScalarNode) and node.style
    return None if not quoted and node.value.lower() in ("", "~", "null") else node.value.strip()


def _mapping(node: yaml.MappingNode, path: KeyPath, document: Document) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for key_node, value_node in node.value:
        line = key_node.start_mark.line + 1
        if not isinstance(key_node, yaml.ScalarNode):
            raise document.error(line, "a key must be a plain word.")
        key = key_node.value.strip().lower()
        # Inside braces, YAML takes what follows a comma for a key, so `months: jun, jul` would lose July.
        if value_node.value == "" and not _COLON.match(document.text, key_node.end_mark.index):
            previous = next(reversed(given), "")
            if previous not in LIST_KEYS or not isinstance(given[previous], str) or ":" in key:
                raise document.error(line, f'"{key[:100]}" stands alone. {_COMMA_ADVICE}')
            given[previous] += f", {key}"
            continue
        if key in given:
            raise document.error(line, f'"{key}" is given twice, first on line {document.lines[*path, key]}. Keep one.')
        document.lines[*path, key] = line
        given[key] = _plain(value_node, (*path, key), document)
    merged = given.pop("<<", None) or []
    for defaults in merged if isinstance(merged, list) else [merged]:
        if not isinstance(defaults, dict):
            raise document.error(document.lines[*path, "<<"], "`<<` takes a block of keys.")
        given = defaults | given
    return {key: value for key, value in given.items() if value is not None}
