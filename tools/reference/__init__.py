"""The reference pages that are made from the code. Each keeps its own text above `MARK`."""

from collections.abc import Callable
from pathlib import Path

from tools.reference.commands import commands
from tools.reference.python import public_names
from tools.reference.site_yaml import blocks

FOLDER = Path(__file__).parents[2] / "docs" / "reference"
MARK = "<!-- `make reference` writes the rest of this page from the code. -->"
PAGES: dict[str, Callable[[], list[str]]] = {"commands.md": commands, "site-yaml.md": blocks, "python.md": public_names}


def page_text(name: str) -> str:
    introduction = (FOLDER / name).read_text(encoding="utf-8").partition(MARK)[0]
    return "\n\n".join([introduction.rstrip(), MARK, *filter(None, PAGES[name]())]) + "\n"
