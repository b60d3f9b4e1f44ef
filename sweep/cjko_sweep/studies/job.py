"""A checked grid with its data and its folder, and what that folder holds of it already."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from cjko.errors import Faults, count, listing, shell_word
from cjko.files.best_known import BestKnown, read_best_known
from cjko_sweep.execution.addresses import checked_address
from cjko_sweep.grid.blocks import TrialGrid
from cjko_sweep.grid.sources import Sources
from cjko_sweep.grid.trial import Trial
from cjko_sweep.grid.versions import code_of, versions
from cjko_sweep.settings.request import Request
from cjko_sweep.settings.running import RunSettings
from cjko_sweep.store.folder import Store
from cjko_sweep.store.former_ids import as_stored
from cjko_sweep.store.outcome import Outcome
from cjko_sweep.tracking.target import checked_uri

_MOST_NAMES = 3
_LONGEST_NAME = 100


@dataclass(frozen=True)
class Job:
    """A study that is planned and checked, and of which nothing has been written yet."""

    grid: TrialGrid
    sources: Sources
    store: Store
    run: RunSettings
    origin: Mapping[str, str]
    tracking_uri: str | None
    best_known: Sequence[BestKnown] = ()

    @classmethod
    def of(cls, command: str, request: Request, grid: TrialGrid, sources: Sources, faults: Faults) -> "Job":
        run = request.run
        typed = " ".join(map(shell_word, ["cjko", command, *request.arguments]))
        origin = {"command": typed, "version": versions()["cjko"]}
        store = Store(Path(run.out).expanduser() if run.out else Path("results", run.experiment or _name_of(grid)))
        job = cls(grid, sources, store, run, origin, None)
        with faults.noted():
            store.check_usable()
            job = job.with_grid(grid)
        with faults.noted():
            checked_address(run.ray.address)
        with faults.noted():
            job = replace(job, tracking_uri=checked_uri(run.tracking.uri) if run.tracking.enabled else None)
        if run.best_known:
            with faults.noted():
                decimal = next(iter(request.axes.get("decimal", ())), None)
                job = replace(job, best_known=read_best_known(Path(run.best_known).expanduser(), decimal))
        return job

    def with_grid(self, grid: TrialGrid) -> "Job":
        return replace(self, grid=as_stored(grid, self.store))

    def stored(self) -> Iterator[tuple[Trial, Outcome]]:
        """The trials of the grid that are stored whole."""
        ids = self.store.ids()
        if not ids:  # Listing a large grid takes time.
            return
        for trial in self.grid:
            if trial.id in ids and (outcome := self.store.outcome(trial.id)):
                yield trial, outcome

    def reuses(self, trial: Trial, outcome: Outcome) -> bool:
        return outcome.final and (self.run.reuse == "any" or outcome.code == code_of(trial))


def other_code_warning(reused: Iterable[tuple[Trial, Outcome]], size: int) -> str | None:
    """A warning if some of the reused results come from another version of the solver than the one that runs now."""
    others = Counter(outcome.code for trial, outcome in reused if outcome.code != code_of(trial))
    if not others:
        return None
    counts = listing([f"{number:,} by {code}" for code, number in others.items()])
    return (
        f"Another version of the solver stored {others.total():,} of the {count(size, 'trial')} ({counts}), "
        f"which leaves {size - others.total():,} to this one. The column `code` tells them apart, "
        "and reuse=same_code solves the old ones again."
    )


def _name_of(grid: TrialGrid) -> str:
    names = list(dict.fromkeys(Path(setup["instance"]).name for setup in grid.setups))
    shown = names if len(names) <= _MOST_NAMES else [*names[:_MOST_NAMES], "more"]
    return "+".join(shown)[:_LONGEST_NAME].lstrip(".")
