"""A stored plan together with the problem that it solves."""

from dataclasses import dataclass, replace
from functools import cached_property

from cjko import Certificate, Instance, Plan, certify
from cjko.drift.trend import Trend, carried
from cjko.errors import amount, count, listing
from cjko.files.plan_json import read_saved_plan
from cjko.model.openings import row_name
from cjko.model.usage import SiteUse, site_uses
from cjko.today.comparison import Today, compare_with_today
from cjko.wording import percent
from cjko_sweep.store.folder import Store
from cjko_sweep.store.inputs import LaterDemand, kept_instance, kept_test
from cjko_sweep.store.table import Row

_MOST_NAMES = 8


@dataclass(frozen=True)
class PlanView:
    """One trial's plan with its instance and its demand, which every part of its report draws on."""

    row: Row
    history: Instance
    trend: Trend | None
    plan: Plan
    later: LaterDemand | None

    @classmethod
    def load(cls, store: Store, row: Row) -> "PlanView | None":
        """None if the folder holds no copy of the network."""
        if (history := kept_instance(store, row.trial)) is None:
            return None
        saved = read_saved_plan(store.trials / row.trial.id, history)
        return cls(row, history, saved.trend, saved.plan, kept_test(store, row.trial))

    @cached_property
    def instance(self) -> Instance:
        """With the demand that the plan is sized for."""
        return carried(self.history, self.trend)

    @cached_property
    def certificate(self) -> Certificate:
        return certify(self.instance, self.plan, self.row.get("radius"))

    @cached_property
    def today(self) -> Today | None:
        return compare_with_today(self.instance, self.plan, self.certificate)

    @cached_property
    def before(self) -> "PlanView | None":
        """The same view of today's network."""
        return replace(self, plan=self.today.plan) if self.today else None

    @property
    def scenario(self) -> str:
        """What a manager calls one, such as "week"."""
        return self.instance.scenario_length or "case"

    @cached_property
    def uses(self) -> list[SiteUse]:
        """The open sites, with the largest stock first."""
        return sorted(site_uses(self.instance, self.plan), key=lambda use: -use.stock)

    def name(self, use: SiteUse) -> str:
        return row_name(self.instance, use.row)

    def about(self, use: SiteUse) -> str:
        """What pointing at a site shows."""
        customers = listing([self.instance.customers[i] for i in use.customers], _MOST_NAMES)
        serves = f"Serves {count(len(use.customers), 'customer')}"
        if customers:
            serves += f": {customers}"
        return "\n".join(
            [
                self.name(use),
                f"Stock: {units(use.stock)}",
                f"Load: {units(use.mean_load)} on average, {units(use.peak_load)} at its peak",
                f"Ran short in {percent(use.short)} of the history",
                serves,
            ]
        )


def units(quantity: float) -> str:
    """No more digits than a planner would read."""
    if quantity >= 100:
        return f"{quantity:,.0f}"
    return amount(float(f"{quantity:.3g}"))
