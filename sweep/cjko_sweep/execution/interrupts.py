"""Ctrl-C and SIGTERM, both as a KeyboardInterrupt that cannot cut the clean-up short."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_received: list[int] = []


@contextmanager
def interruptible() -> Iterator[None]:
    """The first signal raises, and later ones are ignored."""

    def interrupt(number: int, frame: FrameType | None) -> None:
        _received.append(number)
        if len(_received) == 1:
            raise KeyboardInterrupt

    _received.clear()
    main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, interrupt) for number in _SIGNALS if main}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def reclaim() -> None:
    """Take SIGTERM back from Ray's compiled handler, which prints a stack trace."""
    if threading.current_thread() is threading.main_thread() and callable(handler := signal.getsignal(signal.SIGTERM)):
        signal.signal(signal.SIGTERM, handler)


def check() -> None:
    """Raise again, in case a library swallowed the interrupt."""
    if _received:
        raise KeyboardInterrupt


def exit_status() -> int:
    return 128 + (_received[0] if _received else signal.SIGINT)
