"""Progress, warnings and errors on stderr."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from gridahead.common.errors import explain

log = logging.getLogger("gridahead")


def tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextmanager
def dispensable(warnings: list[str], loss: str) -> Iterator[None]:
    """A failure inside does not end the run. It becomes a warning, which says what was lost and why."""
    try:
        yield
    except Exception as error:
        log.debug(loss, exc_info=True)
        warnings.append(f"{loss} {explain(error)}")


class _Lines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(f"{'Warning: ' if record.levelno >= logging.WARNING else ''}{record.getMessage()}")


@contextmanager
def logging_to_stderr(debug: bool) -> Iterator[None]:
    handler, level, propagate = _Lines(), log.level, log.propagate
    log.addHandler(handler)
    log.setLevel(logging.DEBUG if debug else logging.INFO)
    log.propagate = False  # Prefect gives the root logger a handler, which would repeat every line
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        log.propagate = propagate
