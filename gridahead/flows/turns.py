"""Runs that write to one site take turns."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock, Timeout

from gridahead.site.settings import Site

log = logging.getLogger("gridahead")


@contextmanager
def taking_turn(site: Site) -> Iterator[None]:
    """Hold the site's lock. A thread that holds it may take it again, and the system frees it if the process dies."""
    store = site.folder.resolve() / "store"
    store.mkdir(exist_ok=True)
    lock = FileLock(store / ".run.lock", is_singleton=True)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        log.info("Waiting for another run on this site to finish.")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
