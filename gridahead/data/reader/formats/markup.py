"""XML as a stream of flat records, without building its tree."""

import re
from collections.abc import Collection, Iterator
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import XMLParser

from gridahead.common.errors import InputError
from gridahead.data.reader.limits import MAX_COLUMNS, MAX_DEPTH, MAX_SHEET_CELLS

Fields = dict[str, str]

_CHUNK = 1 << 20
_OPENING = re.compile(
    r"(?i)\s*<(\?xml|!|(\w+:)?(feed|entry|html|head|meta|style|body|div|table|workbook|\w+document)\b|ns)"
)


def is_markup(text: str) -> bool:
    """Whether it is XML or HTML, and not a table whose header is like `<DATE>,<TIME>`."""
    return bool(_OPENING.match(text[:1000]))


def records(text: str, name: str, tags: Collection[str]) -> Iterator[tuple[str, Fields]]:
    """Each element that has one of the tags, as it ends, so after those within it. Namespaces are left out.

    Its fields are the attributes and texts in it, at any depth, apart from those of the records within it.
    """
    if text.count("<") > 2 * MAX_SHEET_CELLS:
        raise InputError(f"{name} has more elements than the limit of {MAX_SHEET_CELLS:,}. Split it.")
    collector = _Collector(name, tags)
    parser = XMLParser(target=collector)
    # The text is decoded already, so its declared encoding no longer holds.
    declaration = re.match(r"\s*<\?xml [^>]*>", text)
    try:
        if "<!ATTLIST" in text:  # a default is copied into every element, as an entity is
            raise DefusedXmlException
        for at in range(declaration.end() if declaration else 0, len(text), _CHUNK):
            parser.feed(text[at : at + _CHUNK])
            yield from collector.take()
        parser.close()
    except DefusedXmlException:
        raise InputError(f"{name} defines XML entities, which no export of data does. Download it again.") from None
    except ParseError as error:
        raise InputError(f"{name}, line {error.position[0]}: this is not valid XML. Download it again.") from None
    yield from collector.take()


class _Collector:
    def __init__(self, name: str, tags: Collection[str]) -> None:
        self.name, self.tags = name, tags
        self.ended: list[tuple[str, Fields]] = []
        self.open: list[Fields] = [{}]
        self.texts: list[list[str]] = [[]]
        self.local_names: dict[str, str] = {}

    def take(self) -> list[tuple[str, Fields]]:
        ended, self.ended = self.ended, []
        return ended

    def start(self, tag: str, attributes: Fields) -> None:
        self.texts.append([])
        if len(self.texts) > MAX_DEPTH + 1:
            raise InputError(f"{self.name} is nested deeper than the limit of {MAX_DEPTH} levels. Download it again.")
        if self._local(tag) in self.tags:
            self.open.append({})
        for key, value in attributes.items():
            self.open[-1][self._local(key)] = value

    def data(self, text: str) -> None:
        self.texts[-1].append(text)

    def end(self, tag: str) -> None:
        tag = self._local(tag)
        if text := "".join(self.texts.pop()).strip():
            self.open[-1][tag] = text
        if tag in self.tags:
            self.ended.append((tag, self.open.pop()))

    def _local(self, full_name: str) -> str:
        if full_name not in self.local_names:
            if len(self.local_names) >= MAX_COLUMNS:
                raise InputError(
                    f"{self.name} has more kinds of elements than the limit of {MAX_COLUMNS:,}. Export CSV."
                )
            self.local_names[full_name] = full_name.rpartition("}")[2]
        return self.local_names[full_name]
