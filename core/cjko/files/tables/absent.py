"""Tables without a file of their own: some are found in the file of another, and some can be done without."""

from contextlib import suppress
from dataclasses import replace

from cjko.errors import InputError
from cjko.files.tables.declaration import NONE, Declaration
from cjko.files.tables.optional import OF_PRODUCTS, OF_SUPPLIERS
from cjko.files.tables.places import read_customers
from cjko.files.tables.roles import is_amount
from cjko.files.tables.sources import has_coordinates, table_by_name
from cjko.files.tables.table_set import TableSet
from cjko.files.tables.transport import Rates


def settle_absent(table_set: TableSet, rates: Rates, inbound_rates: Rates) -> None:
    """Borrow what can be borrowed, and note a fault for each table that is needed and still absent."""
    _customers_from_demand(table_set, rates)
    _demand_from_customers(table_set)
    _refuse_keys_of_products(table_set)
    for table, message in table_set.absent.items():
        declared = table_set.declared[table]
        if table == "lanes" and rates.cost_per_km is None:
            table_set.reading.faults.append(f"{message}\n    Without one, give cost_per_km to price lanes by distance.")
        elif table == "inbound" and "suppliers" in table_set.grids and inbound_rates.cost_per_km is None:
            advice = "Without one, give inbound_cost_per_km to price the suppliers' lanes by distance."
            table_set.reading.faults.append(f"{message}\n    {advice}")
        elif table == "suppliers" and (needing := _needing_suppliers(table_set, inbound_rates)):
            table_set.reading.faults.append(f"{needing} needs suppliers. {message}")
        elif table in ("sites", "demand") or (declared.is_given and not declared.has_no_file):
            table_set.reading.faults.append(message)
        else:  # It can be done without, so there is nothing to choose.
            table_set.accounts[table].doubts.clear()


def _needing_suppliers(table_set: TableSet, inbound_rates: Rates) -> str | None:
    if inbound_rates.cost_per_km is not None:
        return inbound_rates.key
    return next((table_set.grids[table].source for table in OF_SUPPLIERS if table in table_set.grids), None)


def _refuse_keys_of_products(table_set: TableSet) -> None:
    if table_set.has_products:
        return
    for table, declared in table_set.declared.items():
        is_of_products = table in OF_PRODUCTS and table in table_set.grids
        if is_of_products or declared.names_column("product"):
            key = f"The table {table}" if is_of_products else f"tables.{table}.product"
            table_set.reading.faults.append(
                f"{key} needs products. Name their column in the demand, as in tables.demand.product=product"
            )


def _customers_from_demand(table_set: TableSet, rates: Rates) -> None:
    """The customers' coordinates may be columns of the demand."""
    demand = table_set.declared["demand"]
    customers = table_set.declared["customers"]
    if "customers" not in table_set.absent or "demand" not in table_set.grids or customers.has_no_file:
        return
    needs_coordinates = rates.max_km is not None or (rates.cost_per_km is not None and "lanes" in table_set.absent)
    if customers.is_given or (needs_coordinates and has_coordinates(table_set.grids["demand"])):
        table_set.borrow("customers", "demand", _in_file_of(demand, customers))


def _demand_from_customers(table_set: TableSet) -> None:
    """The demand may be a column of the customers."""
    demand = table_set.declared["demand"]
    customers = table_set.declared["customers"]
    if "customers" not in table_set.grids:
        if "customers" not in table_set.absent:  # Their file has a fault, and may hold the demand.
            table_set.absent.pop("demand", None)
        return
    own = table_set.grids["customers"]
    warnings = table_set.reading.warnings
    if customers.names_column("demand"):
        if table_set.grids.get("demand", own) is not own:
            warnings.append(f"{table_set.grids['demand'].source} is not used, since tables.customers.demand is given.")
    elif "demand" not in table_set.absent:
        return
    elif not _has_numbers_to_spare(table_set):
        cause = f"There is no demand, since no column of {own.source} could be it."
        table_set.absent["demand"] = f"{cause} {table_set.absent['demand']}"
        return
    elif any(table_by_name(name) == "demand" for name in table_set.left_out):
        warnings.append(f"The demand was sought in {own.source}. {table_set.absent['demand']}")
    table_set.borrow("demand", "customers", _column_of(customers, demand))


def _in_file_of(lender: Declaration, own: Declaration) -> Declaration:
    """What is said of a file's header, rows and customers holds for a table that is borrowed from it."""
    named = {"customer": lender.roles["customer"]} if "customer" in lender.roles else {}
    header_row = lender.header_row if own.header_row is None else own.header_row
    where = {**lender.where, **own.where}
    return replace(own, header_row=header_row, range=lender.range, where=where, roles={**named, **own.roles})


def _column_of(customers: Declaration, demand: Declaration) -> Declaration:
    """Its doubts are settled under `tables.customers`, unless the user went for `tables.demand`."""
    if demand.is_given and "demand" not in customers.roles:
        return _in_file_of(customers, demand)
    roles = {role: headers for role, headers in customers.roles.items() if role in ("customer", "demand")}
    scale = {role: factor for role, factor in {**demand.scale, **customers.scale}.items() if role == "demand"}
    roles |= {"date": (NONE,), "probability": (NONE,)}
    if "product" in demand.roles:
        roles["product"] = demand.roles["product"]
    return replace(customers, layout="long", roles=roles, scale=scale, per={**demand.per, **customers.per})


def _has_numbers_to_spare(table_set: TableSet) -> bool:
    """Whether a column of the customers could be their demand."""
    with suppress(InputError):
        trial = table_set.aside("customers")
        table = trial.table("customers")
        read_customers(table, ())
        return any(is_amount(table, n) and table.labels[n] not in table.account.used for n in table.columns)
    return True
