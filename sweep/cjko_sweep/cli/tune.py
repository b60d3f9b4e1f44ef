"""`cjko tune`."""

from argparse import Namespace

from cjko_sweep.cli.observer import Terminal
from cjko_sweep.cli.sweep import conclude, dry_run
from cjko_sweep.cli.terminal import note, say, table
from cjko_sweep.studies.taguchi.advice import ADVICE_FILES
from cjko_sweep.studies.taguchi.planning import plan_tuning
from cjko_sweep.studies.taguchi.tables import tuning_tables, tuning_verdict
from cjko_sweep.studies.taguchi.tuning import tune


def run(arguments: Namespace) -> int:
    tuning = plan_tuning(arguments.overrides, arguments.config)
    if arguments.dry_run:
        return dry_run(tuning.job)
    study, found, confirmed = tune(tuning, Terminal())
    for title, content in tuning_tables(found).items():
        say(title, table(*content), "")
    say(*tuning_verdict(found))
    status = conclude(tuning.job, study, "taguchi.json", *(ADVICE_FILES if found["best_levels"] else ()))
    if not confirmed:
        note(f"Some runs in {study.store.folder / 'confirmation'} failed or timed out. The same command retries them.")
    return status if found["best_levels"] and confirmed else 1
