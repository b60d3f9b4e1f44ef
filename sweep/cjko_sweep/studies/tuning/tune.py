"""`cjko tune` as two sweeps: the search, and then the confirmation in a folder of its own."""

from typing import Any, NamedTuple

from cjko_sweep.execution import interrupts
from cjko_sweep.execution.cluster import Cluster
from cjko_sweep.store.table import Study
from cjko_sweep.studies.adaptive import study as adaptive
from cjko_sweep.studies.data_notes import describe_data
from cjko_sweep.studies.observer import Observer
from cjko_sweep.studies.session import opened
from cjko_sweep.studies.taguchi import study as taguchi
from cjko_sweep.studies.tuning.advice import ADVICE_FILES, advice_files
from cjko_sweep.studies.tuning.confirmation import confirm
from cjko_sweep.studies.tuning.planning import TuningJob


class Tuned(NamedTuple):
    """A finished tuning.

    Attributes:
        found: The content of `file`, which is taguchi.json or tuning.json.
        confirmed: Whether every run of the confirmation ended.
    """

    study: Study
    file: str
    found: dict[str, Any]
    confirmed: bool


def tune(tuning: TuningJob, observer: Observer) -> Tuned:
    job = tuning.job
    search = adaptive.search if tuning.is_adaptive else taguchi.search
    file = adaptive.FILE if tuning.is_adaptive else taguchi.FILE
    describe_data(job.grid, job.sources)
    with interrupts.interruptible(), opened(job, observer) as session:
        with Cluster(job.run.ray) as cluster:
            study, found, candidates = search(tuning, session, cluster)
            found |= {"grid": study.grid.digest, "confirmation": None}
            confirmed = True
            for name in ADVICE_FILES:
                (job.store.folder / name).unlink(missing_ok=True)
            if candidates:
                found["best_levels"], found["confirmation"], confirmed = confirm(tuning, candidates, cluster, observer)
                for name, content in advice_files(tuning, found["best_levels"], found["confirmation"]).items():
                    job.store.write(name, content)
        found = job.store.publish(file, found)
        return Tuned(session.finish(study), file, found, confirmed)
