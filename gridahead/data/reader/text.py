"""A file's bytes as text."""

import codecs
import re
from pathlib import Path

import charset_normalizer

from gridahead.common.errors import InputError
from gridahead.data.reader.limits import MAX_FILE_MB

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp932", "gb18030", "cp949", "big5"]
_NOT_TEXT = (b"\xd0\xcf\x11\xe0", b"%PDF", b"PAR1", b"7z\xbc\xaf", b"Rar!", b"\x89PNG")


def read_bytes(path: Path, name: str, max_mb: int = MAX_FILE_MB) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"{name} {'is not a file' if path.exists() else 'does not exist'}. Check the path.")
        if path.stat().st_size > max_mb * 1e6:
            raise InputError(f"{name} is larger than the limit of {max_mb} MB. Split it into several files.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}.") from None


def decode(content: bytes, name: str, encoding: str | None = None) -> str:
    """The text, with every kind of line end as a line feed."""
    if content.startswith(_NOT_TEXT):
        raise InputError(f"{name} is in a format that cannot be read, such as xls or PDF. Save it as xlsx or CSV.")
    encoding = next((marked for mark, marked in _MARKS if content.startswith(mark)), encoding or _unmarked(content))
    try:
        text = content.decode(encoding)
    except UnicodeError:
        raise InputError(f"{name} is not text in the encoding {encoding}. Save it as UTF-8.") from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        # Fixed-width exports pad their cells with it.
        text = re.sub(r'(?<!\x00)\x00+(?=[,;|"\t\r\n])', "", text)
    if "\x00" in text:
        raise InputError(f"{name} is damaged, or is not text. Export it again as CSV.")
    if text.startswith("```"):
        text = re.sub(r"(?m)^```\w*", "", text)
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _unmarked(content: bytes) -> str:
    head = content[:400]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if content.isascii() or _decodes(content, "utf-8"):
        return "utf-8"
    # Code pages agree on digits, so a wrong one can garble a column's name but never a value.
    words = b"\n".join(re.findall(rb"[\x80-\xff]{3}[^\n]{0,200}", content[:20_000]))
    if words and (guess := charset_normalizer.from_bytes(words, cp_isolation=_OTHER_SCRIPTS).best()):
        return guess.encoding if _decodes(content, guess.encoding) else "latin-1"
    return "cp1252" if _decodes(content, "cp1252") else "latin-1"


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeError:
        return False
    return True
