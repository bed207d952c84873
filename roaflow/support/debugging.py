"""Tracebacks, which roaflow logs where it turns an exception into a message."""

import logging
import os

DEBUG_VARIABLE = "ROAFLOW_DEBUG"


def show_tracebacks_if_asked() -> None:
    log = logging.getLogger("roaflow")
    if os.environ.get(DEBUG_VARIABLE) and not log.handlers:
        log.addHandler(logging.StreamHandler())
        log.setLevel(logging.DEBUG)
