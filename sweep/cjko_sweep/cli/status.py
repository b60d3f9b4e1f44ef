"""`cjko status`: how far a sweep is. It writes nothing, so it is safe while the sweep runs."""

import time
from argparse import Namespace
from datetime import timedelta
from pathlib import Path

from cjko.errors import InputError, count
from cjko_sweep.cli.sweep import trouble_lines
from cjko_sweep.cli.terminal import say
from cjko_sweep.store.folder import Store
from cjko_sweep.store.table import Study
from cjko_sweep.studies.summary import state


def run(arguments: Namespace) -> int:
    if arguments.overrides or arguments.config:
        raise InputError("cjko status takes one folder and no settings: it shows what is stored there.")
    store = Store(Path(arguments.folder).expanduser())
    say(*_lines(store))
    if (confirmation := Store(store.folder / "confirmation")).exists():
        say("", *_lines(confirmation))
    return 0


def _lines(store: Store) -> list[str]:
    running = store.in_use()
    if store.exists() and store.read("grid.json") is None:
        return [f"{store.folder}: no trial has begun.", _driver(running, unfinished=True)]
    study = Study.load(store.folder)
    finished = len(study.rows) - len(study.failures)
    lines = [
        f"{store.folder}: {finished:,} of {count(study.size, 'trial')} done ({finished / study.size:.0%}).",
        state(study),
    ]
    if study.rows:
        latest = max((store.trials / row.trial.id).stat().st_mtime for row in study.rows)
        lines.append(f"The latest ended {timedelta(seconds=max(0, round(time.time() - latest)))} ago.")
    return [*lines, _driver(running, finished < study.size), *trouble_lines(study, study.failures)]


def _driver(running: bool, unfinished: bool) -> str:
    if running:
        return "A driver is running."
    return "No driver is running." + (" The same command as before resumes it." if unfinished else "")
