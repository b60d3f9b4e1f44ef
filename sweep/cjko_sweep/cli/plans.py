"""A plan and its judgement, in words and tables for a person."""

import numpy as np

from cjko import Certificate, Instance, Plan
from cjko.errors import amount, count
from cjko.model.replay import Replay
from cjko_sweep.cli.terminal import table
from cjko_sweep.studies.summary import below_target, money, percent


def certificate_lines(instance: Instance, certificate: Certificate) -> list[str]:
    verdict = "Certified" if certificate.certified else "Not certified"
    return [
        f"{verdict} for {instance.name} at radius {amount(certificate.radius)}.",
        f"Worst-case cost: {money(certificate.objective)} = {money(certificate.first_stage_cost)} to open and stock "
        f"+ {money(certificate.second_stage_cost)} for transport and penalties.",
        f"Worst-case reliability: {percent(certificate.worst_case_reliability)}, "
        f"against a target of {percent(instance.reliability)}.",
    ]


def replay_lines(instance: Instance, test: Replay | None) -> list[str]:
    if test is None:
        return []
    return [
        f"On {count(test.scenarios, 'test scenario')}: {percent(test.reliability)} fully met, "
        f"fill rate {percent(test.fill_rate)}, mean cost {money(test.cost)}.",
        *below_target(test.reliability, instance.reliability),
    ]


def plan_lines(instance: Instance, plan: Plan) -> list[str]:
    opened, periods = np.flatnonzero(plan.opens), range(instance.periods)
    staged = instance.periods > 1
    site_header = ["site", "opens in period", *(f"stock {t + 1}" for t in periods)] if staged else ["site", "stock"]
    sites = ([instance.sites[j], *[str(plan.opens[j])] * staged, *map(amount, plan.stock[j])] for j in opened)

    def sources(i: int, t: int) -> str:
        shares = plan.shares[:, i, t]
        serving = sorted(np.flatnonzero(shares), key=lambda j: -shares[j])
        return ", ".join(f"{instance.sites[j]} ({_share(shares[j])})" for j in serving)

    customers = (
        [name, *[str(t + 1)] * staged, text]
        for i, name in enumerate(instance.customers)
        for t in periods
        if (text := sources(i, t))
    )
    return [
        f"Open {len(opened):,} of {count(len(instance.sites), 'site')}:",
        table(site_header, sites),
        "",
        table(
            ["customer", *["period"] * staged, "served from site (share of demand)"], customers, left=(0, 1 + staged)
        ),
    ]


def _share(share: float) -> str:
    return "<0.1%" if share < 0.0005 else f"{share:.1%}".replace(".0%", "%")
