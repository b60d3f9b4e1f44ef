"""`cjko solve`: one trial in this process, without Ray or MLflow."""

from argparse import Namespace
from pathlib import Path

from cjko.errors import gathering
from cjko_sweep.cli.plans import certificate_lines, plan_lines, replay_lines
from cjko_sweep.cli.terminal import note, say, warn
from cjko_sweep.execution.task import solve_trial
from cjko_sweep.grid.blocks import single_trial
from cjko_sweep.grid.sources import Sources
from cjko_sweep.settings.request import compose
from cjko_sweep.store.folder import check_folder
from cjko_sweep.studies.briefing import brief


def run(arguments: Namespace) -> int:
    with gathering() as faults:
        request, sources = compose(arguments.overrides, arguments.config, faults), Sources()
        grid = single_trial(request, sources, faults, "solve")
        if out := request.options["out"] and Path(request.options["out"]).expanduser():
            check_folder(out)
    brief(grid, sources)
    (trial,) = grid
    result = solve_trial(trial, *sources.inputs(trial))
    note(f"Solved in {result.seconds:.2f} s.")
    if result.plan is None or result.certificate is None:
        say(f"No plan. {result.reason}")
        return 1
    say(*certificate_lines(result.instance, result.certificate), *replay_lines(result.instance, result.test))
    if result.bound is not None:
        say(f"The lower bound on {result.solver}'s own objective is {result.bound:,.6g}.")
    say("", *plan_lines(result.instance, result.plan))
    if not result.certificate.certified:
        warn(f"This plan from solver={result.solver} is not certified. {result.certificate.violations[0]}")
    if out:
        result.save(out)
        say("", f"Wrote {out / 'plan.json'}, and the same plan as CSV tables.")
    return 0
