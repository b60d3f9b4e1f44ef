"""The tables `site_products` and `supplier_products`: the most of one product that a place can hold or send."""

from typing import NamedTuple

import numpy as np

from cjko.files.names import Names
from cjko.files.tables.declaration import NONE
from cjko.files.tables.naming import LEFT_OUT, positions_in, refuse_repeats, without_copies
from cjko.files.tables.places import Sites
from cjko.files.tables.products import say_product
from cjko.files.tables.roles import absence_error, find_roles, is_amount, spare_columns
from cjko.files.tables.row_filters import rows_that_count
from cjko.files.tables.site_costs import Timing, figures_per_scenario, is_settled, stated_times
from cjko.files.tables.table import Table
from cjko.model.instance import LARGEST_NUMBER, Floats


class ProductLimits(NamedTuple):
    """Places × products, infinite where there is no limit, and the header that they stood under."""

    table: Table
    title: str
    values: Floats


def read_product_limits(table: Table, places: Names, products: Names) -> ProductLimits:
    table = rows_that_count(table)
    found = find_roles(table, [places.noun, "product", "capacity"], {places.noun: places, "product": products})
    if "capacity" not in found:
        candidates = [column for column in spare_columns(table, found.values()) if is_amount(table, column)]
        raise absence_error(table, "capacity", candidates)
    table = without_copies(table, list(found.values()))
    advice = f" If not, list it in the table products, or leave it out with tables.{table.declared.table}.where."
    place = positions_in(places, table.body[:, found[places.noun]], table.reading)
    product = positions_in(products, table.body[:, found["product"]], table.reading, advice)
    is_left_out = (place == LEFT_OUT) | (product == LEFT_OUT)
    if not is_left_out.all():
        table.without_rows(is_left_out, f"with their {places.noun} or product")

    def describe(row: int) -> str:
        return f'{places.noun} "{places.names[place[row]]}"{say_product(products, product[row])}'

    known = (place >= 0) & (product >= 0)
    keys = np.where(known, place * len(products) + product, -1)
    refuse_repeats(keys, table.body[:, found["product"]], describe, "Keep one.", table.reading)
    if blanks := int(table.body[:, found["capacity"]].blank.sum()):
        table.reading.notes.append(
            f"{table.source}: capacity is blank in {blanks:,} of the rows, and taken as no limit."
        )
    capacity = table.numbers("capacity", found["capacity"], none=np.inf, may_be_blank=True)
    values = np.full((len(places), len(products)), np.inf)
    values[place[known], product[known]] = capacity[known]
    return ProductLimits(table, table.titles[found["capacity"]], values)


def limits_per_scenario(limits: ProductLimits, owners: Sites, timing: Timing) -> Floats:
    """With a row for each size of the `owners`."""
    table = limits.table
    theirs = stated_times(owners).get("capacity")
    is_unstated = not table.time_of("capacity", limits.title) and not is_settled(table, "capacity")
    is_limited = ((limits.values > 0) & (limits.values < LARGEST_NUMBER)).any()
    if timing.length and theirs not in (None, timing.length.name) and is_unstated and is_limited:
        table.reading.warnings.append(
            f"{table.source} states no time for capacity, so it is taken as per {timing.length.name}, though that in "
            f"{owners.table.source} is per {theirs}. To settle it, add {table.doubt('per.capacity', [theirs, NONE])}"
        )
    return figures_per_scenario(table, "capacity", limits.title, limits.values, timing).values[owners.site]
