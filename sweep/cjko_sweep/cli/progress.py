"""How far a sweep has come: a bar on a terminal, and a line now and then in a log."""

import sys
import time
from datetime import timedelta
from types import TracebackType

from cjko_sweep.cli.terminal import note

_WIDTH = 20


class ProgressBar:
    """How far a study is: a bar in a terminal, and a line now and then elsewhere."""

    def __init__(self, total: int) -> None:
        # Imported here, so that a command with nothing to run does not wait for it.
        from rich.console import Console
        from rich.progress import BarColumn, TextColumn
        from rich.progress import Progress as Bar

        self._total = total
        self._done = 0
        self._failed = 0
        self._start = self._logged = time.monotonic()
        self._first: float | None = None
        self._busy = 0.0
        columns = (BarColumn(), TextColumn("{task.description}", markup=False))
        self._bar = Bar(*columns, console=Console(stderr=True), transient=True) if sys.stderr.isatty() else None
        if self._bar:
            self._task = self._bar.add_task(self._status(), total=total)

    def __enter__(self) -> "ProgressBar":
        if self._bar:
            self._bar.start()
        return self

    def __exit__(self, kind: type[BaseException] | None, error: object, traceback: TracebackType | None) -> None:
        if self._bar:
            self._bar.stop()
        if self._done:
            note(f"Ran {self._done:,} of {self._total:,} in {_clock(time.monotonic() - self._start)}.")

    def advance(self, failed: bool, seconds: float) -> None:
        """`seconds` is the trial's time, divided by the number that run at once."""
        self._busy += seconds
        self._done += 1
        self._failed += failed
        self._first = self._first or time.monotonic()

    def show(self) -> None:
        now = time.monotonic()
        if self._bar:
            self._bar.update(self._task, completed=self._done, description=self._status())
        elif now - self._logged > (min(60.0, 2 + (now - self._start) / 5) if self._done else 20):
            self._logged = now
            note(f"[{'#' * (_WIDTH * self._done // self._total):{_WIDTH}}] {self._status()}")

    def _status(self) -> str:
        status = f"{self._done:,}/{self._total:,} trials" + (f", {self._failed:,} failed" if self._failed else "")
        if self._first is None:
            return f"{status}. The first solve on a machine compiles the solver."
        # The wait for the first result says nothing of the pace: it includes the workers' start.
        pace = max(time.monotonic() - self._first, self._busy) / self._done
        return f"{status}, {_clock(pace * (self._total - self._done))} left"


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))
