"""Several products: the table `products`, and the column that names them in the demand and the lanes."""

from collections.abc import Container, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cjko.errors import InputError, count, listing
from cjko.files.names import Names, name_key, tidy
from cjko.files.tables.account import Evidence
from cjko.files.tables.declaration import NONE
from cjko.files.tables.naming import NAMING_COLUMNS, positions_in
from cjko.files.tables.places import only_rows, read_listing
from cjko.files.tables.roles import Choice, by_names, is_amount, rivals_error, spare_columns
from cjko.files.tables.table import Table
from cjko.files.values import headers
from cjko.files.values.numbers import readings, refuse_cells
from cjko.model.instance import Floats, Ints, check_product_count

EVERY_PRODUCT = -3  # In place of a product's position: the cell is blank, so the row holds for all.


class Products(NamedTuple):
    """The table `products`, as it was read: the names, and the space that one unit of each takes."""

    names: Names
    space: Floats


def read_products(table: Table, mentioned: Container[str]) -> Products:
    """`mentioned` holds the names that the demand uses."""
    listed = read_listing(table, mentioned)
    table, found, names, _ = listed
    rows = only_rows(listed)
    if "space" not in found:
        _offer_spaces(table, spare_columns(table, found.values()))
        return Products(names, np.ones(len(names)))
    space = table.numbers("space", found["space"], may_be_blank=True)
    cells = table.cells(found["space"])[0]
    is_zero = (space == 0) & readings(cells).numeric
    refuse_cells(cells, lambda _: "space", is_zero, "Give a number above 0.", table.reading)
    if blanks := int(cells.blank.sum()):
        table.reading.notes.append(f"{table.source}: space is blank in {blanks:,} of the rows, and taken as 1.")
    return Products(names, np.where(space > 0, space, 1.0)[rows])


def _offer_spaces(table: Table, spare: list[int]) -> None:
    candidates = [column for column in spare if is_amount(table, column)]
    if candidates and "space" not in table.declared.roles:
        lines = table.doubt("space", [*(table.labels[column] for column in candidates), NONE])
        table.reading.warnings.append(
            f"{table.source} has no column space, so a unit of any product takes 1 of a capacity. "
            f"It could be {table.quoted(candidates)}. To settle it, add {lines}"
        )


def with_products_apart(table: Table, products: Names | None, places: Container[str] = ()) -> Table:
    """The table as it would be without products, with their column beside it. None stands for no products.

    A column that names `places` is not taken for that of the products, even if those have the same names.
    """
    if products is None:
        return table
    choice = _product_column(table, products, places)
    if choice is None:
        return table
    column, evidence = choice
    table.take("product", [column], evidence)
    others = [other for other in table.columns if other != column]
    if not others:
        raise InputError(f"{table.source} has no column beside that of the products.")
    return replace(table.keep_columns(others), products=table.body[:, column])


def _product_column(table: Table, products: Names, places: Container[str]) -> Choice | None:
    declared = table.declared_for("product")
    if declared is not None:
        return (declared[0], Evidence.DECLARED) if declared else None
    columns = table.columns[:NAMING_COLUMNS]
    headed = [column for column in columns if table.keys[column] in headers.PRODUCT]
    headed = [column for column in headed if table.titles[column] not in places]
    if headed:
        return (by_names(table, headed, products) or headed)[0], Evidence.HEADER
    wordy = [column for column in columns if table.holds_words(column) and not by_names(table, [column], places)]
    shown = by_names(table, wordy, products)
    if len(shown) > 1:
        raise rivals_error(table, "product", shown)
    return (shown[0], Evidence.NAMES) if shown else None


def products_named_in(table: Table) -> Names:
    """Those in the demand's declared column, with the ones that `where` goes on to leave out."""
    names: dict[str, str] = {}
    for column in table.declared_for("product") or ():
        for text in table.body[:, column].distinct()[0]:
            if text and not headers.is_total(text):
                names.setdefault(name_key(text), tidy(text))
    return Names("product", names.values(), table.source)


def without_other_products(table: Table, products: Names | None) -> Table:
    """Without the rows that add the products up, and those of products that the user left out."""
    if table.products is None or products is None:
        return table
    texts, codes = table.products.distinct()
    spelling = products.spelled_as(texts)
    is_total = np.array([headers.is_total(text) and text not in products for text in texts])[codes]
    is_left_out = np.array([spelling.get(text) is None and products.is_left_out(text) for text in texts])[codes]
    table = table.without_rows(is_total, "as totals of the products")
    return table.without_rows(is_left_out[~is_total], "with their product")


def products_ordered(table: Table, products: Names) -> tuple[Names, Ints]:
    """Those of the products that the demand has rows for, and the position of each row's among them."""
    assert table.products is not None
    positions = positions_in(products, table.products, table.reading)
    used = np.unique(positions[positions >= 0])
    check_product_count(len(used), f"{table.source} has")
    if not len(used):
        raise InputError(f"{table.source} has none of the products of {products.source}.")
    return products.only(used.tolist()), np.where(positions >= 0, np.searchsorted(used, positions), positions)


def product_positions(table: Table, products: Names | None) -> Ints:
    """That of each row's product, in a table whose rows may also hold for every product."""
    positions = np.full(len(table.body), EVERY_PRODUCT)
    if table.products is None or products is None:
        return positions
    named = ~table.products.blank
    advice = f" If not, list it in the table products, or leave it out with tables.{table.declared.table}.where."
    if named.any():
        positions[named] = positions_in(products, table.products[named], table.reading, advice)
    return positions


def say_product(products: Names | None, position: int) -> str:
    """Words that follow a place or a lane in a message."""
    if products is None or position < 0:
        return ""
    return f' for "{products.names[position]}"'


def advice_on_products(table: Table) -> str:
    """For a table that repeats a customer or a lane, which it may do once for each product."""
    named = [column for column in table.columns[:NAMING_COLUMNS] if table.keys[column] in headers.PRODUCT]
    if not named or table.products is not None or table.declared.borrowed:
        return ""
    if table.declared.table != "demand":
        return " To plan several products, name their column in the demand with tables.demand.product."
    return f" To plan several products, add {table.doubt('product', [table.labels[named[0]]])}"


def warn_of_products(table: Table, spare: Sequence[int]) -> None:
    """Rows of different products add up, which makes sense only if they are counted in one unit."""
    if "product" in table.declared.roles or table.products is not None:
        return
    kinds: dict[str, tuple[int, list[str]]] = {}
    for noun, known in [("product", headers.PRODUCT), ("unit", headers.UNIT_OF_MEASURE)]:
        for column in spare:
            is_unit = noun == "unit" and table.keys[column] in known and table.holds_words(column)
            if noun not in kinds and (is_unit or (noun == "product" and table.keys[column] in known)):
                names = {name_key(text): text for text in table.body[:, column].distinct()[0] if text}
                kinds |= {noun: (column, list(names.values()))} if len(names) > 1 else {}
    if not kinds:
        return
    counted = " in ".join(f"{count(len(names), noun)} ({listing(names, 4)})" for noun, (_, names) in kinds.items())
    column, (first, *_) = next(iter(kinds.values()))
    line = table.declared.line("where", {table.labels[column]: first})
    message = f"{table.source}: {counted} were added together. To keep one, add {line}"
    if "product" in kinds and not table.declared.borrowed and table.declared.table == "demand":
        lines = table.doubt("product", [table.labels[column], NONE])
        message += f"\n    To give each a stock of its own, or else to add them up, add {lines}"
        message += "\n    A table products can then say how much space a unit of each takes."
    table.reading.warnings.append(message)
