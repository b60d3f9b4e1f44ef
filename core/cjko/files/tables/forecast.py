"""The table `forecast`: demand in each period as a multiple of the history, for all customers or for each."""

from typing import NamedTuple

import numpy as np

from cjko.errors import InputError, count, listing
from cjko.files.cells.grid import Grid
from cjko.files.names import Names
from cjko.files.tables.account import VALUES, Evidence
from cjko.files.tables.naming import positions_in, refuse_repeats
from cjko.files.tables.places import Sites, period_numbers
from cjko.files.tables.roles import absence_error, find_roles, refuse_near_misses, spare_columns
from cjko.files.tables.row_filters import rows_that_count
from cjko.files.tables.table import Table
from cjko.files.values import headers
from cjko.model.instance import Floats, Ints
from cjko.settings.checks import MOST_PERIODS

LIKELY_PERCENT = 20  # If no factor is below this, they are likely percentages or amounts.
LIKELY_RATE = 0.5  # If none is above this, they are likely rates of growth.


class Forecast(NamedTuple):
    """The factors of the table `forecast`, each with its period and its customer.

    `period` and `customers` broadcast against `factor`. In a matrix, they are its margins.
    """

    table: Table
    periods: list[int]  # As the table numbers them.
    period: Ints  # Positions among those.
    customers: Grid | None
    cells: Grid  # Those of the factors.
    factor: Floats


def read_forecast(table: Table) -> Forecast:
    """It is long, unless it is declared as a matrix: wide with the customers across, or tall with them down."""
    table = rows_that_count(table)
    table.account.layout = table.declared.layout or "long"
    stated, customers, columns = _long(table) if table.account.layout == "long" else _matrix(table)
    periods, period = np.unique(period_numbers(stated), return_inverse=True)
    if len(periods) > MOST_PERIODS:
        raise InputError(f"{table.source} has {len(periods):,} periods, and the limit is {MOST_PERIODS}.")
    factor = table.numbers("factor", columns)
    meaning = "and 1 means the same demand as in the history"
    if factor.min(initial=np.inf) >= LIKELY_PERCENT:
        table.reading.warnings.append(
            f"{table.source}: every factor is {LIKELY_PERCENT} or more, {meaning}. "
            "If they are percentages, add tables.forecast.scale.factor=0.01"
        )
    elif factor.max() <= LIKELY_RATE:
        table.reading.warnings.append(
            f"{table.source}: no factor is above {LIKELY_RATE}, {meaning}. For 5% more demand, give 1.05."
        )
    cells = table.body[:, columns]
    return Forecast(
        table, periods.tolist(), period.reshape(stated.index.shape), customers, cells, factor.reshape(cells.index.shape)
    )


def _long(table: Table) -> tuple[Grid, Grid | None, int]:
    """The cells of the periods and of the customers, and the column of the factors."""
    found = find_roles(table, headers.FORECAST, {})
    for role in ("period", "factor"):
        if role not in found:
            raise absence_error(table, role, spare_columns(table, found.values()))
    refuse_near_misses(table, found, ["customer"])
    customers = table.body[:, found["customer"]] if "customer" in found else None
    return table.body[:, found["period"]], customers, found["factor"]


def _matrix(table: Table) -> tuple[Grid, Grid, list[int]]:
    """Likewise. Unless it is declared, the first column names the rows, and all others hold factors."""
    role = "customer" if table.account.layout == "tall" else "period"
    declared = table.declared_for(role)
    first = declared[0] if declared else 0
    columns = table.resolve("columns", table.declared.columns) or [n for n in table.columns if n != first]
    if not columns:
        raise absence_error(table, "factor", [])
    table.take(role, [first], Evidence.DECLARED)
    table.take(VALUES, columns, Evidence.DECLARED)
    down = table.body[:, [first]]
    across = table.header[columns]
    if role == "customer":
        return (across, down, columns)
    return (down, across, columns)


def factors_for(forecast: Forecast, sites: Sites, customers: Names) -> Floats:
    """I×T. A row without a customer holds for all who have none of their own in that period."""
    table = forecast.table
    periods = forecast.periods
    counted_from_one = sites.periods == list(range(1, len(periods) + 1))
    if periods != sites.periods and not counted_from_one:
        raise InputError(
            f"{table.source} has the periods {listing(periods)}, and the sites have {listing(sites.periods)}. "
            "Give a factor for each period of the sites."
        )
    everyone = len(customers)
    customer: Ints = np.full(1, everyone)
    if forecast.customers is not None:
        named = ~forecast.customers.blank
        customer = np.full(named.shape, everyone)
        customer[named] = positions_in(customers, forecast.customers[named], table.reading)
    customer, period, factor = (
        each.ravel() for each in np.broadcast_arrays(customer, forecast.period, forecast.factor)
    )

    def describe(cell: int) -> str:
        whose = "" if customer[cell] == everyone else f' for "{customers.names[customer[cell]]}"'
        return f"period {periods[period[cell]]}{whose}"

    known = customer >= 0
    keys = np.where(known, customer * len(periods) + period, -1)
    refuse_repeats(keys, forecast.cells, describe, "Keep one.", table.reading)
    stated = np.full((everyone + 1, len(periods)), np.nan)
    stated[customer[known], period[known]] = factor[known]
    factors = np.where(np.isnan(stated[:-1]), stated[-1], stated[:-1])
    unstated = [f'"{customers.names[i]}"' for i in np.flatnonzero(np.isnan(factors).any(axis=1))]
    if unstated:
        table.reading.warnings.append(
            f"{table.source} lacks a factor for {count(len(unstated), 'customer')} ({listing(unstated)}) in some "
            "period, so it is taken as 1. A row with a blank customer gives one for all the rest."
        )
    return np.nan_to_num(factors, nan=1.0)
