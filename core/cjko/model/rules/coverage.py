"""Each customer gets its share of demand: in each period, or once over the horizon."""

from collections.abc import Iterator

import numpy as np

from cjko.model.instance import Instance, column_names
from cjko.model.plan import Plan, by_coverage_constraint
from cjko.model.rules.rule import Rows, Rule, Variables
from cjko.model.worst_reliability import TOLERANCE


class Coverage(Rule):
    """α ≤ Σ Y ≤ 1, for each customer and coverage constraint."""

    def violations(self, instance: Instance, plan: Plan) -> Iterator[str]:
        covered = by_coverage_constraint(instance, plan.shares)
        names = column_names(instance)
        for i, t in np.argwhere((covered < instance.coverage - TOLERANCE) | (covered > 1 + TOLERANCE)):
            when = f" in period {t + 1}" if instance.coverage_per == "period" else ""
            limit = "above 1" if covered[i, t] > 1 else f"below the coverage of {instance.coverage:g}"
            yield f'The shares of customer "{names[i]}"{when} add up to {covered[i, t]:.10g}, {limit}.'

    def add_rows(self, instance: Instance, programme: Rows, plan: Variables) -> None:
        """Serving more than α never pays, so the rows ask for just that."""
        slot, customer, lanes = plan.lanes()
        constraint = plan.group[slot] * plan.wanted.shape[1] + customer
        programme.equal(plan.wanted, (constraint, lanes, 1.0))
        if plan.choices:  # A customer whose forecast is 0 takes nothing, and needs an open site all the same.
            idle = plan.wanted.ravel()[constraint] == 0
            distinct, row = np.unique(constraint[idle], return_inverse=True)
            programme.at_most(-np.ones(len(distinct)), (row, plan.choices.is_open[slot[idle]], -1.0))
