"""`cjko calibrate`."""

from argparse import Namespace

import cjko
from cjko.model.replay import replay
from cjko_sweep.cli.plans import certificate_lines, plan_lines, replay_lines
from cjko_sweep.cli.sweep import conclude, dry_run
from cjko_sweep.cli.terminal import say, table
from cjko_sweep.studies.calibrate.calibration import calibrate, plan_calibration
from cjko_sweep.studies.calibrate.choice import calibration_verdict, curve_table


def run(arguments: Namespace) -> int:
    calibration = plan_calibration(arguments.overrides, arguments.config)
    job, instance = calibration.job, calibration.instance
    if arguments.dry_run:
        return dry_run(job)
    study, found = calibrate(calibration)
    say(table(*curve_table(found)), "", *calibration_verdict(found))
    if found["radius"] is None:
        conclude(job, study, "calibration.json")
        return 1
    plan, (_, test) = cjko.read_plan(job.store.folder, instance), job.sources.inputs(study.rows[0].trial)
    say("", *certificate_lines(instance, cjko.certify(instance, plan, found["radius"])))
    say(
        *replay_lines(instance, None if test is None else replay(instance, plan, test)), "", *plan_lines(instance, plan)
    )
    return conclude(job, study, "calibration.json", "plan.json", explain_no_plan=False)
