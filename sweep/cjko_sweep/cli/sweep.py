"""`cjko sweep`, and the listings that the other grid commands share with it."""

import itertools
from argparse import Namespace
from collections.abc import Iterable

from cjko.errors import count, shell_word
from cjko_sweep.cli.observer import Terminal
from cjko_sweep.cli.terminal import note, program, say, table, warn
from cjko_sweep.grid.grouping import grouped
from cjko_sweep.settings import groups as conf
from cjko_sweep.settings.redaction import redact
from cjko_sweep.store.table import Row, Study
from cjko_sweep.studies.caveats import caveats
from cjko_sweep.studies.comparison import compare_contenders
from cjko_sweep.studies.contest import Contest
from cjko_sweep.studies.data_notes import describe_data
from cjko_sweep.studies.job import Job, other_code_warning
from cjko_sweep.studies.summary import about_bounds, groups, summary_table
from cjko_sweep.studies.sweep import plan_sweep, run_job
from cjko_sweep.tracking.target import checked_uri, is_server, link

_MOST_TRIALS = 1000
_MOST_GROUPS = 100
_MOST_REASONS = 10


def run(arguments: Namespace) -> int:
    job = plan_sweep(arguments.overrides, arguments.config)
    if arguments.dry_run:
        return dry_run(job)
    study = run_job(job, Terminal())
    found = groups(study)
    say(table(*summary_table(study, found[:_MOST_GROUPS])))
    if len(found) > _MOST_GROUPS:
        say(f"And {len(found) - _MOST_GROUPS:,} more rows.")
    if explanation := about_bounds(study, found[:_MOST_GROUPS]):
        say("", *explanation)
    if study.method_keys or any(row.trial["time_limit"] for row in study.rows):
        _say_who_won(study)
    return conclude(job, study)


def _say_who_won(study: Study) -> None:
    contest = Contest.of([study])
    if len(contest.scores.contenders) > 1:
        found = compare_contenders(contest)
        say(
            "",
            *found["verdict"],
            *found["notes"],
            f"For a paper's tables: {program()} compare {shell_word(str(study.store.folder))}",
        )
    elif notes := caveats(contest):
        say("", *notes)


def dry_run(job: Job) -> int:
    describe_data(job.grid, job.sources)
    listed = list(itertools.islice(job.grid, _MOST_TRIALS + 1))
    size = len(listed) if len(listed) <= _MOST_TRIALS else job.grid.size
    reused = [(trial, outcome) for trial, outcome in job.stored() if job.reuses(trial, outcome)]
    done = {trial.id for trial, _ in reused}
    marks = dict.fromkeys(done, "  (stored)")
    say(*(f"{trial.id}  {job.grid.name_of(trial)}{marks.get(trial.id, '')}" for trial in listed[:_MOST_TRIALS]))
    if size > _MOST_TRIALS:
        say(f"And {size - _MOST_TRIALS:,} more.")
    say(f"{count(size, 'trial')} in {job.store.folder}: {len(done):,} reused, {size - len(done):,} to run.")
    if warning := other_code_warning(reused, size):
        warn(warning)
    return 0


def conclude(job: Job, study: Study, *files: str, explain_no_plan: bool = True) -> int:
    """Say which trials have no plan and where everything is. Returns the exit status."""
    without_plan = (row for row in study.rows if row.outcome.status != "ok") if explain_no_plan else study.failures
    written = ["results.parquet", *files, *(["report.html"] if job.run.report else [])]
    say(*trouble_lines(study, without_plan), "", *(f"Wrote {study.store.folder / name}" for name in written))
    if study.run_ids and job.tracking_uri:
        say(f"See the runs in MLflow: {_way_to_runs(job.tracking_uri, study)}")
    if study.failures:
        note(f"{count(len(study.failures), 'trial')} failed or timed out. The same command retries those.")
    return 1 if study.failures else 0


def trouble_lines(study: Study, rows: Iterable[Row]) -> list[str]:
    """These trials, gathered by what went wrong."""
    reasons = grouped(rows, lambda row: (row.outcome.status, row.outcome.error))
    lines = []
    for (status, error), same in itertools.islice(reasons.items(), _MOST_REASONS):
        others = f" and {len(same) - 1:,} more" if len(same) > 1 else ""
        lines += ["", f"{status}: {study.grid.name_of(same[0].trial)}{others}. {error}"]
        if status == "failed":
            lines.append(f"  See {study.store.trials / same[0].trial.id / 'traceback.txt'}")
    if len(reasons) > _MOST_REASONS:
        lines += ["", f"There are {len(reasons) - _MOST_REASONS:,} more reasons, which the report lists."]
    return lines


def _way_to_runs(uri: str, study: Study) -> str:
    if is_server(uri):
        return link(uri, study.view)
    default = uri == checked_uri(conf.defaults()["tracking.uri"])
    return f"{program()} ui" + ("" if default else " " + shell_word(f"tracking.uri={redact(uri)}"))
