"""gridahead's log, copied to that of the flow run in Prefect."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import copy_context

from prefect.context import FlowRunContext
from prefect.logging.handlers import APILogHandler

from gridahead.common.logs import log


@contextmanager
def sent_to_prefect() -> Iterator[None]:
    """Inside a flow: send each record of INFO or above to the run's log. The console shows what it would have shown."""
    run, flow_context, handler = FlowRunContext.get(), copy_context(), APILogHandler()
    own_level, shown_level = log.level, log.getEffectiveLevel()
    is_extra_logger = any(isinstance(each, APILogHandler) for each in log.handlers)  # PREFECT_LOGGING_EXTRA_LOGGERS

    def send(record: logging.LogRecord) -> bool:
        is_shown, current = record.levelno >= shown_level, FlowRunContext.get()
        if record.levelno >= logging.INFO and not (is_shown and is_extra_logger):
            if current is run:
                handler.emit(record)
            elif current is None:  # a helper thread, which knows neither the run nor its server
                flow_context.copy().run(handler.emit, record)
        return is_shown

    log.setLevel(min(shown_level, logging.INFO))
    log.addFilter(send)
    try:
        yield
    finally:
        log.removeFilter(send)
        log.setLevel(own_level)
