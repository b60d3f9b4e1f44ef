"""A sweep: every combination of the values that the user gave."""

from collections.abc import Sequence
from os import PathLike

from cjko.errors import gathering
from cjko_sweep.execution import interrupts
from cjko_sweep.execution.cluster import Cluster
from cjko_sweep.execution.task import Work, full_solve
from cjko_sweep.grid.building import build_grid
from cjko_sweep.grid.sources import Sources
from cjko_sweep.settings.request import compose
from cjko_sweep.store.table import Study
from cjko_sweep.studies.data_notes import describe_data
from cjko_sweep.studies.job import Job
from cjko_sweep.studies.observer import Observer
from cjko_sweep.studies.session import opened


def plan_sweep(overrides: Sequence[str], config: str | PathLike[str] | None, sources: Sources | None = None) -> Job:
    """`sources` may hold instances and solvers from memory."""
    sources = sources or Sources()
    with gathering() as faults:
        request = compose(overrides, config, faults, sources.supplied)
        job = Job.of("sweep", request, build_grid(request.cases, sources, faults), sources, faults)
    return job


def run_job(job: Job, observer: Observer, work: Work = full_solve) -> Study:
    describe_data(job.grid, job.sources)
    with interrupts.interruptible(), opened(job, observer) as session:
        with Cluster(job.run.ray) as cluster:
            study = session.solve(cluster, work)
        return session.finish(study)
