"""`cjko calibrate`."""

from argparse import Namespace

import cjko
from cjko.drift.trend import carried
from cjko.model.replay import replay
from cjko.wording import bound_lines, certificate_lines, penalty_lines, replay_lines
from cjko_sweep.cli.observer import Terminal
from cjko_sweep.cli.plans import plan_lines
from cjko_sweep.cli.sweep import conclude, dry_run
from cjko_sweep.cli.terminal import say, table
from cjko_sweep.studies.calibrate.calibration import calibrate, plan_calibration
from cjko_sweep.studies.calibrate.choice import calibration_verdict, curve_table


def run(arguments: Namespace) -> int:
    calibration = plan_calibration(arguments.overrides, arguments.config)
    job = calibration.job
    instance = carried(calibration.instance, calibration.trend)
    if arguments.dry_run:
        return dry_run(job)
    study, found, plan = calibrate(calibration, Terminal())
    say(table(*curve_table(found)), "", *calibration_verdict(found))
    say("", *found["assumed"], *found.get("trust", ()))
    if plan is None:
        conclude(job, study, "calibration.json")
        return 1
    chosen = next(row for row in study.rows if row.trial.id == found["trial"])
    certificate = cjko.certify(instance, plan, found["radius"])
    say("", *certificate_lines(instance, certificate))
    lines = bound_lines(study.bound(chosen), study.gap(chosen)) + penalty_lines(instance, plan, certificate)
    if (test := job.sources.inputs(chosen.trial).test) is not None:
        lines += replay_lines(instance, replay(instance, plan, test))
    say(*lines, "", *plan_lines(instance, plan))
    return conclude(job, study, "calibration.json", "plan.json", "plan.xlsx", "plan.geojson", explain_no_plan=False)
