"""Markdown that reads the same on GitHub and in MkDocs."""

import inspect
import re
from collections.abc import Iterable, Sequence


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *([_cell(text) for text in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _cell(text: str) -> str:
    # A bar inside backticks either ends the cell on GitHub, or shows its backslash in MkDocs.
    return re.sub(r"`([^`]*)`", lambda code: _code_with_bars(code[1]) if "|" in code[1] else code[0], text)


def _code_with_bars(code: str) -> str:
    return f"<code>{code.replace('|', '&#124;')}</code>"


def link(heading: str, text: str | None = None) -> str:
    """To a heading of the same page."""
    anchor = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
    return f"[{text or heading}](#{anchor})"


def paragraphs(docstring: str | None) -> list[str]:
    return [" ".join(each.split()) for each in inspect.cleandoc(docstring or "").split("\n\n")]
