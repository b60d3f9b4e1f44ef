"""`cjko solve`: one trial in this process, without Ray or MLflow."""

from argparse import Namespace
from pathlib import Path

from cjko import Instance, Result
from cjko.drift.promise import headroom_lines, history_warnings, trend_lines
from cjko.errors import gathering
from cjko.files.exports import TODAYS_PLAN
from cjko.result import summary_lines
from cjko.wording import full_lines, split_lines
from cjko_sweep.cli.plans import moves_lines, plan_lines, saving_lines
from cjko_sweep.cli.terminal import note, say, warn
from cjko_sweep.cli.watch import watching
from cjko_sweep.execution import interrupts
from cjko_sweep.execution.task import solve_trial
from cjko_sweep.grid.building import single_trial
from cjko_sweep.grid.sources import Sources, TrialInputs, instance_of
from cjko_sweep.grid.trial import Trial
from cjko_sweep.settings.request import compose
from cjko_sweep.store.folder import check_folder
from cjko_sweep.studies.data_notes import describe_data


def run(arguments: Namespace) -> int:
    with gathering() as faults:
        request = compose(arguments.overrides, arguments.config, faults)
        sources = Sources()
        grid = single_trial(request, sources, faults, "solve")
        out = Path(request.run.out).expanduser() if request.run.out else None
        if out:
            check_folder(out)
    describe_data(grid, sources)
    (trial,) = grid
    history = instance_of(trial, sources.inputs(trial).network)
    if trial["trend"] != "none":
        for warning in history_warnings(history, trial["horizon"]):
            warn(warning)
    result, stopped = _solve(trial, sources.inputs(trial))
    if stopped:
        note(f"Stopped after {result.seconds:.2f} s." + (" This is the best plan so far." if result.plan else ""))
    else:
        note(f"Solved in {result.seconds:.2f} s.")
    if result.plan is None and stopped:
        say("No plan had been found yet.")
    else:
        _show(result, history, trial["trend"], out)
    if stopped:
        return interrupts.exit_status()
    return 1 if result.plan is None else 0


def _solve(trial: Trial, inputs: TrialInputs) -> tuple[Result, bool]:
    """The result, and whether Ctrl-C cut the search short."""
    if inputs.solver:  # A user's own function cannot be asked to stop, so Ctrl-C ends it at once.
        with watching(lambda: False) as progress:
            return solve_trial(trial, inputs, progress), False
    with interrupts.stoppable() as stopping, watching(stopping) as progress:
        return solve_trial(trial, inputs, progress, stopping), stopping()


def _show(result: Result, history: Instance, asked: str | float, out: Path | None) -> None:
    opening = []
    if result.plan and result.certificate:
        opening = saving_lines(result.instance, result.plan, result.certificate, result.today)
    say(*opening, *summary_lines(result), *([] if result.trend else trend_lines(history, None, asked)))
    if result.plan is None or result.certificate is None:
        return
    if history.dates is not None:
        say(*headroom_lines(history, result.trend, result.plan))
    remarks = full_lines(result.instance, result.plan) + split_lines(result.instance, result.plan)
    say(*remarks, "", *plan_lines(result.instance, result.plan), *moves_lines(result.instance, result.today))
    if not result.certificate.certified:
        warn(f"This plan from solver={result.solver} is not certified. {result.certificate.violations[0]}")
    if out:
        result.save(out)
        say("", f"Wrote {out / 'plan.json'}, and the same plan as plan.xlsx, plan.geojson and CSV tables.")
        if result.today:
            say(f"Wrote today's network to {out / TODAYS_PLAN}.")
