"""What a study needs from the layers above it, which it may not import: a display of progress, and the report."""

from contextlib import AbstractContextManager
from typing import Protocol

from cjko_sweep.store.table import Study


class Tally(Protocol):
    """Whatever shows how many trials have ended, such as a progress bar."""

    def advance(self, failed: bool, seconds: float) -> None:
        """A trial ended. `seconds` is its time, divided by the number that run at once."""

    def show(self) -> None:
        """Called a few times a second."""


class Observer(Protocol):
    """What a study needs from its caller: a way to show progress, and a way to write the report."""

    def watch(self, total: int) -> AbstractContextManager[Tally]:
        """For as long as this many trials run."""

    def report(self, study: Study) -> None:
        """Bring report.html up to date."""
