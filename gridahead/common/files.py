"""Atomic, versioned files: a reader sees the old content or the new, never a part."""

import json
import os
import uuid
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

from gridahead.common.errors import DamagedFileError, GridaheadError

Read = TypeVar("Read")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` once the block has ended well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.part")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def write_json(path: Path, content: Mapping[str, Any], version: int) -> None:
    write_text(path, json.dumps({"format": version, **content}, indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def read_json(path: Path, newest_version: int) -> dict[str, Any]:
    """Read what `write_json` wrote, refusing a format that this release does not know."""
    try:
        content: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
        version = int(content["format"])
    except (ValueError, KeyError, TypeError) as error:
        raise DamagedFileError(f"{path} is damaged ({error}). Restore it from a backup, or move it away.") from error
    check_format(path, version, newest_version)
    return content


def check_format(path: Path, version: int, newest_version: int) -> None:
    if version > newest_version:
        raise GridaheadError(
            f"{path} has format {version}, and this release reads up to format {newest_version}. Upgrade gridahead."
        )


Version = tuple[int, int, int] | None


def file_version(path: Path) -> Version:
    """Changes whenever the file is written; None if there is no such file."""
    try:
        stat = path.stat()
    except OSError:
        return None
    return stat.st_ino, stat.st_mtime_ns, stat.st_size


def cached_by_version(most: int) -> Callable[[Callable[..., Read]], Callable[..., Read]]:
    """For a reader whose last argument is its files' version. A new version takes the place of the old one."""

    def decorate(read: Callable[..., Read]) -> Callable[..., Read]:
        @lru_cache(most)
        def newest(*_arguments: Hashable) -> Callable[..., Read]:
            return lru_cache(1)(read)

        return lambda *arguments: newest(*arguments[:-1])(*arguments)

    return decorate
