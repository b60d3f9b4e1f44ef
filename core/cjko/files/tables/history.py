"""Demand as it comes out of a table in any layout, and how its customers are matched with those of other tables."""

from typing import NamedTuple

import numpy as np

from cjko.errors import listing, suggest
from cjko.files.cells.grid import Grid
from cjko.files.names import Names
from cjko.files.tables.naming import NOWHERE, name_column, positions_in
from cjko.files.tables.products import products_ordered
from cjko.files.tables.table import Table
from cjko.model.instance import Flags, Floats, Ints, check_size


class Shipments(NamedTuple):
    """For each row of long demand: the site that served it, its column in the history, and its quantity."""

    sites: Grid
    column: Ints
    amounts: Floats


class History(NamedTuple):
    """Past demand, with a row for each scenario and a column for each customer.

    With products, each customer has a column for each of them, and `has_rows` marks those that the table speaks of.
    """

    values: Floats
    scenarios: tuple[str, ...]  # Dates in ISO form, or labels, or none.
    customers: Names
    shipments: Shipments | None = None  # If the role `site` is declared.
    products: Names | None = None
    has_rows: Flags | None = None


class KnownNames(NamedTuple):
    """The customers that the other tables name. Without a list, they are those of the demand, in its order."""

    listed: Names | None
    likely: Names  # The list, or else those that the lanes name. Empty if neither could be read.
    products: Names | None = None  # All that the demand may name, if products are planned.


class Placing(NamedTuple):
    """Where each amount of a table goes among the `width` columns of the history. A negative column is a fault."""

    column: Ints
    width: int
    product: Ints | None = None  # Of each row
    products: Names | None = None

    def history(self, values: Floats, scenarios: tuple[str, ...], customers: Names) -> History:
        if self.products is None:
            return History(values, scenarios, customers)
        has_rows = np.bincount(self.column[self.column >= 0], minlength=self.width) > 0
        return History(values, scenarios, customers, products=self.products, has_rows=has_rows)


def placing_of(table: Table, known: KnownNames, customer: Ints, customers: Names) -> Placing:
    """`customer` has a position for each row, or is one row with a position for each column of numbers."""
    if known.products is None:
        return Placing(customer, len(customers))
    products, product = products_ordered(table, known.products)
    by_row = product if customer.ndim == 1 else product[:, None]
    column = np.where((customer >= 0) & (by_row >= 0), customer * len(products) + by_row, NOWHERE)
    return Placing(column, len(customers) * len(products), product, products)


def _may_lack_customers(table: Table) -> bool:
    """Orders have no row for a customer without any. A table with a place for every customer may have lost it.

    That is, unless the user has looked at the table, and said how to read it.
    """
    declared = table.declared
    return table.account.layout == "long" or bool(declared.layout or declared.columns or declared.where)


def match_customers(table: Table, cells: Grid, known: KnownNames) -> tuple[Names, Ints]:
    """The customers, and the position of each cell's among them."""
    if known.listed is None:
        return _own_customers(table, cells, known.likely)
    positions = positions_in(known.listed, cells, table.reading)
    counts = np.bincount(positions[positions >= 0], minlength=len(known.listed))
    absent = [known.listed.names[position] for position in np.flatnonzero(counts == 0)]
    if absent and NOWHERE not in positions:
        report_absent(table, absent, known.listed.source)
    return known.listed, positions


def report_absent(table: Table, names: list[str], source: str) -> None:
    """`source` has these customers, and the demand does not."""
    quoted = listing([f'"{name}"' for name in names])
    if not _may_lack_customers(table):
        line = table.doubt("layout", [table.account.layout])
        table.reading.faults.append(
            f"{table.source} has no demand for {quoted}, which {source} lists. Add it. To take it as zero, add {line}"
        )
        return
    # That is usual in a history of orders. In test demand, it makes the test easier.
    is_usual = table.account.layout == "long" and not table.declared.borrowed
    remarks = table.reading.notes if is_usual else table.reading.warnings
    remarks.append(f"{table.source} has no orders for {quoted}, which {source} lists, so that demand is taken as zero.")


def _own_customers(table: Table, cells: Grid, likely: Names) -> tuple[Names, Ints]:
    names, codes = name_column(cells, "customer", table.reading)
    strangers = [number for number, name in enumerate(names) if name not in likely]
    if 2 * len(strangers) > len(names):
        strangers = []  # So many are no slips.
    for number in strangers[: table.reading.cells_named]:
        place = cells.place(int((codes == number).argmax()))
        name = names[number]
        table.reading.warnings.append(f'{place}: no lane names the customer "{name}".{suggest(name, likely.names)}')
    return Names("customer", names, cells.source), codes


def added_up(amounts: Floats, scenario: Ints, customer: Ints, shape: tuple[int, int]) -> tuple[Floats, Ints]:
    """The sum for each scenario and customer, and how many amounts went into it. The three arrays broadcast."""
    check_size(1, shape[1], 1, shape[0])
    amounts, scenario, customer = (array.ravel() for array in np.broadcast_arrays(amounts, scenario, customer))
    amounts = amounts[customer >= 0]
    pairs = (scenario * shape[1] + customer)[customer >= 0]
    counts = np.bincount(pairs, minlength=shape[0] * shape[1])
    # Sorted, so that rounding in the sums does not depend on the order of the rows.
    order = np.argsort(amounts) if counts.max(initial=0) > 1 else slice(None)
    sums = np.asarray(np.bincount(pairs[order], amounts[order], minlength=counts.size), dtype=float)
    sums[counts > 1] = without_rounding_dust(sums[counts > 1])
    if (amounts < 0).any():
        sums[np.abs(sums) < 1e-12 * np.bincount(pairs, np.abs(amounts), minlength=counts.size)] = 0
    return sums.reshape(shape), counts.reshape(shape)


def without_rounding_dust(sums: Floats) -> Floats:
    """0.1 + 0.2 as 0.3, so that split orders give the very plan that their totals give."""
    scale = 10.0 ** np.clip(12 - np.ceil(np.log10(np.maximum(np.abs(sums), 1e-9))), 0, 22)
    return np.round(sums * scale) / scale
