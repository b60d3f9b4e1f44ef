"""An instance from the tables sites, customers, demand, lanes and forecast.

A fault in one table does not stop the others from being read, so that the user learns of all at once.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple, TypeVar

import numpy as np

from cjko.errors import InputError
from cjko.files.names import Names
from cjko.files.tables.absent import settle_absent
from cjko.files.tables.demand import read_demand
from cjko.files.tables.forecast import factors_for, read_forecast
from cjko.files.tables.history import History, KnownCustomers
from cjko.files.tables.idle import with_idle_customers
from cjko.files.tables.lanes import customers_in, read_lanes
from cjko.files.tables.naming import Mentions
from cjko.files.tables.places import Customers, Sites, read_customers, read_sites
from cjko.files.tables.survey import Survey
from cjko.files.tables.table import Table
from cjko.files.tables.transport import Lanes, Rates, transport_cost
from cjko.model.instance import Floats, Instance, check_size

T = TypeVar("T")


class Shaping(NamedTuple):
    """The arguments of `cjko.read` that change what is made of the tables."""

    cost_per_km: float | None = None
    max_km: float | None = None
    periods: int | None = None
    demand_every: str | None = None


def read_network(survey: Survey, shaping: Shaping) -> Instance | None:
    """None if the survey's reading has noted a fault."""
    rates = Rates(shaping.cost_per_km, shaping.max_km)
    tables = dict[str, Table]()

    def attempt(name: str, names: Names, read: Callable[[Table], T]) -> T | None:
        if name in survey.grids:
            with survey.reading.faults.noted():
                table = survey.table(name, names)
                result = read(table)
                tables[name] = table
                return result
        return None

    settle_absent(survey, rates)
    in_lanes = _mentions(survey, "sites", "lanes")
    in_demand = _mentions(survey, "customers", "demand", "lanes")
    forecast = attempt("forecast", _nobody("customer"), read_forecast)
    stages = forecast.periods if forecast else ()
    sites = attempt("sites", _nobody("site"), lambda table: read_sites(table, in_lanes, shaping.periods, stages))
    site_names, periods = (sites.names, len(sites.periods)) if sites else (_nobody("site"), 1)

    customers = attempt("customers", _nobody("customer"), lambda table: read_customers(table, in_demand))
    listed = customers.names if customers else None
    known = KnownCustomers(listed, listed or _customers_in_lanes(survey, site_names))
    history = attempt("demand", known.likely, lambda table: read_demand(table, known, shaping.demand_every, periods))
    customer_names = history.customers if history else known.likely

    both = Names("name", (*site_names.all_spellings, *customer_names.all_spellings), "")
    lanes = attempt("lanes", both, lambda table: read_lanes(table, site_names, customer_names, rates))
    survey.say_passed_over(tables)
    with survey.reading.faults.noted():
        if history and "customers" not in survey.grids:
            history = with_idle_customers(history, tables["demand"], lanes) if lanes else history
            customers = Customers(history.customers, np.zeros(len(history.customers)), None)
        if sites and customers:
            factors = factors_for(forecast, sites, customers.names) if forecast else None
            return _instance(survey, sites, customers, history, lanes, rates, factors)
    return None


def _instance(
    survey: Survey,
    sites: Sites,
    customers: Customers,
    history: History | None,
    lanes: Lanes | None,
    rates: Rates,
    forecast: Floats | None,
) -> Instance | None:
    """Without the demand or with a fault, it goes as far as it can, to find the faults of the lanes."""
    check_size(len(sites.site), len(customers.names), len(sites.periods), len(history.values) if history else 1)
    if lanes is None and ("lanes" not in survey.absent or rates.cost_per_km is None):
        return None
    cost = transport_cost(sites, customers, lanes, rates, survey.reading)
    if history is None or survey.reading.faults:
        return None
    arrays = dict(sites.arrays)
    handling_cost = arrays.pop("handling_cost")
    return Instance(
        **arrays,
        transport_cost=cost[sites.site] + handling_cost[:, None, :],
        forecast=forecast,
        shortage_penalty=customers.penalty,
        demand=history.values,
        coverage_per="period",
        sites=tuple(sites.names.names[j] for j in sites.site),
        sizes=sites.sizes,
        customers=customers.names.names,
        scenarios=history.scenarios,
        status=sites.status,
        site_coordinates=None if sites.coordinates is None else sites.coordinates[sites.site],
        customer_coordinates=customers.coordinates,
    )


def _customers_in_lanes(survey: Survey, sites: Names) -> Names:
    if "lanes" in survey.grids:
        with suppress(InputError):  # It is reported when the lanes are read in earnest.
            return customers_in(survey.aside("lanes").table("lanes", sites), sites)
    return _nobody("customer")


def _mentions(survey: Survey, table: str, *users: str) -> Mentions:
    """Those of the first of the `users` that has a file of its own. A file is no evidence for itself."""
    grids = [survey.grids[user] for user in users if user in survey.grids]
    return Mentions(next((grid for grid in grids if grid is not survey.grids.get(table)), None))


def _nobody(noun: str) -> Names:
    return Names(noun, (), "")
