"""Keeps Python's cycle collector out of a replay's way."""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pauses the cycle collector. A replay makes millions of objects and hardly any cycles.

    The pause holds for the whole process, so there is none beside other threads, as in a server.
    """
    pauses = gc.isenabled() and threading.active_count() == 1
    if pauses:
        gc.disable()
    try:
        yield
    finally:
        if pauses:
            gc.enable()
