"""A plan as tables for a person."""

import numpy as np

from cjko import Instance, Plan
from cjko.errors import count
from cjko.wording import open_sites
from cjko_sweep.cli.terminal import table


def plan_lines(instance: Instance, plan: Plan) -> list[str]:
    periods = range(instance.periods)
    staged = instance.periods > 1

    def sources(i: int, t: int) -> str:
        shares = plan.shares[:, i, t]
        serving = sorted(np.flatnonzero(shares), key=lambda j: -shares[j])
        return ", ".join(f"{instance.sites[j]} ({_share(shares[j])})" for j in serving)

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


def _share(share: float) -> str:
    if share < 0.0005:
        return "<0.1%"
    return f"{share:.1%}".replace(".0%", "%")
