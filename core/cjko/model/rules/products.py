"""Each product has its own stock at a site. Together they fill the site's space, and each may have a limit."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cjko.errors import amount, count, listing
from cjko.model.instance import (
    PRODUCT_FIELDS,
    Instance,
    column_names,
    product_count,
    product_names,
    product_numbers,
    stock_limit,
)
from cjko.model.openings import row_name, usable_rows
from cjko.model.plan import Plan, by_coverage_constraint, by_product, stock_by_product
from cjko.model.rules.rule import Needs, Rows, Rule, Variables
from cjko.model.supply import product_limit
from cjko.model.worst_reliability import TOLERANCE


class Products(Rule):
    """Σ_p S_jpt = S_jt, and S_jp,t−1 ≤ S_jpt ≤ q_jp. A site with q_jp = 0 does not serve that product."""

    def applies(self, instance: Instance) -> bool:
        return bool(instance.products)

    def violations(self, instance: Instance, plan: Plan) -> Iterator[str]:
        if plan.product_stock is None and product_count(instance) > 1:
            yield "The plan does not say which products its stock is of. Give it a product_stock."
            return
        stock = stock_by_product(instance, plan)
        total = stock.sum(axis=1)
        for j, t in np.argwhere(np.abs(total - plan.stock) > TOLERANCE * np.abs(plan.stock)):
            yield (
                f'The products at site "{row_name(instance, j)}" add up to {total[j, t]:,.12g} in period {t + 1}, '
                f"and its stock is {plan.stock[j, t]:,.12g}."
            )
        names = product_names(instance)
        limit = np.full(stock.shape[:2], np.inf) if instance.product_capacity is None else instance.product_capacity
        for broken, fault in [
            (stock < 0, "which is negative"),
            (stock > limit[:, :, None], "above its limit of {limit} for that product"),
            ((stock >= 0) & (np.diff(stock, prepend=0.0) < 0), "and stock may never fall"),
            ((stock % 1 != 0) & instance.integer_stock, "which is not a whole number"),
            (by_product(instance, plan.shares > 0) & (limit == 0)[:, :, None], "and may not serve that product"),
        ]:
            for j, p, t in np.argwhere(broken):
                yield (
                    f'Site "{row_name(instance, j)}" holds {stock[j, p, t]:,.12g} of "{names[p]}" in period {t + 1}, '
                    f"{fault.format(limit=amount(limit[j, p]))}."
                )

    def add_rows(self, instance: Instance, programme: Rows, plan: Variables) -> None:
        """A product's own limit belongs to its variable, and a barred product has no lanes."""
        places, first, row = np.unique(plan.site * instance.periods + plan.period, True, True)
        space = stock_limit(instance).ravel()[places] / plan.units_per_stock
        space = np.minimum(space, np.bincount(row, plan.most_stock) / plan.stock_unit)
        if plan.choices:
            opened = (np.arange(len(places)), plan.choices.is_open[first], -space)
            programme.at_most(np.zeros(len(places)), (row, plan.stock, 1.0), opened)
        else:
            programme.at_most(space, (row, plan.stock, 1.0))

    def conflict(self, instance: Instance) -> str | None:
        if instance.product_capacity is None:
            return None
        allowed = (instance.product_capacity > 0) & usable_rows(instance)[:, None]
        for product in np.flatnonzero(~allowed.any(axis=0)):
            return f'No usable site may hold "{product_names(instance)[product]}". Raise its capacity at one above 0.'
        lanes = np.isfinite(instance.transport_cost) & allowed[:, product_numbers(instance), None]
        cut_off = (by_coverage_constraint(instance, lanes) == 0).any(axis=1)
        if names := [f'"{name}"' for name, lacks in zip(column_names(instance), cut_off, strict=True) if lacks]:
            return f"No site with a lane to {listing(names)} may hold that product. Add a lane, or lift a bar."
        return None

    def shortage(self, instance: Instance, needs: Needs) -> str | None:
        usable = usable_rows(instance)
        limit = product_limit(instance)[usable].sum(axis=0)
        space = stock_limit(instance)[usable].sum(axis=0)
        if instance.coverage_per == "horizon":
            limit = limit.sum(axis=1, keepdims=True)
            space = space.sum(keepdims=True)
        columns = product_numbers(instance)
        own = np.array([needs.of_columns(columns == product) for product in range(len(limit))])
        for product, group in np.argwhere(limit < own * (1 - TOLERANCE)):
            need = own[product, group]
            return (
                f'Capacity for "{product_names(instance)[product]}" is {amount(need - limit[product, group])} units '
                f"short: all usable sites together hold {amount(limit[product, group])} of it"
                f"{in_period(len(space), group)}, and {needs.goal} at least {amount(need)}."
            )
        for group in np.flatnonzero(space < own.sum(axis=0) * (1 - TOLERANCE)):
            return (
                f"All usable sites together hold {amount(space[group])} units{in_period(len(space), group)}. With a "
                f"stock of its own for each product, {needs.goal} at least {amount(own[:, group].sum())}."
            )
        return None

    def asked(self, instance: Instance) -> list[str]:
        return ["a stock for each product"]

    def lifted(self, instance: Instance) -> Instance:
        """Every column is a customer of its own, and one stock serves them all."""
        changes = {name: getattr(Instance, name) for name in PRODUCT_FIELDS}
        if instance.inbound_cost is not None:
            changes["inbound_cost"] = instance.inbound_cost.min(axis=2, keepdims=True)
        return replace(instance, customers=column_names(instance), **changes)

    def described(self, instance: Instance) -> list[str]:
        names = product_names(instance)
        return [f"{count(len(names), 'product')}, each with its own stock: {listing(names)}."]


def in_period(groups: int, group: int | np.integer) -> str:
    return f" in period {group + 1}" if groups > 1 else ""
