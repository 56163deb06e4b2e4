"""The bytes of site.yaml as text, and whether its letters can be trusted."""

import json
import re
import unicodedata
from itertools import pairwise
from pathlib import Path

from gridahead.common.errors import InputError

MAX_BYTES = 1_000_000
CODE_PAGE = "cp1252"
TAB_WIDTHS = (4, 2, 8)
SAVE_AS_UTF8 = 'Save the file as UTF-8 (in Notepad: "Save as", then "Encoding").'


def read_text(path: Path) -> tuple[str, str]:
    """The text and its encoding. What is not Unicode is read as CODE_PAGE: a few names cannot tell which it is."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_BYTES // 1_000_000} MB. Is it the right file?")
    encodings: list[str] = [json.detect_encoding(raw)]  # YAML tells UTF-8, 16 and 32 apart by the same rule as JSON
    # A file with some UTF-8 letters may be damaged UTF-8; as a code page, those letters would be garbled.
    if encodings == ["utf-8"] and raw.decode(errors="ignore").isascii():
        encodings.append(CODE_PAGE)
    line = 1
    for encoding in encodings:
        try:
            return _tidy(raw.decode(encoding)), encoding
        except UnicodeDecodeError as error:
            line = raw[: error.start].decode(encoding, errors="ignore").count("\n") + 1
    raise InputError(
        f"{path}, line {line}: a character here cannot be read. {SAVE_AS_UTF8} If it is already, retype the character."
    )


def _tidy(text: str) -> str:
    """Undo what editors and word processors do to typed YAML."""
    text = re.sub(r"\r\n?", "\n", text).replace("\N{NO-BREAK SPACE}", " ").lstrip("\ufeff").rstrip("\x1a\x00")
    text = re.sub(r"(?m)^```\w*[ \t]*$", "", text)
    text = re.sub(r"(?m)([:\[,-] +|\[)[“„]([^\"“„”\n]*)[”“](?= *(?:[,}\]#]|$))", r'\1"\2"', text)
    return re.sub(r"(?m)([:\[,-] +|\[)‘([^'‘’\n]*)’(?= *(?:[,}\]#]|$))", r"\1'\2'", text)


def without_tabs(text: str) -> list[str]:
    """The text as editors with each of the usual tab widths show it. Just itself, if no tab indents it."""
    indent = re.compile(r"(?m)^(?:-?[ \t])++")  # a list's dash is a part of the indent

    def at(width: int) -> str:
        return indent.sub(lambda found: found[0].expandtabs(width), text)

    return list(dict.fromkeys(map(at, TAB_WIDTHS))) if "\t" in text else [text]


def looks_garbled(value: str) -> bool:
    """Whether valid Unicode bears the marks of having been read in a wrong encoding, now or by an editor before."""
    if value.isascii():
        return False
    try:
        value.encode(CODE_PAGE).decode()
    except UnicodeError:
        return "\N{REPLACEMENT CHARACTER}" in value or _mixes_alphabets(value)
    return True


def _mixes_alphabets(value: str) -> bool:
    """A short Chinese or Korean name in its code page can be valid UTF-8, for letters of unrelated alphabets."""

    def alphabet(letter: str) -> str:
        return unicodedata.name(letter, "unassigned").split()[0]

    return any(
        alphabet(first) != alphabet(second) and max(first, second) >= "\u0250"
        for word in re.findall("[\u00c0-\u02bb\u02bd-\u02ff\u0370-\u07ff]{2,}", value[:200])
        for first, second in pairwise(word)
    )
