"""An instance from its tables: the sites, the demand, and whichever of the others there are.

A fault in one table does not stop the others from being read, so that the user learns of all at once.
"""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from cjko.errors import InputError, listing
from cjko.files.names import Names, both_names, name_key, near_twins, tidy
from cjko.files.tables.absent import settle_absent
from cjko.files.tables.current import Assignments, assigned_shares, by_option, read_current, shipped_shares
from cjko.files.tables.demand import read_demand
from cjko.files.tables.demand_columns import DemandColumns, columns_of, in_space, spaces_of
from cjko.files.tables.forecast import factors_for, read_forecast
from cjko.files.tables.history import History, KnownNames, report_absent
from cjko.files.tables.lanes import customers_in, read_lanes
from cjko.files.tables.naming import Mentions
from cjko.files.tables.outline import NoRowsError
from cjko.files.tables.places import Customers, Sites, read_customers, read_sites
from cjko.files.tables.product_limits import ProductLimits, limits_per_scenario, read_product_limits
from cjko.files.tables.products import Products, read_products
from cjko.files.tables.scenario_length import for_one_scenario, scenario_length
from cjko.files.tables.site_costs import Timing, site_costs, warn_of_clashes
from cjko.files.tables.suppliers import Upstream, inbound_costs, read_suppliers, supplier_fields
from cjko.files.tables.table import Table
from cjko.files.tables.table_set import TableSet
from cjko.files.tables.transport import LaneTable, Places, Rates, Span, transport_of
from cjko.files.values.currencies import one_currency
from cjko.model.dates import PER_YEAR
from cjko.model.instance import Floats, Instance, check_size


class NetworkOptions(NamedTuple):
    """The arguments of `cjko.read` that change what is made of the tables."""

    cost_per_km: float | None = None
    inbound_cost_per_km: float | None = None
    max_km: float | None = None
    periods: int | None = None
    scenario_length: str | None = None
    lifetime: float | None = None
    interest: float | None = None
    demand_every: str | None = None


class _Parts(NamedTuple):
    """What was read from each table. None stands for one that is absent or has a fault."""

    sites: Sites
    customers: Customers
    history: History | None
    products: Names | None
    catalogue: Products | None
    lanes: LaneTable | None
    forecast: Floats | None
    current: Assignments | None
    limits: ProductLimits | None
    upstream: Upstream | None


def read_network(table_set: TableSet, options: NetworkOptions) -> Instance | None:
    """None if the reading has noted a fault."""
    attempt = table_set.attempt
    rates, inbound_rates = _rates(table_set, options)
    settle_absent(table_set, rates, inbound_rates)
    in_lanes = _mentions(table_set, "sites", "lanes")
    in_demand = _mentions(table_set, "customers", "demand", "lanes")
    forecast = attempt("forecast", (), read_forecast)
    stages = forecast.periods if forecast else ()
    sites = attempt("sites", (), lambda table: read_sites(table, in_lanes, options.periods, stages))
    site_names, periods = (sites.names, len(sites.periods)) if sites else (_nobody("site"), 1)

    customers = attempt("customers", (), lambda table: read_customers(table, in_demand))
    listed = customers.names if customers else None
    catalogue = attempt("products", (), lambda table: read_products(table, _mentions(table_set, "products", "demand")))
    listed_products = catalogue.names if catalogue and table_set.has_products else None
    known = KnownNames(listed, listed or _customers_in_lanes(table_set, site_names), listed_products)
    history = attempt("demand", known.likely, lambda table: read_demand(table, known, options.demand_every, periods))
    customer_names = history.customers if history else known.likely
    products = history.products if history else _unknown_products(table_set)

    both = both_names(site_names, customer_names)
    lanes = attempt("lanes", both, lambda table: read_lanes(table, site_names, customer_names, products, rates))
    current = attempt("current", both, lambda table: read_current(table, site_names, customer_names, products))
    limits = _limits(table_set, "site_products", sites, products)
    upstream = _upstream(table_set, sites, products, inbound_rates)
    table_set.say_passed_over(table_set.finished)
    with table_set.reading.faults.noted():
        if history and "customers" not in table_set.grids:
            history = with_idle_customers(history, table_set.finished["demand"], lanes) if lanes else history
            customers = Customers(history.customers, np.zeros(len(history.customers)), None)
        if sites and customers:
            factors = factors_for(forecast, sites, customers.names) if forecast else None
            parts = _Parts(sites, customers, history, products, catalogue, lanes, factors, current, limits, upstream)
            return _instance(table_set, parts, options)
    return None


def _rates(table_set: TableSet, options: NetworkOptions) -> tuple[Rates, Rates]:
    """Those of the lanes, and those of the inbound lanes."""
    declared = table_set.declared
    return (
        Rates(options.cost_per_km, options.max_km, declared["lanes"].units_per_load),
        Rates(options.inbound_cost_per_km, None, declared["inbound"].units_per_load, "inbound_cost_per_km"),
    )


def _limits(table_set: TableSet, name: str, owners: Sites | None, products: Names | None) -> ProductLimits | None:
    if owners is None or not products:
        return None
    names = both_names(owners.names, products)
    if name in table_set.grids and _has_no_rows(table_set, name, names):
        table_set.reading.notes.append(f"{table_set.grids[name].source} has no rows, so it sets no limits.")
        return None
    return table_set.attempt(name, names, lambda table: read_product_limits(table, owners.names, products))


def _has_no_rows(table_set: TableSet, name: str, names: Names) -> bool:
    try:
        table_set.aside(name).table(name, names)
    except InputError as fault:
        return isinstance(fault, NoRowsError)
    return False


def _upstream(table_set: TableSet, sites: Sites | None, products: Names | None, rates: Rates) -> Upstream | None:
    in_inbound = _mentions(table_set, "suppliers", "inbound")
    suppliers = table_set.attempt("suppliers", (), lambda table: read_suppliers(table, in_inbound, sites))
    starts = suppliers.names if suppliers else _nobody("supplier")
    ends = sites.names if sites else _nobody("site")
    lanes = table_set.attempt(
        "inbound", both_names(starts, ends), lambda table: read_lanes(table, starts, ends, products, rates)
    )
    limits = _limits(table_set, "supplier_products", suppliers, products)
    if suppliers is None or not _are_priced(table_set, "inbound", rates):
        return None
    return Upstream(suppliers, lanes, limits)


def _are_priced(table_set: TableSet, lanes: str, rates: Rates) -> bool:
    """Whether that table of lanes was read, or is absent and can be done without."""
    return lanes in table_set.finished or (lanes in table_set.absent and rates.cost_per_km is not None)


def _instance(table_set: TableSet, parts: _Parts, options: NetworkOptions) -> Instance | None:
    """Without the demand or with a fault, it goes as far as it can, to find the faults of the lanes."""
    sites = parts.sites
    customers = parts.customers
    history = parts.history
    reading = table_set.reading
    rates, inbound_rates = _rates(table_set, options)
    check_size(len(sites.site), len(customers.names), len(sites.periods), len(history.values) if history else 1)
    if not _are_priced(table_set, "lanes", rates) or (table_set.has_products and history is None):
        return None
    inbound_cost = None
    with reading.faults.noted():
        if parts.upstream:
            inbound_cost = inbound_costs(parts.upstream, sites, parts.products, inbound_rates, reading)
    ends = Places(sites.names, sites.coordinates), Places(customers.names, customers.coordinates)
    transport = transport_of(Span(*ends, parts.products, sites), parts.lanes, rates, reading)
    if history is None:
        return None
    demand = table_set.finished["demand"]
    columns = columns_of(history, len(customers.names), demand)
    check_size(len(sites.site), len(columns.customer), len(sites.periods), 1)
    cost = transport.cost[:, columns.customer, columns.product if transport.cost.shape[2] > 1 else 0]
    shares = _todays_shares(parts, demand, columns, cost)
    if reading.faults:
        return None

    current = None
    if shares is not None:
        current, sites = by_option(shares, sites)
    existing = np.array(sites.status) == "existing"
    if current is not None:
        existing |= current.any(axis=1)
    length = scenario_length(demand, history, options.scenario_length, options.demand_every)
    length_name = length.name if length and length.name in PER_YEAR else None
    timing = Timing(length, options.lifetime, options.interest or 0.0, is_summed=bool(options.demand_every))
    fields = site_costs(sites, existing, timing)._asdict()
    if parts.upstream and inbound_cost is not None:
        fields |= supplier_fields(parts.upstream, inbound_cost, columns, timing)
    warn_of_clashes([sites, parts.upstream.suppliers] if parts.upstream else [sites], timing)
    fields["demand"] = for_one_scenario(history, demand, length_name, options.demand_every).values
    fields |= _product_fields(parts, demand, fields["demand"], columns, timing)
    of_column = columns.customer
    return Instance(
        **fields,
        transport_cost=cost[sites.site] + sites.arrays["handling_cost"][:, None, :],
        distances=None if transport.distances is None else transport.distances[np.ix_(sites.site, of_column)],
        current=current,
        forecast=None if parts.forecast is None else parts.forecast[of_column],
        shortage_penalty=customers.penalty[of_column],
        scenario_length=length_name,
        currency=one_currency(reading.currencies),
        coverage_per="period",
        sites=tuple(sites.names.names[j] for j in sites.site),
        sizes=sites.sizes,
        customers=tuple(customers.names.names[i] for i in of_column),
        scenarios=history.scenarios,
        status=sites.status,
        site_coordinates=None if sites.coordinates is None else sites.coordinates[sites.site],
        customer_coordinates=None if customers.coordinates is None else customers.coordinates[of_column],
    )


def _product_fields(
    parts: _Parts, demand: Table, values: Floats, columns: DemandColumns, timing: Timing
) -> dict[str, Any]:
    """The fields of the instance that products add or change. `values` are the history's."""
    products = columns.products
    if products is None:
        return {}
    space = spaces_of(products, parts.catalogue, demand)
    fields = {
        "demand": in_space(values[:, columns.pairs], space[columns.product]),
        "products": tuple(products.names[product] for product in columns.product),
        "product_space": space[columns.product_order] if (space != 1).any() else None,
    }
    if parts.limits:
        fields["product_capacity"] = limits_per_scenario(parts.limits, parts.sites, timing)[:, columns.product_order]
    return fields


def _todays_shares(parts: _Parts, demand: Table, columns: DemandColumns, cost: Floats) -> Floats | None:
    """Sites × columns of demand, if anything says who serves whom today."""
    shipments = parts.history.shipments if parts.history else None
    if parts.current and shipments:
        raise InputError(
            f"{parts.current.table.source} and tables.demand.site both say who serves whom today. "
            "Leave that key out, or add tables.current.file=none"
        )
    if parts.current:
        return assigned_shares(parts.current, parts.sites.names, parts.customers.names, columns)
    if shipments:
        return shipped_shares(shipments, demand, parts.sites.names, columns, cost[:, :, 0])
    return None


def _customers_in_lanes(table_set: TableSet, sites: Names) -> Names:
    if "lanes" in table_set.grids:
        with suppress(InputError):  # It is reported when the lanes are read in earnest.
            table = table_set.aside("lanes").table("lanes", sites)
            return customers_in(table, sites, _unknown_products(table_set), _mentions(table_set, "lanes", "demand"))
    return _nobody("customer")


def _unknown_products(table_set: TableSet) -> Names | None:
    """What stands for the products until the demand has been read."""
    return _nobody("product") if table_set.has_products else None


def _mentions(table_set: TableSet, table: str, *users: str) -> Mentions:
    """Those of the first of the `users` that has a file of its own. A file is no evidence for itself."""
    grids = [table_set.grids[user] for user in users if user in table_set.grids]
    return Mentions(next((grid for grid in grids if grid is not table_set.grids.get(table)), None))


def _nobody(noun: str) -> Names:
    return Names(noun, (), "")


def with_idle_customers(history: History, demand: Table, lanes: LaneTable) -> History:
    """Add the customers that the lanes name and the demand does not, since they had no orders.

    A name that looks like a slip is not added, and so is refused as unknown when the lanes are matched."""
    named: dict[str, str] = {}
    for text in filter(None, lanes.ends.distinct()[0]):
        named.setdefault(name_key(text), tidy(text))
    idle = [name for name in named.values() if name not in history.customers]
    # A customer with orders and no lanes may be the idle one, under another name.
    is_matched = all(name_key(name) in named for name in history.customers.names)
    if not idle or not history.customers or not is_matched:
        return history
    # A slip in one row leaves a name with one lane. One that has all the lanes of its twin is a customer too.
    twins = near_twins(idle, history.customers.names)
    sites = _sites_by_customer(lanes)
    idle = [name for name in idle if name not in twins or sites[name_key(name)] >= sites[name_key(twins[name])]]
    if idle:
        report_absent(demand, idle, lanes.table.source)
    usual = max(len(sites[name_key(name)]) for name in history.customers.names)
    lone = [f'"{name}"' for name in idle if len(sites[name_key(name)]) == 1 < usual]
    if lone:
        lanes.table.reading.warnings.append(
            f"{lanes.table.source}: {listing(lone)} has one lane and no orders. Check that it is no other customer."
        )
    customers = Names("customer", (*history.customers.names, *idle), history.customers.source)
    added = (0, len(idle) * (history.values.shape[1] // len(history.customers)))
    has_rows = None if history.has_rows is None else np.pad(history.has_rows, added)
    return history._replace(values=np.pad(history.values, [(0, 0), added]), customers=customers, has_rows=has_rows)


def _sites_by_customer(lanes: LaneTable) -> dict[str, set[int]]:
    _, site = lanes.starts.distinct()
    texts, customer = lanes.ends.distinct()
    pairs = np.broadcast_arrays(site.reshape(lanes.starts.index.shape), customer.reshape(lanes.ends.index.shape))
    keys = [name_key(text) for text in texts]
    sites: dict[str, set[int]] = {key: set() for key in keys}
    for site_number, customer_number in zip(*(array.ravel().tolist() for array in pairs), strict=True):
        sites[keys[customer_number]].add(site_number)
    return sites
