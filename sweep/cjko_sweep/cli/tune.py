"""`cjko tune`."""

from argparse import Namespace

from cjko.errors import count
from cjko_sweep.cli.observer import Terminal
from cjko_sweep.cli.sweep import conclude, dry_run
from cjko_sweep.cli.terminal import note, say, table
from cjko_sweep.studies.adaptive.tables import race_tables, race_verdict
from cjko_sweep.studies.data_notes import describe_data
from cjko_sweep.studies.taguchi.tables import tuning_tables, tuning_verdict
from cjko_sweep.studies.tuning.advice import ADVICE_FILES
from cjko_sweep.studies.tuning.planning import TuningJob, plan_tuning
from cjko_sweep.studies.tuning.tune import tune


def run(arguments: Namespace) -> int:
    tuning = plan_tuning(arguments.overrides, arguments.config)
    if arguments.dry_run:
        if tuning.is_adaptive:
            return _describe_search(tuning)
        return dry_run(tuning.job)
    study, file, found, confirmed = tune(tuning, Terminal())
    tables = race_tables(found) if tuning.is_adaptive else tuning_tables(found)
    for title, content in tables.items():
        say(title, table(*content), "")
    say(*(race_verdict(found) if tuning.is_adaptive else tuning_verdict(found)))
    status = conclude(tuning.job, study, file, *(ADVICE_FILES if found["best_levels"] else ()))
    if not confirmed:
        note(f"Some runs in {study.store.folder / 'confirmation'} failed or timed out. The same command retries them.")
    return status if found["best_levels"] and confirmed else 1


def _describe_search(tuning: TuningJob) -> int:
    """An adaptive search chooses its trials as it goes, so there are none to list."""
    job = tuning.job
    describe_data(job.grid, job.sources)
    say(
        f"Up to {count(job.run.tune.budget, 'trial')} in {job.store.folder}, which search {', '.join(tuning.keys)} "
        f"on {count(len(tuning.searched), 'problem')}, with {len(tuning.held_out):,} held out."
    )
    return 0
