"""Today's network: who serves whom, from the table `current` or from the sites that shipped the orders."""

from typing import NamedTuple

import numpy as np

from cjko.errors import InputError, count, listing
from cjko.files.cells.grid import Grid
from cjko.files.names import Names, both_names
from cjko.files.tables.demand_columns import DemandColumns
from cjko.files.tables.history import Shipments
from cjko.files.tables.naming import LEFT_OUT, NOWHERE, positions_in, without_copies
from cjko.files.tables.places import Sites
from cjko.files.tables.probabilities import share_in
from cjko.files.tables.products import (
    EVERY_PRODUCT,
    advice_on_products,
    product_positions,
    with_products_apart,
    without_other_products,
)
from cjko.files.tables.roles import find_roles, refuse_near_misses
from cjko.files.tables.row_filters import rows_that_count
from cjko.files.tables.table import Table
from cjko.files.values import headers
from cjko.files.values.numbers import refuse_cells
from cjko.model.instance import Flags, Floats, Ints

_ROUNDING = 0.015  # Three shares of 33% are the whole.


class Assignments(NamedTuple):
    """The rows of the table `current`.

    Attributes:
        shares: NaN where none is given.
        are_volumes: Whether they are amounts of goods, which count in proportion.
    """

    table: Table
    sites: Grid
    customers: Grid
    shares: Floats
    are_volumes: bool


def read_current(table: Table, sites: Names, customers: Names, products: Names | None) -> Assignments | None:
    """None if it is only the name of its file that made it this table, and its columns do not fit."""
    table = with_products_apart(rows_that_count(table), products, both_names(sites, customers))
    table = without_other_products(table, products)
    table.account.layout = "long"
    try:
        found = find_roles(table, headers.CURRENT, {"site": sites, "customer": customers})
    except InputError as fault:
        if table.declared.is_given:
            raise
        table.reading.warnings.append(
            f"{table.source} is not used. Today's network needs a column of sites and one of customers. {fault.args[0]}"
        )
        return None
    refuse_near_misses(table, found, ["share"])
    are_volumes = "share" in found and table.keys[found["share"]] in headers.DEMAND["demand"]
    if are_volumes:
        shares = table.numbers("share", found["share"])
    elif "share" in found:
        shares = _shares(table, found["share"])
    else:
        table = without_copies(table, list(found.values()))
        shares = np.full(len(table.body), np.nan)
    return Assignments(table, table.body[:, found["site"]], table.body[:, found["customer"]], shares, are_volumes)


def _shares(table: Table, column: int) -> Floats:
    cells = table.cells(column)[0]
    texts, codes = cells.distinct()
    shares = np.array([share_in(text) for text in texts])[codes] * table.declared.scale.get("share", 1.0)
    refuse_cells(cells, lambda _: "share", ~cells.blank & ~(shares >= 0), "Give one such as 0.6 or 60%.", table.reading)
    return shares


def assigned_shares(current: Assignments, sites: Names, customers: Names, columns: DemandColumns) -> Floats | None:
    """Sites × columns of demand. None if a name is unknown, which is among the faults of the reading."""
    table = current.table
    site = positions_in(sites, current.sites, table.reading)
    customer = positions_in(customers, current.customers, table.reading)
    product = product_positions(table, columns.products)
    if NOWHERE in site or NOWHERE in customer or NOWHERE in product:
        return None
    _refuse_left_out(current.sites, (customer != LEFT_OUT) & (site == LEFT_OUT))
    rows, column = _rows_of_columns(customer, product, columns)
    stated = current.shares[rows]
    labels = columns.labels(customers)

    is_split = np.bincount(column, minlength=len(labels))[column] > 1
    for n in np.flatnonzero(is_split & np.isnan(stated))[:1]:
        raise InputError(
            f'{current.customers.place(rows[n])}: "{labels[column[n]]}" has several rows. '
            f"Give each its part in a column share, such as 0.6 and 0.4.{advice_on_products(table)}"
        )
    totals = np.bincount(column, np.nan_to_num(stated), minlength=len(labels))
    whole = 100 if np.isclose(totals, 100, rtol=_ROUNDING).any() and not np.isclose(totals, 1).any() else 1
    shares = np.zeros((len(sites), len(labels)))
    np.add.at(shares, (site[rows], column), np.where(np.isnan(stated), 1, stated / whole))
    return _as_parts_of_one(shares, current, labels)


def _rows_of_columns(customer: Ints, product: Ints, columns: DemandColumns) -> tuple[Ints, Ints]:
    """Each row with each column that it speaks of. One without a product is for those that have no row of their own."""
    rows_by_pair: dict[tuple[int, int], list[int]] = {}
    for row, pair in enumerate(zip(customer.tolist(), product.tolist(), strict=True)):
        rows_by_pair.setdefault(pair, []).append(row)
    matches = []
    for column, pair in enumerate(zip(columns.customer.tolist(), columns.product.tolist(), strict=True)):
        rows = rows_by_pair.get(pair) or rows_by_pair.get((pair[0], EVERY_PRODUCT), [])
        matches += [(row, column) for row in rows]
    both = np.array(sorted(matches), dtype=np.int64).reshape(-1, 2)
    return both[:, 0], both[:, 1]


def _as_parts_of_one(shares: Floats, current: Assignments, labels: list[str]) -> Floats:
    table = current.table
    totals = shares.sum(axis=0)
    if absent := [f'"{labels[i]}"' for i in np.flatnonzero(totals == 0)]:
        raise InputError(
            f"{table.source} has no site for {count(len(absent), 'customer')}: {listing(absent)}. "
            "Add who serves each today, so that today's network and the plan meet the same demand."
        )
    if current.are_volumes:
        return np.asarray(shares / totals)
    for i in np.flatnonzero(totals > 1 + _ROUNDING)[:1]:
        raise InputError(
            f'{table.source}: the shares of "{labels[i]}" add up to {totals[i]:.1%}. Make that 1, or 100%.'
        )
    is_partial = totals < 1 - _ROUNDING
    if partial := [f'"{labels[i]}" ({totals[i]:.0%})' for i in np.flatnonzero(is_partial)]:
        table.reading.warnings.append(
            f"{table.source}: the shares of {listing(partial)} add up to less than 1, so the rest is not served today."
        )
    return np.asarray(shares / np.where(is_partial, 1, totals))


def shipped_shares(
    shipments: Shipments, table: Table, sites: Names, columns: DemandColumns, cost: Floats
) -> Floats | None:
    """Likewise, by volume. A customer without orders goes to the cheapest of today's sites, by the J×I `cost`."""
    site = positions_in(sites, shipments.sites, table.reading)
    if NOWHERE in site or NOWHERE in shipments.column:
        return None
    _refuse_left_out(shipments.sites, site == LEFT_OUT)
    pairs = site * cost.shape[1] + np.searchsorted(columns.pairs, shipments.column)
    volumes = np.maximum(np.bincount(pairs, shipments.amounts, minlength=cost.size), 0).reshape(cost.shape)
    used = np.flatnonzero(volumes.any(axis=1))
    if not len(used):
        raise InputError(f"{table.source} has no demand above 0, so it does not show who serves whom today.")
    idle = np.flatnonzero(~volumes.any(axis=0))
    volumes[used[cost[used][:, idle].argmin(axis=0)], idle] = 1
    return np.asarray(volumes / volumes.sum(axis=0))


def _refuse_left_out(cells: Grid, left_out: Flags) -> None:
    for row in np.flatnonzero(left_out)[:1]:
        raise InputError(
            f'{cells.place(row)}: "{cells.text(row)}" serves a customer today, and tables.sites.where leaves it out. '
            "Keep it. To bar it from the plan, give it the status closed."
        )


def by_option(shares: Floats, sites: Sites) -> tuple[Floats, Sites]:
    """The shares with a row for each size of a site, and the sites with those that serve today marked as existing."""
    current = np.zeros((len(sites.site), shares.shape[1]))
    status = list(sites.status)
    unclear = []
    for site in np.flatnonzero(shares.any(axis=1)):
        options = np.flatnonzero(sites.site == site).tolist()
        existing = [option for option in options if status[option] == "existing"] or options
        if len(existing) > 1:
            unclear.append(f'"{sites.names.names[site]}"')
        current[existing[0]] = shares[site]
        status[existing[0]] = status[existing[0]] or "existing"
    if unclear:
        raise InputError(
            f"{sites.table.source} has several sizes for {listing(unclear)}, in use today. "
            "Give the status existing to the one size that each has now."
        )
    return current, sites._replace(status=tuple(status))
