"""A stored plan together with the problem that it solves."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from cjko import Certificate, Instance, Plan, certify
from cjko.drift.trend import Trend, carried
from cjko.errors import count, listing
from cjko.files.plan_json import read_saved_plan
from cjko.model.deliveries import SupplierUse, supplier_uses
from cjko.model.instance import product_names
from cjko.model.openings import row_name
from cjko.model.plan import ALL_PRODUCTS
from cjko.model.usage import SiteUse, product_uses, site_uses
from cjko.today.comparison import Today, compare_with_today
from cjko.wording import percent, units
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

    @cached_property
    def product_uses(self) -> list[SiteUse]:
        """The products at each site, in the order of `uses`."""
        order = {use.row: at for at, use in enumerate(self.uses)}
        uses = [use for use in product_uses(self.instance, self.plan) if use.row in order]
        return sorted(uses, key=lambda use: order[use.row])

    @cached_property
    def supplier_uses(self) -> list[SupplierUse]:
        return supplier_uses(self.instance, self.plan)

    def name(self, use: SiteUse) -> str:
        site = row_name(self.instance, use.row)
        if use.product == ALL_PRODUCTS:
            return site
        return f"{site} ({product_names(self.instance)[use.product]})"

    def products_at(self, row: int) -> list[SiteUse]:
        return [use for use in self.product_uses if use.row == row]

    def about(self, use: SiteUse) -> str:
        """What pointing at a site, or at one of its products, shows."""
        stock = f"Stock: {units(use.stock)}"
        serves = f"Serves {count(len(use.customers), 'customer')}"
        if use.customers:
            serves += f": {listing(use.customers, _MOST_NAMES)}"
        lines = [*_load_lines(use), serves]
        if use.product == ALL_PRODUCTS:
            names = product_names(self.instance)
            if held := [f"{units(each.stock)} {names[each.product]}" for each in self.products_at(use.row)]:
                stock += f" ({listing(held, _MOST_NAMES)})"
            if fed := [self.instance.suppliers[each.supplier] for each in self.supplier_uses if use.row in each.sites]:
                lines.append(f"Supplied by {listing(fed, _MOST_NAMES)}")
        return "\n".join([self.name(use), stock, *lines])

    def about_supplier(self, use: SupplierUse) -> str:
        capacity = units(use.capacity) if math.isfinite(use.capacity) else "no limit"
        sites = listing([row_name(self.instance, row) for row in use.sites], _MOST_NAMES) or "no site"
        name = self.instance.suppliers[use.supplier]
        return "\n".join([f"{name}, a supplier", f"Capacity: {capacity}", *_load_lines(use), f"Feeds {sites}"])


def _load_lines(use: SiteUse | SupplierUse) -> list[str]:
    return [
        f"Load: {units(use.mean_load)} on average, {units(use.peak_load)} at its peak",
        f"Ran short in {percent(use.short)} of the history",
    ]
