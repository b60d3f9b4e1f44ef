"""A customer is served only from an open site, over a lane that can be used."""

from collections.abc import Iterator

import numpy as np

from cjko.errors import listing
from cjko.model.instance import Instance, column_names
from cjko.model.openings import row_name, usable_rows
from cjko.model.plan import Plan, is_open
from cjko.model.rules.rule import Rows, Rule, Variables


class Lanes(Rule):
    """0 ≤ Y_jit ≤ Σ_{τ≤t} X_jτ, and Y_jit = 0 where the lane is barred."""

    def violations(self, instance: Instance, plan: Plan) -> Iterator[str]:
        served = plan.shares > 0
        for broken, fault in [
            (plan.shares < 0, "with a negative share"),
            (served & np.isinf(instance.transport_cost), "on a lane that cannot be used"),
            (served & ~is_open(plan.opens, instance.periods)[:, None, :], "when it is not open"),
        ]:
            if not broken.any():  # That is far quicker to find out than where.
                continue
            names = column_names(instance)
            for j, i, t in np.argwhere(broken):
                yield f'Site "{row_name(instance, j)}" serves "{names[i]}" in period {t + 1} {fault}.'

    def add_rows(self, instance: Instance, programme: Rows, plan: Variables) -> None:
        """A barred lane has no variable."""
        if plan.choices is None:
            return
        slot, customer, lanes = plan.lanes()
        rows = np.arange(len(lanes))
        most = plan.wanted[plan.group[slot], customer]
        programme.at_most(np.zeros(len(rows)), (rows, lanes, 1.0), (rows, plan.choices.is_open[slot], -most))

    def conflict(self, instance: Instance) -> str | None:
        reached = np.asarray(np.isfinite(instance.transport_cost[usable_rows(instance)]).any(axis=0))
        cut_off = ~(reached.all(axis=1) if instance.coverage_per == "period" else reached.any(axis=1))
        if not cut_off.any():
            return None
        columns = column_names(instance)
        names = [f'"{columns[i]}"' for i in np.flatnonzero(cut_off)]
        gaps = np.flatnonzero(~reached[cut_off].all(axis=0)) + 1
        when = f" in period {listing(gaps.tolist())}" if len(gaps) < instance.periods else ""
        subject = f"Customer {names[0]} has" if len(names) == 1 else f"Customers {listing(names)} have"
        return f"{subject} no usable lane{when}. Add a lane, raise max_km, or allow a closed site."

    def described(self, instance: Instance) -> list[str]:
        barred = int(np.isinf(instance.transport_cost).any(axis=2).sum())
        if not barred:
            return []
        return [f"{barred:,} of {len(instance.sites) * len(instance.customers):,} lanes cannot be used."]
