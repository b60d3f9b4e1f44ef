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

    customers = (
        [name, *[str(t + 1)] * staged, text]
        for i, name in enumerate(instance.customers)
        for t in periods
        if (text := sources(i, t))
    )
    return [
        f"Open {np.count_nonzero(plan.opens):,} of {count(len(set(instance.sites)), 'site')}:",
        table(*open_sites(instance, plan)),
        "",
        table(
            ["customer", *["period"] * staged, "served from site (share of demand)"], customers, left=(0, 1 + staged)
        ),
    ]


def _share(share: float) -> str:
    if share < 0.0005:
        return "<0.1%"
    return f"{share:.1%}".replace(".0%", "%")
