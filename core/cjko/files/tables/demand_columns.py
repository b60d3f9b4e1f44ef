"""The columns of an instance's demand: one for each customer, or for each pair of customer and product."""

from typing import NamedTuple

import numpy as np

from cjko.errors import amount, count, listing
from cjko.files.names import Names
from cjko.files.tables.history import History, without_rounding_dust
from cjko.files.tables.products import Products
from cjko.files.tables.table import Table
from cjko.model.instance import Flags, Floats, Instance, Ints, product_numbers


class DemandColumns(NamedTuple):
    """The position of each column's customer and product among those of the history."""

    customer: Ints
    product: Ints
    products: Names | None

    @property
    def pairs(self) -> Ints:
        """Each column's position in the history's values."""
        if self.products is None:
            return self.customer
        return self.customer * len(self.products) + self.product

    @property
    def product_order(self) -> Ints:
        """An instance has its products in the order of their first columns."""
        return np.array(list(dict.fromkeys(self.product.tolist())))

    def labels(self, customers: Names) -> list[str]:
        """What to call each column in a message."""
        names = [customers.names[customer] for customer in self.customer]
        if self.products is None:
            return names
        return [f"{name} ({self.products.names[product]})" for name, product in zip(names, self.product, strict=True)]


def columns_of(history: History, customers: int, table: Table) -> DemandColumns:
    """A customer needs no lane or stock for a product that it has no row for. One with no rows at all gets them all."""
    if history.products is None or history.has_rows is None:
        return DemandColumns(np.arange(customers), np.zeros(customers, np.int64), None)
    has_rows = history.has_rows.reshape(customers, -1)
    is_planned = has_rows | ~has_rows.any(axis=1, keepdims=True)
    columns = _marked(is_planned, history.products)
    if not is_planned.all():
        absent = _marked(~is_planned, history.products).labels(history.customers)
        table.reading.notes.append(
            f"{table.source} has no rows for {count(len(absent), 'pair')} of customer and product, which the plan "
            f"leaves out: {listing(absent, 4)}. For one to be served, give it a row with a demand of 0."
        )
    return columns


def _marked(pairs: Flags, products: Names) -> DemandColumns:
    """The columns of those pairs, in an array of customers × products."""
    customer, product = np.nonzero(pairs)
    return DemandColumns(customer, product, products)


def spaces_of(products: Names, listed: Products | None, table: Table) -> Floats:
    """The space that one unit of each product takes."""
    if listed is None:
        return np.ones(len(products))
    space = listed.space[[listed.names[name] for name in products.names]]
    if unordered := [f'"{name}"' for name in listed.names.names if products.get(name) is None]:
        table.reading.notes.append(f"{table.source} has no rows for {listing(unordered)}, which the plan leaves out.")
    if (space != 1).any():
        each = listing([f'{amount(size)} for "{name}"' for name, size in zip(products.names, space, strict=True)])
        table.reading.notes.append(
            f"Demand is multiplied by each product's space: {each}. Stock, capacities, the radius and every cost "
            "per unit are in units of space."
        )
    return space


def in_space(values: Floats, space: Floats) -> Floats:
    """30 cases of 0.1 are 3, and not a hair more, which would cost a whole unit of stock."""
    return np.where(space == 1, values, without_rounding_dust(values * space))


def for_columns_of(instance: Instance, later: History, table: Table) -> History:
    """Later demand with products, in the instance's columns and units."""
    assert later.products is not None
    products = later.products
    customer = np.array([later.customers[name] for name in instance.customers])
    is_ordered = np.array([products.get(name) is not None for name in instance.products])
    product = np.array([products.get(name) or 0 for name in instance.products])
    pairs = DemandColumns(customer, product, products).pairs
    values = later.values[:, pairs] * is_ordered

    if lacking := [f'"{name}"' for name in dict.fromkeys(instance.products) if products.get(name) is None]:
        table.reading.warnings.append(f"{table.source} has no rows for {listing(lacking)}, so that is taken as zero.")
    unplanned = np.setdiff1d(np.flatnonzero(later.values.any(axis=0)), pairs[is_ordered])
    if len(unplanned):
        labels = _marked(np.ones((len(later.customers), len(products)), bool), products).labels(later.customers)
        table.reading.warnings.append(
            f"{table.source} has demand for {listing([labels[pair] for pair in unplanned])}, and the history has none. "
            f"No plan serves those {amount(later.values[:, unplanned].sum())} units, and the test leaves them out. "
            "To plan for them, give each pair a row in the history."
        )
    if instance.product_space is not None:
        values = in_space(values, instance.product_space[product_numbers(instance)])
    return History(values, later.scenarios, later.customers)
