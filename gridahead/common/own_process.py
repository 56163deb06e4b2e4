"""Savings that only the `gridahead` command may make, since they would surprise a program that imports the package."""

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from gridahead.common.caches import spare_read_only_home

LIBRARIES_OBJECTS = 1_200_000
_is_ours = False


def claim_process() -> None:
    """Call it before numpy is imported."""
    global _is_ours
    _is_ours = True
    # Searching the libraries' objects for garbage would take a quarter of a plan's time. So the first search waits
    # until they are all loaded, which a short command never sees.
    gc.set_threshold(LIBRARIES_OBJECTS, 20, 100)
    gc.callbacks.append(lambda _phase, _about: gc.set_threshold(200_000, 20, 100))
    atexit.register(gc.freeze)
    # Our matrices are small, and OpenBLAS's idle threads spin: they would take a third of a backtest's CPU time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    spare_read_only_home()


@contextmanager
def hiding(*modules: str) -> Iterator[None]:
    """A library that is imported meanwhile takes these optional ones for absent, and spends no time on them."""
    hidden = [name for name in modules if _is_ours and name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]  # None makes an import fail
    try:
        yield
    finally:
        for name in hidden:
            del sys.modules[name]
