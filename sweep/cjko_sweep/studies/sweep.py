"""A sweep from start to end: reuse what is stored, solve the rest, and write the table, the report and the mirror."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from cjko.errors import Error, Faults, count, gathering
from cjko_sweep.cli.progress import Progress
from cjko_sweep.cli.terminal import note, warn
from cjko_sweep.execution import interrupts
from cjko_sweep.execution.cluster import Cluster, check_address
from cjko_sweep.execution.task import Work, full_solve, versions_json
from cjko_sweep.grid.blocks import Grid, build_block
from cjko_sweep.grid.sources import Sources, coordinates
from cjko_sweep.grid.trial import Trial
from cjko_sweep.report import refresh_report
from cjko_sweep.settings.request import Request, compose
from cjko_sweep.store.folder import Store
from cjko_sweep.store.outcome import Delivery
from cjko_sweep.store.table import Row, Study
from cjko_sweep.studies.briefing import brief
from cjko_sweep.tracking.content import SUMMARY
from cjko_sweep.tracking.mirror import Mirror
from cjko_sweep.tracking.uri import checked_uri


@dataclass(frozen=True)
class Job:
    """A grid that has been checked, with its data and its folder. Nothing has been written yet."""

    grid: Grid
    sources: Sources
    store: Store
    options: Mapping[str, Any]

    @classmethod
    def of(cls, request: Request, grid: Grid, sources: Sources, faults: Faults) -> "Job":
        options = dict(request.options)
        names = list(dict.fromkeys(Path(case["instance"]).name for block in grid.blocks for case in block.cases))
        name = options["experiment"] or "+".join(names[:3] + ["more"] * (len(names) > 3))[:100]
        store = Store(Path(options["out"]).expanduser() if options["out"] else Path("results", name.lstrip(".")))
        with faults.noted():
            store.check_usable()
        with faults.noted():
            check_address(options["ray.address"])
        with faults.noted():
            options["tracking.uri"] = checked_uri(options["tracking.uri"]) if options["tracking.enabled"] else None
        return cls(grid, sources, store, options)


def plan_sweep(overrides: Sequence[str], config: str | PathLike[str] | None) -> Job:
    with gathering() as faults:
        request, sources = compose(overrides, config, faults), Sources()
        job = Job.of(request, Grid([build_block(request.axes, request.links, sources, faults)]), sources, faults)
    return job


def run_sweep(overrides: Sequence[str], config: str | PathLike[str] | None = None, work: Work = full_solve) -> Study:
    return run_job(plan_sweep(overrides, config), work)


def run_job(job: Job, work: Work = full_solve) -> Study:
    brief(job.grid, job.sources)
    with interrupts.interruptible(), opened(job) as sweep:
        with Cluster(job.options) as cluster:
            study = sweep.solve(cluster, work)
        return sweep.finish(study)


@contextmanager
def opened(job: Job) -> Iterator["Sweep"]:
    """Hold the job's folder. If the block is cut short, results.parquet is written for what did finish."""
    with job.store.locked():
        sweep = Sweep(job)
        try:
            with ExitStack() as tracking:
                if uri := job.options["tracking.uri"]:
                    sweep.mirror = Mirror(job.store.folder, uri, job.options["tracking.experiment"], job.grid.swept)
                    tracking.callback(sweep.mirror.close)
                yield sweep
        except (Error, KeyboardInterrupt) as stop:
            if sweep.begun:
                with suppress(Error):
                    sweep.salvage()
            if isinstance(stop, KeyboardInterrupt):
                note(f"Stopped{sweep.tally()}. Run the same command again to resume.")
            raise


class Sweep:
    def __init__(self, job: Job) -> None:
        self.job, self.store = job, job.store
        self.mirror: Mirror | None = None
        self.begun, self._solved = False, 0
        self._size = job.grid.size
        self._rows: dict[str, Row | None] = {}  # The trials listed so far, in the grid's order. None until they end.
        self._storing: Trial | None = None

    def solve(self, cluster: Cluster, work: Work = full_solve) -> Study:
        total = self._reuse()
        if total:
            cluster.connect()
        self.begun = True
        self._save_grid()
        if total:
            self._run(cluster, work, total)
        self._size = len(self._rows)
        study = self.study()
        study.write_table()
        return study

    def study(self) -> Study:
        run_ids = dict(self.mirror.run_ids) if self.mirror else {}
        return Study(self.store, self.job.grid, list(filter(None, self._rows.values())), self._size, run_ids)

    def finish(self, study: Study) -> Study:
        """Write the report while MLflow catches up, and then the table again, with its runs' ids."""
        if self.job.options["report"]:
            refresh_report(study)
        if self.mirror:
            self.mirror.wait(patient=not self._solved)
            study.run_ids = dict(self.mirror.run_ids)
            study.write_table()
            if self.job.options["report"]:
                self.mirror.send(SUMMARY)
                self.mirror.wait(patient=True)
        return study

    def salvage(self) -> None:
        # The interrupt may have come between storing a trial and noting it.
        if (trial := self._storing) and (outcome := self.store.outcome(trial.id)):
            self._rows[trial.id] = Row(trial, outcome)
        self.study().write_table()

    def tally(self) -> str:
        if not self.begun:
            return " before any trial ran"
        return f", with {len(self.study().rows):,} of {count(self._size, 'trial')} stored in {self.store.folder}"

    def _reuse(self) -> int:
        """Take in the grid's stored trials, and return how many are left to run."""
        if (stored := self.store.ids()) or self._size <= 10_000:  # A large new grid is not listed before it starts.
            self._rows = {trial.id: self._take_in(trial) if trial.id in stored else None for trial in self.job.grid}
            self._size = len(self._rows)
        ended = [row.outcome.final for row in self._rows.values() if row]
        reused, failed = ended.count(True), ended.count(False)
        parts = [f"{reused:,} reused", f"{self._size - reused:,} to run"]
        if failed:
            parts.append(f"of which {failed:,} failed before")
        note(f"{count(self._size, 'trial')} in {self.store.folder}: {', '.join(parts)}.")
        return self._size - reused

    def _take_in(self, trial: Trial) -> Row | None:
        if outcome := self.store.outcome(trial.id):
            return Row(trial, outcome)
        warn(f"The files of trial {trial.id} are torn or were changed. They move to damaged/, and it runs again.")
        self.store.set_aside(trial.id)
        return None

    def _save_grid(self) -> None:
        self.store.write("grid.json", {"blocks": self.job.grid.to_json()})
        for digest, network in self.job.sources.networks.items():
            if places := coordinates(network):
                self.store.write(f"networks/{digest}.json", places)

    def _run(self, cluster: Cluster, work: Work, total: int) -> None:
        from cjko_sweep.execution.scheduler import Scheduler  # Imports Ray.

        options = self.job.options
        scheduler = Scheduler(cluster, self.job.sources, work, options["trial.timeout"], options["trial.retries"])
        with Progress(total) as progress, closing(scheduler.run(self._to_run())) as results:
            for result in results:
                if result:
                    trial, delivery = result
                    self._keep(trial, delivery)
                    seconds = delivery.outcome["solve_seconds"] or 0
                    progress.advance(not delivery.outcome.final, seconds / scheduler.cpus)
                progress.show()
                interrupts.check()

    def _to_run(self) -> Iterator[Trial]:
        for trial in self.job.grid:
            if not ((row := self._rows.setdefault(trial.id, None)) and row.outcome.final):
                yield trial

    def _keep(self, trial: Trial, delivery: Delivery) -> None:
        self._storing = trial
        self.store.put(trial, self.job.grid.name_of(trial), delivery, versions_json())
        self._rows[trial.id] = Row(trial, delivery.outcome)
        self._solved += 1
        if self.mirror:
            self.mirror.send(trial.id)
