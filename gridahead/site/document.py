"""A YAML file as plain text values, with the line of every key.

Scalars stay text, so that YAML 1.1 turns neither `18:30` into 1110 nor `NO` into false.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from gridahead.common.errors import InputError
from gridahead.site.text import CODE_PAGE, SAVE_AS_UTF8, looks_garbled, read_text, without_tabs

MAX_DEPTH = 20
MAX_VALUES = 200_000
MAX_CHARACTERS = 5_000_000
LIST_KEYS = ("days", "months", "peaks_of", "credit_expires")  # their values may be words with commas between
MAX_LIST_CHARACTERS = 500

KeyPath = tuple[str | int, ...]
_SHOWN_KEYS = ("name", "column", "sheet", "currency")  # other values may be secrets
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_COLON = re.compile(r"\s*:")
_OTHER_CODE_PAGE = f"The file is not UTF-8, and was read as Windows-1252, which garbles other alphabets. {SAVE_AS_UTF8}"
_COMMA_ADVICE = (
    "Give a key a colon, a space and a value. Write numbers with a decimal point and no commas, and put text that has "
    "a comma in quotes."
)


@dataclass
class Document:
    path: Path
    text: str
    encoding: str
    content: Any = None
    lines: dict[KeyPath, int] = field(default_factory=dict)
    warning: str | None = None
    """About the first key or value whose letters may have been misread."""
    values: int = 0
    characters: int = 0

    def at(self, line: int | None, message: str) -> str:
        return f"{self.path}{f', line {line}' if line else ''}: {message}"

    def error(self, line: int | None, message: str) -> InputError:
        # Half of a Japanese or Chinese letter may have been read as a bracket, or as the end of a line.
        is_doubtful = self.encoding == CODE_PAGE and (self.warning or self.content is None)
        return InputError(self.at(line, f"{message} {_OTHER_CODE_PAGE}" if is_doubtful else message))


def read_documents(path: Path) -> list[Document]:
    """Each valid way to read the file. There are several only if it is indented with tabs, whose width is open."""
    text, encoding = read_text(path)
    documents, refusals = list[Document](), []
    for layout in without_tabs(text):
        document = Document(path, layout, encoding)
        try:
            _parse(document, has_tabs=layout != text)
        except InputError as error:
            refusals.append(error)
        else:
            if all(document.content != other.content for other in documents):
                documents.append(document)
    if not documents:
        raise refusals[0]
    return documents


def _parse(document: Document, *, has_tabs: bool) -> None:
    try:
        _refuse_deep_nesting(document.text, document)
        root = yaml.compose(document.text, Loader=_Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        advice = "Check the indentation and brackets, and quote text that holds `: ` or starts with `*`."
        if has_tabs:
            advice = f"Indent with spaces in place of tabs. {advice}"
        raise document.error(line, f"this is not valid YAML ({str(error.problem)[:100]}). {advice}") from None
    except (yaml.YAMLError, UnicodeError):
        raise document.error(None, "this is not a text file. Save it as UTF-8 text.") from None
    document.content = None if root is None else _plain(root, (), document)


def _refuse_deep_nesting(text: str, document: Document) -> None:
    depth = 0
    for event in yaml.parse(text, Loader=_Loader):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH:
            line = event.start_mark.line + 1 if event.start_mark else None
            raise document.error(line, f"nesting is over the limit of {MAX_DEPTH} levels.")


def _take_in(node: yaml.Node, path: KeyPath, document: Document) -> None:
    """Count a key or a value towards the limits, and look at its letters."""
    text, line = node.value if isinstance(node, yaml.ScalarNode) else "", node.start_mark.line + 1
    document.characters += len(text)
    if document.values > MAX_VALUES or document.characters > MAX_CHARACTERS or len(path) > MAX_DEPTH:
        limits = f"{MAX_VALUES:,} values, {MAX_CHARACTERS:,} characters or {MAX_DEPTH} levels"
        raise document.error(line, f"with its aliases spelled out, the file is over {limits}.")
    if document.warning or text.isascii():
        return
    what = f'"{text[:100]}"' if path and path[-1] in _SHOWN_KEYS else "the text here"
    if document.encoding == CODE_PAGE:
        document.warning = document.at(line, f"{what} may be misread. {_OTHER_CODE_PAGE}")
    elif looks_garbled(text):
        document.warning = document.at(line, f"{what} looks garbled. If it is, retype it. {SAVE_AS_UTF8}")


def _plain(node: yaml.Node, path: KeyPath, document: Document) -> Any:
    document.lines.setdefault(path, node.start_mark.line + 1)
    document.values += 1
    _take_in(node, path, document)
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
        _take_in(key_node, path, document)
        key = key_node.value.strip().lower()
        # Inside braces, YAML takes what follows a comma for a key, so `months: jun, jul` would lose July.
        if value_node.value == "" and not _COLON.match(document.text, key_node.end_mark.index):
            previous = next(reversed(given), "")
            if previous not in LIST_KEYS or not isinstance(given[previous], str) or ":" in key:
                raise document.error(line, f'"{key[:100]}" stands alone. {_COMMA_ADVICE}')
            if len(given[previous]) > MAX_LIST_CHARACTERS:
                raise document.error(line, f"`{previous}` is over the limit of {MAX_LIST_CHARACTERS} characters.")
            document.values += 1
            given[previous] += f", {key}"
            continue
        if key in given:
            first = document.lines[*path, key]
            raise document.error(line, f'"{key[:100]}" is given twice, first on line {first}. Keep one.')
        document.lines[*path, key] = line
        given[key] = _plain(value_node, (*path, key), document)
    merged, inherited = given.pop("<<", None) or [], dict[str, Any]()
    for defaults in reversed(merged) if isinstance(merged, list) else [merged]:
        if not isinstance(defaults, dict):
            raise document.error(document.lines[*path, "<<"], "`<<` takes a block of keys.")
        inherited |= defaults
    return {key: value for key, value in (inherited | given).items() if value is not None}
