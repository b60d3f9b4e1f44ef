"""`cjko sweep`, and the listings that the other grid commands share with it."""

import itertools
import shlex
from argparse import Namespace

from cjko.errors import count
from cjko_sweep.cli.terminal import note, program, say, table
from cjko_sweep.grid.grouping import grouped
from cjko_sweep.settings import groups as conf
from cjko_sweep.settings.redaction import redact
from cjko_sweep.store.table import Study
from cjko_sweep.studies.briefing import brief
from cjko_sweep.studies.summary import groups, summary_table
from cjko_sweep.studies.sweep import Job, plan_sweep, run_job
from cjko_sweep.tracking.uri import checked_uri, is_server

_MOST_TRIALS, _MOST_GROUPS, _MOST_REASONS = 1000, 100, 10


def run(arguments: Namespace) -> int:
    job = plan_sweep(arguments.overrides, arguments.config)
    if arguments.dry_run:
        return dry_run(job)
    study = run_job(job)
    found = groups(study)
    say(table(*summary_table(study, found[:_MOST_GROUPS])))
    if len(found) > _MOST_GROUPS:
        say(f"And {len(found) - _MOST_GROUPS:,} more rows.")
    return conclude(job, study)


def dry_run(job: Job) -> int:
    brief(job.grid, job.sources)
    stored = job.store.ids()
    listed = list(itertools.islice(job.grid, _MOST_TRIALS + 1))
    size = len(listed) if len(listed) <= _MOST_TRIALS else job.grid.size
    done = {t.id for t in (job.grid if stored else ()) if t.id in stored and (o := job.store.outcome(t.id)) and o.final}
    say(*(f"{t.id}  {job.grid.name_of(t)}{'  (stored)' * (t.id in done)}" for t in listed[:_MOST_TRIALS]))
    if size > _MOST_TRIALS:
        say(f"And {size - _MOST_TRIALS:,} more.")
    say(f"{count(size, 'trial')} in {job.store.folder}: {len(done):,} reused, {size - len(done):,} to run.")
    return 0


def conclude(job: Job, study: Study, *files: str, explain_no_plan: bool = True) -> int:
    """Say which trials have no plan and where everything is. Returns the exit status."""
    without_plan = (row for row in study.rows if row.outcome.status != "ok") if explain_no_plan else study.failures
    reasons = grouped(without_plan, lambda row: (row.outcome.status, row.outcome.error))
    for (status, error), rows in itertools.islice(reasons.items(), _MOST_REASONS):
        others = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
        say("", f"{status}: {study.grid.name_of(rows[0].trial)}{others}. {error}")
        if status == "failed":
            say(f"  See {study.store.trials / rows[0].trial.id / 'traceback.txt'}")
    if len(reasons) > _MOST_REASONS:
        say("", f"results.parquet has {len(reasons) - _MOST_REASONS:,} more reasons.")
    written = ["results.parquet", *files, *(["report.html"] if job.options["report"] else [])]
    say("", *(f"Wrote {study.store.folder / name}" for name in written))
    if study.run_ids:
        say(f"See the runs in MLflow: {_ui_command(job.options['tracking.uri'])}")
    if study.failures:
        note(f"{count(len(study.failures), 'trial')} failed or timed out. The same command retries only those.")
    return 1 if study.failures else 0


def _ui_command(uri: str) -> str:
    if is_server(uri):
        return redact(uri)
    default = uri == checked_uri(conf.defaults()["tracking.uri"])
    return f"{program()} ui" + ("" if default else " " + shlex.quote(f"tracking.uri={redact(uri)}"))
