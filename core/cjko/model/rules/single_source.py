"""With `single_source`, each coverage constraint of a customer is met by one slot."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cjko.errors import amount, listing
from cjko.model.instance import Instance, column_names, forecast_factors, product_numbers
from cjko.model.openings import usable_rows
from cjko.model.plan import Plan, by_coverage_constraint
from cjko.model.rules.rule import Needs, Rows, Rule, Variables
from cjko.model.supply import product_limit, usable_lanes
from cjko.model.worst_reliability import TOLERANCE


class SingleSource(Rule):
    """At most one Y above 0, for each customer and coverage constraint."""

    def applies(self, instance: Instance) -> bool:
        return instance.single_source

    def violations(self, instance: Instance, plan: Plan) -> Iterator[str]:
        sources = by_coverage_constraint(instance, plan.shares > 0)
        names = column_names(instance)
        for i, t in np.argwhere(sources > 1):
            if instance.periods == 1:
                where = "sites"
            elif instance.coverage_per == "period":
                where = f"sites in period {t + 1}"
            else:
                where = "sites or periods"
            yield f'Customer "{names[i]}" is split over {sources[i, t]} {where}, and single_source allows one.'

    def add_rows(self, instance: Instance, programme: Rows, plan: Variables) -> None:
        """A programme without integers keeps the rule by being given one lane for each constraint."""
        if plan.choices is None:
            return
        slot, customer, lanes = plan.lanes()
        rows = np.arange(len(lanes))
        chosen = programme.variables(np.zeros(len(lanes)), 0.0, 1.0, integer=True)
        whole = plan.wanted[plan.group[slot], customer]
        programme.equal(np.zeros(len(rows)), (rows, lanes, 1.0), (rows, chosen, -whole))

    def shortage(self, instance: Instance, needs: Needs) -> str | None:
        usable = usable_lanes(instance) & usable_rows(instance)[:, None, None]
        largest = np.where(usable, product_limit(instance)[:, product_numbers(instance)], 0.0).max(axis=0)
        if instance.coverage_per == "horizon":
            largest = np.broadcast_to(largest.max(axis=1, keepdims=True), largest.shape)
        own = instance.coverage * needs.alone()[:, None] * forecast_factors(instance)
        too_large = np.flatnonzero((own * (1 - TOLERANCE) > largest).any(axis=1))
        if not too_large.size:
            return None
        first, period = np.unravel_index((own - largest).argmax(), own.shape)
        when = f" in period {period + 1}" if instance.coverage_per == "period" and instance.periods > 1 else ""
        need = amount(float(own[first, period]))
        names = column_names(instance)
        text = (
            f'No one site can hold customer "{names[first]}": it needs {need} '
            f"units{when}, and the largest site with a lane to it holds {amount(float(largest[first, period]))}. "
        )
        if others := [f'"{names[i]}"' for i in too_large if i != first]:
            text += f"The same goes for {listing(others)}. "
        return text + "Add capacity, or set single_source=false."

    def asked(self, instance: Instance) -> list[str]:
        return ["single_source=true"]

    def lifted(self, instance: Instance) -> Instance:
        return replace(instance, single_source=False)

    def described(self, instance: Instance) -> list[str]:
        return ["Each customer is served from one site."]
