"""A long solve as it goes: its stage, its best cost and its time."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from numba.core.event import Event, Listener, install_listener

from cjko.solvers.contract import Progress
from cjko.wording import money
from cjko_sweep.cli.terminal import note

_QUIET_SECONDS = 2.0  # A solve that is over by then shows nothing.
_TICK = 0.25
_LOG_SECONDS = 10.0  # Where the output is no terminal, the longest time without a line.
_LEAST_LOG_SECONDS = 1.0


@contextmanager
def watching(stopping: Callable[[], bool]) -> Iterator[Callable[[Progress], None]]:
    """Gives the function that a solve reports to. A thread shows it, since one stage may be silent for long."""
    watch = _Watch(stopping)
    thread = threading.Thread(target=watch.show, daemon=True)
    thread.start()
    try:
        with install_listener("numba:compile", watch):
            yield watch.take
    finally:
        watch.over.set()
        thread.join()


class _Watch(Listener):
    """Shows how a single solve is going, and when Numba compiles, which can take half a minute."""

    def __init__(self, stopping: Callable[[], bool]) -> None:
        self.over = threading.Event()
        self._stopping = stopping
        self._start = time.monotonic()
        self._stage = "Starting"
        self._compiling = 0
        self._best_cost: float | None = None

    def take(self, progress: Progress) -> None:
        self._stage = progress.stage[:1].upper() + progress.stage[1:]
        if progress.best_cost is not None:
            self._best_cost = progress.best_cost

    def on_start(self, compilation: Event) -> None:
        self._compiling += 1

    def on_end(self, compilation: Event) -> None:
        self._compiling -= 1

    def show(self) -> None:
        if self.over.wait(_QUIET_SECONDS):
            return
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        live = Live(console=Console(stderr=True), transient=True, auto_refresh=False) if sys.stderr.isatty() else None
        logged = ""
        logged_at = -_LOG_SECONDS
        with live or nullcontext():
            while not self.over.is_set():
                state = self._state()
                seconds = time.monotonic() - self._start
                line = f"[{seconds:.0f} s] {state}"
                if live:
                    live.update(Text(line), refresh=True)
                elif seconds - logged_at > (_LOG_SECONDS if state == logged else _LEAST_LOG_SECONDS):
                    note(line)
                    logged = state
                    logged_at = seconds
                self.over.wait(_TICK)

    def _state(self) -> str:
        cost = "no certified plan yet" if self._best_cost is None else f"best cost {money(self._best_cost)}"
        stage = "Compiling the solver, which a machine does only once" if self._compiling else self._stage
        if self._stopping():
            stage = "Stopping, which a second Ctrl-C does at once"
        return f"{stage}: {cost}."
