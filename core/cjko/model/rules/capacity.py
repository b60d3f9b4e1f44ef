"""Stock stands only at open sites, keeps within their capacity, never falls, and may come in whole units."""

from collections.abc import Iterator

import numpy as np

from cjko.errors import amount, count
from cjko.model.instance import Instance, stock_limit
from cjko.model.openings import AllowedOpenings, row_name
from cjko.model.plan import Plan, is_open
from cjko.model.rules.rule import Needs, Rows, Rule, Variables
from cjko.model.worst_reliability import TOLERANCE


class Capacity(Rule):
    """S_j,t−1 ≤ S_jt ≤ q_jt Σ_{τ≤t} X_jτ."""

    def violations(self, instance: Instance, plan: Plan) -> Iterator[str]:
        stock = plan.stock
        opened = is_open(plan.opens, instance.periods)
        before = np.column_stack([np.zeros(len(stock)), stock[:, :-1]])
        for broken, fault in [
            (stock < 0, "which is negative"),
            (~opened & (stock > 0), "when it is not open"),
            (opened & (stock > instance.capacity), "above its capacity of {capacity}"),
            ((stock >= 0) & (stock < before), "down from {before}, and stock may never fall"),
            ((stock % 1 != 0) & instance.integer_stock, "which is not a whole number"),
        ]:
            for j, t in np.argwhere(broken):
                detail = fault.format(capacity=amount(instance.capacity[j, t]), before=amount(before[j, t]))
                yield f'Site "{row_name(instance, j)}" has a stock of {stock[j, t]:,.12g} in period {t + 1}, {detail}.'

    def add_rows(self, instance: Instance, programme: Rows, plan: Variables) -> None:
        """The limit and the whole units of each slot's stock belong to its variable."""
        if plan.choices:
            slots = np.arange(len(plan.stock))
            held = (slots, plan.stock, plan.stock_unit)
            programme.at_most(np.zeros(len(slots)), held, (slots, plan.choices.is_open, -plan.most_stock))
        earlier = np.flatnonzero(plan.period[1:] == plan.period[:-1] + 1)
        pairs = np.arange(len(earlier))
        programme.at_most(
            np.zeros(len(pairs)), (pairs, plan.stock[earlier], 1.0), (pairs, plan.stock[earlier + 1], -1.0)
        )

    def shortage(self, instance: Instance, needs: Needs) -> str | None:
        allowed = AllowedOpenings(instance)
        limit = stock_limit(instance)
        by_period = instance.coverage_per == "period"
        rooms = []
        for period in range(len(needs.pooled)):
            rows = np.flatnonzero(allowed.roomiest(period if by_period else None))
            rooms.append(float(limit[rows, period].sum() if by_period else limit[rows].sum()))
        worst = int(np.argmax(needs.pooled * (1 - TOLERANCE) - rooms))
        room = rooms[worst]
        need = float(needs.pooled[worst])
        if room >= need * (1 - TOLERANCE):
            return None
        when = f" in period {worst + 1}" if by_period and instance.periods > 1 else ""
        if allowed.limits.most < allowed.usable_sites:
            hold = f"{count(len(rows), 'site')} {'holds' if len(rows) == 1 else 'hold'}"
            return (
                f"{hold} at most {amount(room)} units{when}, and {amount(need)} are needed. "
                f"That is the least that {needs.goal}. Raise max_sites, or add capacity."
            )
        return (
            f"Capacity is {amount(need - room)} units short: all usable sites together hold {amount(room)}{when}, "
            f"and {needs.goal} at least {amount(need)}."
        )
