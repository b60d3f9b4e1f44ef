"""Ctrl-C and SIGTERM, both as a KeyboardInterrupt that cannot cut the clean-up short."""

import signal
import threading
from collections.abc import Callable, Iterator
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

    with _handled_by(interrupt):
        yield


@contextmanager
def stoppable() -> Iterator[Callable[[], bool]]:
    """For work that can end early by itself. Gives a function that tells whether a signal has come. A second raises."""

    def stop(number: int, frame: FrameType | None) -> None:
        _received.append(number)
        if len(_received) > 1:
            raise KeyboardInterrupt

    with _handled_by(stop):
        yield lambda: bool(_received)


@contextmanager
def _handled_by(handler: Callable[[int, FrameType | None], None]) -> Iterator[None]:
    _received.clear()
    main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, handler) for number in _SIGNALS if main}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)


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
