"""Whether the files that are named for products and suppliers are meant as such.

Planners keep many things under those names. So such a file is read only beside what it needs, or if it is declared.
"""

from collections.abc import Iterable
from contextlib import suppress

from cjko.errors import InputError
from cjko.files.cells.loading import TableSource
from cjko.files.tables.declaration import NONE
from cjko.files.tables.sources import DataFiles, has_header, table_named
from cjko.files.tables.table_set import TableSet
from cjko.files.values import headers

OF_PRODUCTS = ("products", "site_products", "supplier_products")
OF_SUPPLIERS = ("suppliers", "inbound", "supplier_products")


def unwanted_tables(table_set: TableSet, data_files: DataFiles, has_inbound_rate: bool) -> set[str]:
    """The tables that are not looked for."""
    declared = table_set.declared
    given = {table for table in declared if declared[table].is_given and not declared[table].has_no_file}
    named = {table_named(source.name): source for source in data_files.sources}
    named = {table: source for table, source in named.items() if table and not declared[table].has_no_file}
    has_both = "suppliers" in named and "inbound" in named and not _is_dated(data_files, named["inbound"])
    unwanted: set[str] = set()
    if not table_set.has_products:
        unwanted.update(OF_PRODUCTS)
    if not (has_both or has_inbound_rate or given.intersection(OF_SUPPLIERS)):
        unwanted.update(OF_SUPPLIERS)
    return unwanted - given


def _is_dated(data_files: DataFiles, source: TableSource) -> bool:
    """A file called inbound may list the deliveries that came in."""
    with suppress(InputError):
        dates = set(headers.TIMES) - set(headers.INBOUND["period"])
        return any(has_header(data_files.loader.glance(sheet), dates) for sheet in data_files.opened([source]))
    return False


def warn_of_unwanted(table_set: TableSet, data_files: DataFiles, unused: Iterable[TableSource]) -> None:
    """Say what each unused file of such a name lacks."""
    unused = list(unused)
    for source in unused:
        table = table_named(source.name)
        if table not in (*OF_PRODUCTS, *OF_SUPPLIERS) or table_set.declared[table].is_given:
            continue
        if table in OF_PRODUCTS and not table_set.has_products:
            if "product" in table_set.declared["demand"].roles:
                continue
            advice = "To plan several products, name their column in the demand, as in tables.demand.product=product"
        elif table_set.declared["suppliers"].has_no_file or table_set.declared["inbound"].has_no_file:
            continue
        elif table == "suppliers":
            advice = "For suppliers to feed the sites, add their lanes as a table inbound, or give inbound_cost_per_km"
        else:
            others = [other for other in unused if table_named(other.name) in (None, "suppliers")]
            lines = data_files.offer(others, table_set.declared["suppliers"], table_set.accounts["suppliers"])
            advice = f"For suppliers to feed the sites, add {lines or 'a table suppliers'}"
        without = table_set.declared[table].line("file", NONE)
        table_set.reading.warnings.append(f"{source} is not used. {advice}\n    To do without it, add {without}")
