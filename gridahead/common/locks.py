"""Runs that write to one site take turns."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from gridahead.common.logs import log

LOCK_FILE = ".run.lock"


@contextmanager
def site_lock(folder: Path) -> Iterator[None]:
    """Hold the site's lock. A thread that holds it may take it again, and the system frees it if the process dies."""
    store = folder.resolve() / "store"
    store.mkdir(exist_ok=True)
    lock = FileLock(store / LOCK_FILE, is_singleton=True)
    try:
        lock.acquire(timeout=0.5)  # a look at the site's status holds it for an instant
    except Timeout:
        log.info("Waiting for another run on this site to finish.")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


@contextmanager
def if_idle(folder: Path, lock_file: str = LOCK_FILE) -> Iterator[bool]:
    """Whether no run holds the site. If so, none starts before the block ends."""
    lock = FileLock(folder.resolve() / "store" / lock_file, is_singleton=True)
    try:
        idle = not lock.is_locked and bool(lock.acquire(timeout=0.1))
    except OSError:  # held, or a folder that we may only read
        idle = False
    try:
        yield idle
    finally:
        if idle:
            lock.release()
