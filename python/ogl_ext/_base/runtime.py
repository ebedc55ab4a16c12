"""Stopping a fit that runs on another thread, which Ctrl-C does not reach."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

_local = threading.local()


@contextmanager
def stopped_by(event: threading.Event) -> Iterator[None]:
    """Fits on this thread end soon after `event` is set."""
    _local.event = event
    try:
        yield
    finally:
        del _local.event


def check() -> None:
    """Called at each λ, and by the compiled core about ten times a second."""
    if hasattr(_local, "event") and _local.event.is_set():
        raise InterruptedError
