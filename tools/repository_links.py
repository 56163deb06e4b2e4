"""An MkDocs hook. The manual links to some files outside docs/, so these are built into it, and the links follow."""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[1]
INCLUDED = ("CHANGELOG.md", "CONTRIBUTING.md", "examples/tariffs/*.yaml")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for path in (path for pattern in INCLUDED for path in sorted(ROOT.glob(pattern))):
        files.append(File.generated(config, path.relative_to(ROOT).as_posix(), abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    folder_in_repository = Path(str(page.file.abs_src_path)).parent.relative_to(ROOT).as_posix()

    def in_manual(link: re.Match[str]) -> str:
        target = posixpath.normpath(f"{folder_in_repository}/{link[0]}").removeprefix("docs/")
        return posixpath.relpath(target, posixpath.dirname(page.file.src_uri) or ".")

    return re.sub(r"(?<=\]\()(?:\.\./|docs/)[^)#]+", in_manual, markdown)
