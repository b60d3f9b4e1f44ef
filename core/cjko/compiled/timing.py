"""A clock that stands still while kernels are compiled or loaded, so that this counts against no time limit."""

import gc
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class _Spent(threading.local):
    """The seconds that this thread has spent on compiling."""

    seconds = 0.0


_spent = _Spent()


def working_time() -> float:
    """As `time.perf_counter`, without this thread's compiling."""
    return time.perf_counter() - _spent.seconds


@contextmanager
def compiling() -> Iterator[None]:
    """Stop that clock. Stop the search for garbage too, which would take a tenth of the time."""
    began = working_time()
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()
        _spent.seconds = time.perf_counter() - began
