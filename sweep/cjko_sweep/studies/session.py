"""One job at work in its folder: reuse what is stored, solve the rest, and write the table and the report."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from typing import Protocol

from cjko.errors import Error, count
from cjko_sweep.execution import interrupts
from cjko_sweep.execution.cluster import Cluster
from cjko_sweep.execution.task import Work, full_solve
from cjko_sweep.grid.blocks import TrialGrid
from cjko_sweep.grid.trial import Trial
from cjko_sweep.grid.versions import code_of
from cjko_sweep.notices import log
from cjko_sweep.store.inputs import keep_inputs
from cjko_sweep.store.outcome import Delivery
from cjko_sweep.store.table import Row, Study
from cjko_sweep.studies.job import Job, other_code_warning
from cjko_sweep.studies.observer import Observer
from cjko_sweep.tracking.content import SUMMARY
from cjko_sweep.tracking.mirror import Mirror
from cjko_sweep.tracking.target import Target

_LARGEST_LISTED = 10_000  # A new grid that is larger starts before it has been listed.
_SECONDS_BETWEEN_GRIDS = 2.0  # How far the stored grid of an adaptive study may lag, for `cjko status`.
_PAUSE_AFTER_GRID = 50  # Times as long as it took to write, so that a large one does not hold the solves up.


class Proposer(Protocol):
    """A study that chooses its trials as it goes, by the outcomes that it is told."""

    @property
    def budget(self) -> int:
        """The most trials that it will propose."""

    @property
    def grid(self) -> TrialGrid:
        """Those that it has proposed so far."""

    def propose(self) -> Trial | None:
        """The next trial. None if it needs more outcomes first, or has no more."""

    def tell(self, row: Row) -> None:
        """How one of its trials ended."""


@contextmanager
def opened(job: Job, observer: Observer) -> Iterator["Session"]:
    """Hold the job's folder. If the block is cut short, results.parquet is written for what did finish."""
    with job.store.locked():
        session = Session(job, observer)
        try:
            with ExitStack() as tracking:
                if uri := job.tracking_uri:
                    asked = job.run.tracking
                    folder = str(job.store.folder)
                    target = Target(folder, uri, asked.experiment, job.grid.swept, job.grid.ball, asked.files)
                    session.mirror = Mirror(target)
                    tracking.callback(session.mirror.close)
                yield session
        except (Error, KeyboardInterrupt) as stop:
            if session.begun:
                with suppress(Error):
                    session.salvage()
            if isinstance(stop, KeyboardInterrupt):
                log.info(f"Stopped{session.tally()}. Run the same command again to resume.")
            raise


class Session:
    """One sitting at a study, in which trials are run, stored and mirrored.

    Attributes:
        first_failure: The trial at which `trial.fail_fast` stopped it.
    """

    def __init__(self, job: Job, observer: Observer) -> None:
        self.job = job
        self.store = job.store
        self._observer = observer
        self.mirror: Mirror | None = None
        self.first_failure: Row | None = None
        self.begun = False
        self._solved = 0
        self._size = job.grid.size
        self._rows: dict[str, Row | None] = {}  # The trials listed so far, in the grid's order. None until they end.
        self._outdated: set[str] = set()  # Stored by another version of the solver, and to be solved again.
        self._storing: Trial | None = None
        self._proposer: Proposer | None = None
        self._grid_due = 0.0

    def solve(self, cluster: Cluster, work: Work = full_solve) -> Study:
        """Every trial of the job's grid."""
        total = self._reuse()
        waiting = self._to_run()
        return self._solve_proposed(cluster, work, total, lambda: next(waiting, None))

    def solve_all(self, cluster: Cluster, proposer: Proposer | None = None) -> Study:
        """For an analysis, which needs every trial's outcome. A proposer takes the place of the job's grid."""
        study = self.solve(cluster) if proposer is None else self._follow(cluster, proposer)
        if failure := self.first_failure:
            raise Error(f"{self.job.grid.name_of(failure.trial)} failed. {failure.outcome.error}")
        return study

    def study(self) -> Study:
        rows = list(filter(None, self._rows.values()))
        run_ids = dict(self.mirror.run_ids) if self.mirror else {}
        return Study(self.store, self._grid, rows, self._size, self.job.best_known, run_ids)

    def finish(self, study: Study) -> Study:
        """Write the report while MLflow catches up, and then the table again, with its runs' ids."""
        for warning in (*study.matches.warnings, *study.bound_faults.values()):
            log.warning(warning)
        if self.job.run.report:
            self._observer.report(study)
        if self.mirror:
            self.mirror.wait(patient=not self._solved)
            study.run_ids = dict(self.mirror.run_ids)
            study.view = self.mirror.view
            study.write_table()
            if self.job.run.report:
                self.mirror.send(SUMMARY)
                self.mirror.wait(patient=True)
        return study

    def salvage(self) -> None:
        # The interrupt may have come between storing a trial and noting it.
        if (trial := self._storing) and (outcome := self.store.outcome(trial.id)):
            self._rows[trial.id] = Row(trial, outcome)
        if self._proposer:
            self._save_grid()
        self.study().write_table()

    def tally(self) -> str:
        if not self.begun:
            return " before any trial ran"
        return f", with {len(self.study().rows):,} of {count(self._size, 'trial')} stored in {self.store.folder}"

    @property
    def _grid(self) -> TrialGrid:
        return self._proposer.grid if self._proposer else self.job.grid

    def _solve_proposed(self, cluster: Cluster, work: Work, total: int, propose: Callable[[], Trial | None]) -> Study:
        """`total` is the most trials that `propose` will give."""
        if total:
            cluster.connect()
        self.begun = True
        self._save_grid()
        keep_inputs(self.store, self.job.grid, self.job.sources)
        if total:
            self._run(cluster, work, total, propose)
        if not self.first_failure:
            self._size = len(self._rows)
        if self._proposer:
            self._save_grid()
        study = self.study()
        study.write_table()
        return study

    def _follow(self, cluster: Cluster, proposer: Proposer) -> Study:
        self._proposer = proposer
        self._size = proposer.budget
        stored = self.store.ids()

        def next_unsolved() -> Trial | None:
            while trial := proposer.propose():
                row = self._take_in(trial) if trial.id in stored else None
                self._rows[trial.id] = row
                if row is None or not row.outcome.final:
                    return trial
                proposer.tell(row)
            return None

        first = [trial] if (trial := next_unsolved()) else []
        reused = [row for row in self._rows.values() if row and row.outcome.final]
        total = self._size - len(reused) if first else 0
        log.info(f"Up to {count(self._size, 'trial')} in {self.store.folder}: {len(reused):,} reused so far.")
        if warning := other_code_warning(reused, self._size):
            log.warning(warning)
        return self._solve_proposed(cluster, full_solve, total, lambda: first.pop() if first else next_unsolved())

    def _reuse(self) -> int:
        """Take in the grid's stored trials, and return how many are left to run."""
        if (stored := self.store.ids()) or self._size <= _LARGEST_LISTED:
            self._rows = {trial.id: self._take_in(trial) if trial.id in stored else None for trial in self.job.grid}
            self._size = len(self._rows)
        ended = [row for row in self._rows.values() if row]
        reused = [row for row in ended if row.outcome.final]
        parts = [f"{len(reused):,} reused", f"{self._size - len(reused):,} to run"]
        if failed := len(ended) - len(reused):
            parts.append(f"of which {failed:,} failed before")
        if self._outdated:
            parts.append(f"of which {len(self._outdated):,} came from another version of the solver")
        log.info(f"{count(self._size, 'trial')} in {self.store.folder}: {', '.join(parts)}.")
        if warning := other_code_warning(reused, self._size):
            log.warning(warning)
        return self._size - len(reused)

    def _take_in(self, trial: Trial) -> Row | None:
        outcome = self.store.outcome(trial.id)
        if outcome is None:
            log.warning(
                f"The files of trial {trial.id} are torn or were changed. They move to damaged/, and it runs again."
            )
            self.store.set_aside(trial.id, "damaged")
            return None
        if outcome.final and not self.job.reuses(trial, outcome):
            self._outdated.add(trial.id)
            return None
        return Row(trial, outcome)

    def _save_grid(self) -> None:
        started = time.monotonic()
        saved = {"origin": self.job.origin, "blocks": self._grid.to_json()}
        extras = {"best_known": self.job.best_known, "planned": self._proposer and self._size}
        self.store.write("grid.json", saved | {key: value for key, value in extras.items() if value})
        ended = time.monotonic()
        self._grid_due = ended + max(_SECONDS_BETWEEN_GRIDS, _PAUSE_AFTER_GRID * (ended - started))

    def _run(self, cluster: Cluster, work: Work, total: int, propose: Callable[[], Trial | None]) -> None:
        from cjko_sweep.execution.scheduler import Scheduler  # Imports Ray.

        scheduler = Scheduler(cluster, self.job.sources, work, self.job.run.trial)
        with self._observer.watch(total) as tally, closing(scheduler.run(propose)) as results:
            for result in results:
                if result:
                    row = self._keep(*result)
                    tally.advance(not row.outcome.final, (row.outcome["solve_seconds"] or 0) / scheduler.cpus)
                    if self.job.run.trial.fail_fast and not row.outcome.final:
                        self.first_failure = row
                        break
                if self._proposer and time.monotonic() > self._grid_due:
                    self._save_grid()
                tally.show()
                interrupts.check()
        if self.first_failure:
            log.info(f"Stopped at the first failure, as trial.fail_fast asks{self.tally()}.")

    def _to_run(self) -> Iterator[Trial]:
        for trial in self.job.grid:
            row = self._rows.setdefault(trial.id, None)
            if row is None or not row.outcome.final:
                yield trial

    def _keep(self, trial: Trial, delivery: Delivery) -> Row:
        self._storing = trial
        outcome = replace(delivery.outcome, code=code_of(trial))
        if trial.id in self._outdated:
            self.store.set_aside(trial.id, "superseded")
        self.store.put(trial, self.job.grid.name_of(trial), Delivery(outcome, delivery.files), self.job.origin)
        self._rows[trial.id] = row = Row(trial, outcome)
        self._solved += 1
        if self.mirror:
            self.mirror.send(trial.id)
        if self._proposer:
            self._proposer.tell(row)
        return row
