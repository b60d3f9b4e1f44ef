"""The table `forecast`: demand in each period as a multiple of the history, for all customers or for each."""

from typing import NamedTuple

import numpy as np

from cjko.errors import InputError, count, listing
from cjko.files.cells.grid import Grid
from cjko.files.names import Names
from cjko.files.tables.naming import positions_in, refuse_repeats
from cjko.files.tables.places import Sites, period_numbers
from cjko.files.tables.roles import Found, absence_error, find_roles, refuse_near_misses, spare_columns
from cjko.files.tables.table import Table
from cjko.files.tables.where import rows_that_count
from cjko.files.values import headers
from cjko.model.instance import Floats, Ints
from cjko.rules import MOST_PERIODS

LIKELY_PERCENT = 20  # If no factor is below this, they are likely percentages or amounts.
_HEADER_ROWS, _HEADER_COLUMNS = 12, 60


class Forecast(NamedTuple):
    table: Table
    found: Found
    periods: list[int]  # As the table numbers them.
    period: Ints  # For each row, its position among those.
    factor: Floats


def looks_like_forecast(grid: Grid) -> bool:
    """Planners keep many things in a file of that name. Only one with a column of factors is taken unasked."""
    keys = {headers.header_key(text) for text in grid[:_HEADER_ROWS, :_HEADER_COLUMNS].distinct()[0]}
    return bool(keys.intersection(headers.FORECAST["factor"]))


def read_forecast(table: Table) -> Forecast:
    table = rows_that_count(table)
    found = find_roles(table, headers.FORECAST, {})
    for role in ("period", "factor"):
        if role not in found:
            raise absence_error(table, role, spare_columns(table, found.values()))
    refuse_near_misses(table, found, ["customer"])
    periods, period = np.unique(period_numbers(table.body[:, found["period"]]), return_inverse=True)
    if len(periods) > MOST_PERIODS:
        raise InputError(f"{table.source} has {len(periods):,} periods, and the limit is {MOST_PERIODS}.")
    factor = table.numbers("factor", found["factor"], none=1.0, may_be_blank=False)
    if factor.min(initial=np.inf) >= LIKELY_PERCENT:
        table.reading.warnings.append(
            f"{table.source}: every factor is {LIKELY_PERCENT} or more, and 1 means the same demand as in the history. "
            "If they are percentages, add tables.forecast.scale.factor=0.01"
        )
    return Forecast(table, found, periods.tolist(), period, factor)


def factors_for(forecast: Forecast, sites: Sites, customers: Names) -> Floats:
    """I×T. A row without a customer holds for all who have none of their own in that period."""
    table, periods = forecast.table, forecast.periods
    counted_from_one = sites.periods == list(range(1, len(periods) + 1))
    if periods != sites.periods and not counted_from_one:
        raise InputError(
            f"{table.source} has the periods {listing(periods)}, and the sites have {listing(sites.periods)}. "
            "Give a factor for each period of the sites."
        )
    everyone = len(customers)
    customer = np.full(len(forecast.period), everyone)
    if "customer" in forecast.found:
        cells = table.body[:, forecast.found["customer"]]
        customer[~cells.blank] = positions_in(customers, cells[~cells.blank], table.reading)

    def describe(row: int) -> str:
        whose = "" if customer[row] == everyone else f' for "{customers.names[customer[row]]}"'
        return f"period {periods[forecast.period[row]]}{whose}"

    known = customer >= 0
    keys, advice = np.where(known, customer * len(periods) + forecast.period, -1), "Keep one."
    refuse_repeats(keys, table.body[:, forecast.found["period"]], describe, advice, table.reading)
    stated = np.full((everyone + 1, len(periods)), np.nan)
    stated[customer[known], forecast.period[known]] = forecast.factor[known]
    factors = np.where(np.isnan(stated[:-1]), stated[-1], stated[:-1])
    unstated = [f'"{customers.names[i]}"' for i in np.flatnonzero(np.isnan(factors).any(axis=1))]
    if unstated:
        table.reading.warnings.append(
            f"{table.source} lacks a factor for {count(len(unstated), 'customer')} ({listing(unstated)}) in some "
            "period, so it is taken as 1. A row with a blank customer gives one for all the rest."
        )
    return np.nan_to_num(factors, nan=1.0)
