"""A plan as tables for a person."""

import numpy as np

from cjko import Certificate, Instance, Plan
from cjko.errors import count
from cjko.today.comparison import Today
from cjko.today.sentences import comparison_table, moves_table, opening_lines
from cjko.wording import open_sites, percents
from cjko_sweep.cli.terminal import table


def saving_lines(instance: Instance, plan: Plan, certificate: Certificate, today: Today | None) -> list[str]:
    """What the output opens with, if some sites are open today."""
    lines = opening_lines(instance, plan, certificate, today)
    if today:
        lines += ["", table(*comparison_table(instance, plan, certificate, today))]
    return [*lines, ""] if lines else []


def moves_lines(instance: Instance, today: Today | None) -> list[str]:
    if today is None or not today.moves:
        return []
    return ["", table(*moves_table(instance, today), left=(0, 1, 2))]


def plan_lines(instance: Instance, plan: Plan) -> list[str]:
    periods = range(instance.periods)
    staged = instance.periods > 1

    def sources(i: int, t: int) -> str:
        shares = plan.shares[:, i, t]
        serving = sorted(np.flatnonzero(shares), key=lambda j: -shares[j])
        named = zip(serving, percents(shares[serving].tolist()), strict=True)
        return ", ".join(f"{instance.sites[j]} ({share.replace('.0%', '%')})" for j, share in named)

    def row(name: str, t: int, text: str) -> list[str]:
        if staged:
            return [name, str(t + 1), text]
        return [name, text]

    header = ["customer", "served from site (share of demand)"]
    if staged:
        header.insert(1, "period")
    customers = (
        row(name, t, text) for i, name in enumerate(instance.customers) for t in periods if (text := sources(i, t))
    )
    return [
        f"Open {np.count_nonzero(plan.opens):,} of {count(len(set(instance.sites)), 'site')}:",
        table(*open_sites(instance, plan)),
        "",
        table(header, customers, left=(0, len(header) - 1)),
    ]
