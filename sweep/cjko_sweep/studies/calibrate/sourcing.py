"""What it would cost to serve each customer from one site, where the chosen plan splits some."""

from collections.abc import Mapping
from typing import Any

from cjko import Certificate, Instance, Plan
from cjko.model.instance import product_count
from cjko.model.usage import split_customers
from cjko.solvers.registry import BASELINES
from cjko.today.comparison import TIE
from cjko.wording import per_period, share_of, split_lines
from cjko_sweep.execution.task import solve_trial
from cjko_sweep.grid.trial import Trial
from cjko_sweep.notices import log
from cjko_sweep.studies.job import Job


def price_single_sourcing(job: Job, chosen: Trial, instance: Instance, plan: Plan) -> dict[str, Any] | None:
    """One more solve, here and not on the cluster, whose outcome is kept in calibration.json for the next run.

    Only `ga` is asked: a baseline may not be certified, and a user's own solver may not know the rule.
    """
    if chosen["solver"] in BASELINES or chosen["solver_source"] or not split_customers(instance, plan):
        return None
    trial = Trial(chosen.shared, {**chosen.own, "single_source": True})
    earlier = (job.store.read("calibration.json") or {}).get("single_source") or {}
    if earlier.get("id") == trial.id:
        return earlier
    log.info("Pricing a plan that serves each customer from one site.")
    result = solve_trial(trial, job.sources.inputs(trial)._replace(test=None))
    objective = result.certificate.objective if result.certificate and result.certificate.certified else None
    return {"id": trial.id, "objective": objective, "reason": result.reason}


def sourcing_lines(instance: Instance, plan: Plan, certificate: Certificate, found: Mapping[str, Any]) -> list[str]:
    """`found` is the content of calibration.json, or empty in a sweep."""
    lines = split_lines(instance, plan)
    if not lines or not (single := found.get("single_source")):
        return lines
    each = "each of their products" if product_count(instance) > 1 else "each"
    if single["objective"] is None:
        return [f"{lines[0]} No plan was found that serves {each} from one site and is as reliable."]
    extra = single["objective"] - certificate.objective
    if extra <= TIE * certificate.objective:
        return [f"{lines[0]} A plan that serves {each} from one site costs no more."]
    share = f", or {share_of(extra / certificate.objective)}" if certificate.objective else ""
    return [f"{lines[0]} Serving {each} from one site would cost an extra {per_period(instance, extra)}{share}."]
