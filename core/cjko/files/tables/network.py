"""An instance from the tables sites, customers, demand, lanes, forecast and current.

A fault in one table does not stop the others from being read, so that the user learns of all at once.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple, TypeVar

import numpy as np

from cjko.errors import InputError, listing
from cjko.files.names import Names, name_key, near_twins, tidy
from cjko.files.tables.absent import settle_absent
from cjko.files.tables.current import Assignments, assigned_shares, by_option, read_current, shipped_shares
from cjko.files.tables.demand import read_demand
from cjko.files.tables.forecast import factors_for, read_forecast
from cjko.files.tables.history import History, KnownCustomers, report_absent
from cjko.files.tables.lanes import customers_in, read_lanes
from cjko.files.tables.naming import Mentions
from cjko.files.tables.places import Customers, Sites, read_customers, read_sites
from cjko.files.tables.scenario_length import for_one_scenario, scenario_length
from cjko.files.tables.site_costs import Timing, site_costs
from cjko.files.tables.table import Table
from cjko.files.tables.table_set import TableSet
from cjko.files.tables.transport import LaneTable, Rates, transport_of
from cjko.files.values.currencies import one_currency
from cjko.model.dates import PER_YEAR
from cjko.model.instance import Floats, Instance, check_size

T = TypeVar("T")


class NetworkOptions(NamedTuple):
    """The arguments of `cjko.read` that change what is made of the tables."""

    cost_per_km: float | None = None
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
    demand: Table | None
    lanes: LaneTable | None
    forecast: Floats | None
    current: Assignments | None


def read_network(table_set: TableSet, network_options: NetworkOptions) -> Instance | None:
    """None if the reading has noted a fault."""
    rates = Rates(network_options.cost_per_km, network_options.max_km, table_set.declared["lanes"].units_per_load)
    tables = dict[str, Table]()

    def attempt(name: str, names: Names, read: Callable[[Table], T]) -> T | None:
        if name in table_set.grids:
            with table_set.reading.faults.noted():
                table = table_set.table(name, names)
                result = read(table)
                tables[name] = table
                return result
        return None

    settle_absent(table_set, rates)
    in_lanes = _mentions(table_set, "sites", "lanes")
    in_demand = _mentions(table_set, "customers", "demand", "lanes")
    forecast = attempt("forecast", _nobody("customer"), read_forecast)
    stages = forecast.periods if forecast else ()
    sites = attempt(
        "sites", _nobody("site"), lambda table: read_sites(table, in_lanes, network_options.periods, stages)
    )
    site_names, periods = (sites.names, len(sites.periods)) if sites else (_nobody("site"), 1)

    customers = attempt("customers", _nobody("customer"), lambda table: read_customers(table, in_demand))
    listed = customers.names if customers else None
    known = KnownCustomers(listed, listed or _customers_in_lanes(table_set, site_names))
    history = attempt(
        "demand", known.likely, lambda table: read_demand(table, known, network_options.demand_every, periods)
    )
    customer_names = history.customers if history else known.likely

    both = Names("name", (*site_names.all_spellings, *customer_names.all_spellings), "")
    lanes = attempt("lanes", both, lambda table: read_lanes(table, site_names, customer_names, rates))
    current = attempt("current", both, lambda table: read_current(table, site_names, customer_names))
    if current is None:
        tables.pop("current", None)
    table_set.say_passed_over(tables)
    with table_set.reading.faults.noted():
        if history and "customers" not in table_set.grids:
            history = with_idle_customers(history, tables["demand"], lanes) if lanes else history
            customers = Customers(history.customers, np.zeros(len(history.customers)), None)
        if sites and customers:
            factors = factors_for(forecast, sites, customers.names) if forecast else None
            parts = _Parts(sites, customers, history, tables.get("demand"), lanes, factors, current)
            return _instance(table_set, parts, rates, network_options)
    return None


def _instance(table_set: TableSet, parts: _Parts, rates: Rates, options: NetworkOptions) -> Instance | None:
    """Without the demand or with a fault, it goes as far as it can, to find the faults of the lanes."""
    sites = parts.sites
    customers = parts.customers
    history = parts.history
    reading = table_set.reading
    check_size(len(sites.site), len(customers.names), len(sites.periods), len(history.values) if history else 1)
    if parts.lanes is None and ("lanes" not in table_set.absent or rates.cost_per_km is None):
        return None
    transport = transport_of(sites, customers, parts.lanes, rates, reading)
    if history is None or parts.demand is None:
        return None
    shares = _todays_shares(parts, transport.cost)
    if reading.faults:
        return None

    current = None
    if shares is not None:
        current, sites = by_option(shares, sites)
    existing = np.array(sites.status) == "existing"
    if current is not None:
        existing |= current.any(axis=1)
    length = scenario_length(parts.demand, history, options.scenario_length, options.demand_every)
    length_name = length.name if length and length.name in PER_YEAR else None
    timing = Timing(length, options.lifetime, options.interest or 0.0, is_summed=bool(options.demand_every))
    return Instance(
        **site_costs(sites, existing, timing)._asdict(),
        transport_cost=transport.cost[sites.site] + sites.arrays["handling_cost"][:, None, :],
        distances=None if transport.distances is None else transport.distances[sites.site],
        current=current,
        forecast=parts.forecast,
        shortage_penalty=customers.penalty,
        demand=for_one_scenario(history, parts.demand, length_name, options.demand_every).values,
        scenario_length=length_name,
        currency=one_currency(reading.currencies),
        coverage_per="period",
        sites=tuple(sites.names.names[j] for j in sites.site),
        sizes=sites.sizes,
        customers=customers.names.names,
        scenarios=history.scenarios,
        status=sites.status,
        site_coordinates=None if sites.coordinates is None else sites.coordinates[sites.site],
        customer_coordinates=customers.coordinates,
    )


def _todays_shares(parts: _Parts, cost: Floats) -> Floats | None:
    """Sites × customers, if anything says who serves whom today."""
    shipments = parts.history.shipments if parts.history else None
    if parts.current and shipments:
        raise InputError(
            f"{parts.current.table.source} and tables.demand.site both say who serves whom today. "
            "Leave that key out, or add tables.current.file=none"
        )
    if parts.current:
        return assigned_shares(parts.current, parts.sites.names, parts.customers.names)
    if shipments and parts.demand:
        return shipped_shares(shipments, parts.demand, parts.sites.names, cost[:, :, 0])
    return None


def _customers_in_lanes(table_set: TableSet, sites: Names) -> Names:
    if "lanes" in table_set.grids:
        with suppress(InputError):  # It is reported when the lanes are read in earnest.
            return customers_in(
                table_set.aside("lanes").table("lanes", sites), sites, _mentions(table_set, "lanes", "demand")
            )
    return _nobody("customer")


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
    for text in filter(None, lanes.customers.distinct()[0]):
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
    return history._replace(values=np.pad(history.values, [(0, 0), (0, len(idle))]), customers=customers)


def _sites_by_customer(lanes: LaneTable) -> dict[str, set[int]]:
    _, site = lanes.sites.distinct()
    texts, customer = lanes.customers.distinct()
    pairs = np.broadcast_arrays(site.reshape(lanes.sites.index.shape), customer.reshape(lanes.customers.index.shape))
    keys = [name_key(text) for text in texts]
    sites: dict[str, set[int]] = {key: set() for key in keys}
    for site_number, customer_number in zip(*(array.ravel().tolist() for array in pairs), strict=True):
        sites[keys[customer_number]].add(site_number)
    return sites
