"""`cjko calibrate`."""

from argparse import Namespace

import cjko
from cjko.drift.trend import carried
from cjko.files.exports import TODAYS_PLAN
from cjko.model.replay import replay
from cjko.wording import bound_lines, certificate_lines, distance_lines, full_lines, penalty_lines, replay_lines
from cjko_sweep.cli.observer import Terminal
from cjko_sweep.cli.plans import moves_lines, plan_lines, saving_lines
from cjko_sweep.cli.sweep import conclude, dry_run
from cjko_sweep.cli.terminal import say, table
from cjko_sweep.studies.calibrate.calibration import calibrate, plan_calibration
from cjko_sweep.studies.calibrate.choice import calibration_verdict, curve_table
from cjko_sweep.studies.calibrate.sourcing import sourcing_lines


def run(arguments: Namespace) -> int:
    calibration = plan_calibration(arguments.overrides, arguments.config)
    job = calibration.job
    instance = carried(calibration.instance, calibration.trend)
    if arguments.dry_run:
        return dry_run(job)
    study, found, plan, today = calibrate(calibration, Terminal())
    certificate = cjko.certify(instance, plan, found["radius"]) if plan else None
    if plan and certificate and (opening := saving_lines(instance, plan, certificate, today)):
        say(*opening)
    say(table(*curve_table(found)), "", *calibration_verdict(found))
    say("", *found["assumed"], *found.get("trust", ()))
    if plan is None or certificate is None:
        conclude(job, study, "calibration.json")
        return 1
    chosen = next(row for row in study.rows if row.trial.id == found["trial"])
    say("", *certificate_lines(instance, certificate))
    lines = bound_lines(study.bound(chosen), study.gap(chosen), instance)
    lines += penalty_lines(instance, plan, certificate) + distance_lines(instance, plan)
    if (test := job.sources.inputs(chosen.trial).test) is not None:
        lines += replay_lines(instance, replay(instance, plan, test))
    lines += full_lines(instance, plan) + sourcing_lines(instance, plan, certificate, found)
    say(*lines, "", *plan_lines(instance, plan), *moves_lines(instance, today))
    files = ["calibration.json", "plan.json", "plan.xlsx", "plan.geojson", *([TODAYS_PLAN] if today else [])]
    return conclude(job, study, *files, explain_no_plan=False)
