"""The cost of each lane: as the lanes give it, or a rate times their distance or that between the coordinates."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cjko.errors import InputError, listing, raise_together
from cjko.files.cells.grid import Grid, Reading
from cjko.files.names import Names
from cjko.files.tables.account import VALUES
from cjko.files.tables.declaration import NONE
from cjko.files.tables.naming import LEFT_OUT, positions_in, refuse_repeats
from cjko.files.tables.places import Customers, Sites, period_numbers
from cjko.files.tables.table import Table
from cjko.model.instance import Flags, Floats, Ints

_NO_SLIP = " If not, list it in the table {}, or leave it out with tables.lanes.where or .columns."

EARTH_RADIUS_KM = 6371.0088
_FAR_KM = 1000

Places = tuple[Names, Floats | None]  # With the latitude and longitude of each, if their table has any.


class LaneTable(NamedTuple):
    """The lanes as their table has them. The grids broadcast against the arrays: in a matrix, they are its margins."""

    table: Table
    sites: Grid
    customers: Grid
    periods: Grid | None
    cells: Grid  # Those of the numbers.
    numbers: dict[str, Floats]  # By role. A cost or a distance is infinite where blank.


class Rates(NamedTuple):
    """The settings that need distances, to price the lanes or to bar the long ones, and the size of all loads."""

    cost_per_km: float | None
    max_km: float | None
    units_per_load: float | None = None


class Transport(NamedTuple):
    """The lanes between all sites and customers.

    Attributes:
        cost: J×I×T. Per unit, and infinite where a lane cannot be used.
        distances: J×I. In km, NaN where unknown, and None if all are.
    """

    cost: Floats
    distances: Floats | None


def transport_of(
    sites: Sites, customers: Customers, lanes: LaneTable | None, rates: Rates, reading: Reading
) -> Transport:
    given = _spread(lanes, sites, customers.names) if lanes else {}
    cost = given.get("cost")
    km = given.get("distance")
    if lanes:
        _check_rate(lanes, rates, reading)
    if km is None and (cost is None or rates.max_km is not None):
        ends = (sites.names, sites.coordinates), (customers.names, customers.coordinates)
        km = distances_km("cost_per_km" if cost is None else "max_km", *ends)
        km = np.repeat(km[:, :, None], len(sites.periods), axis=2)
        reading.warnings += misplaced(*ends)
    if cost is None:
        assert km is not None
        cost = np.multiply(rates.cost_per_km or 0.0, km, out=np.full(km.shape, np.inf), where=np.isfinite(km))
    if km is not None and rates.max_km is not None:
        cost = np.where(km > rates.max_km, np.inf, cost)
    return Transport(_per_unit(cost, given.get("units_per_load"), rates, reading), _distances(km, sites, customers))


def _per_unit(cost: Floats, load_sizes: Floats | None, rates: Rates, reading: Reading) -> Floats:
    """Loads are taken to be full."""
    if load_sizes is not None:
        reading.notes.append("The cost of each lane is for a load, and is divided by the lane's units_per_load.")
        return cost / np.where(np.isfinite(load_sizes), load_sizes, 1.0)
    if rates.units_per_load:
        reading.notes.append(f"The cost of each lane is for a load, and is divided by {rates.units_per_load:g} units.")
        return cost / rates.units_per_load
    return cost


def _distances(km: Floats | None, sites: Sites, customers: Customers) -> Floats | None:
    if km is not None:
        distances = km.min(axis=2)
    elif sites.coordinates is not None and customers.coordinates is not None:
        distances = great_circle_km(sites.coordinates, customers.coordinates)
    else:
        return None
    known = np.isfinite(distances)
    return np.where(known, distances, np.nan) if known.any() else None


def _check_rate(lanes: LaneTable, rates: Rates, reading: Reading) -> None:
    table = lanes.table
    if "cost" not in lanes.numbers and rates.cost_per_km is None:
        raise InputError(
            f"{table.source} gives distances. Give the cost of a unit per km too, such as cost_per_km=0.1."
        )
    if "cost" in lanes.numbers and rates.cost_per_km is not None:
        is_long = table.account.layout == "long"
        line = table.doubt("cost", [NONE]) if is_long else table.doubt("distance", [True])
        advice = "To price the lanes by a column of distances" if is_long else "If it holds distances"
        reading.warnings.append(f"cost_per_km is not used, since {table.source} gives the costs. {advice}, add {line}")


def _spread(lanes: LaneTable, sites: Sites, customers: Names) -> dict[str, Floats]:
    """Each of the lanes' numbers as J×I×T, and infinite where there is no lane."""
    table = lanes.table
    shape = (len(sites.names), len(customers), len(sites.periods))
    site = positions_in(sites.names, lanes.sites, table.reading, _NO_SLIP.format("sites"))
    customer = positions_in(customers, lanes.customers, table.reading, _NO_SLIP.format("customers"))
    period = np.zeros(1, np.int64) if lanes.periods is None else _period_positions(table, lanes.periods, sites)
    site, customer, period = np.broadcast_arrays(site, customer, period)
    _account_for_left_out(table, (site == LEFT_OUT) | (customer == LEFT_OUT))
    known = (site >= 0) & (customer >= 0)

    def describe(n: int) -> str:
        return f'the lane from "{sites.names.names[site.flat[n]]}" to "{customers.names[customer.flat[n]]}"'

    keys = np.where(known, (site * shape[1] + customer) * shape[2] + period, -1).ravel()
    refuse_repeats(
        keys, lanes.cells, describe, "Keep one, or choose among the rows with tables.lanes.where.", table.reading
    )
    arrays = {}
    for role, numbers in lanes.numbers.items():
        array = np.full((*shape[:2], 1 if lanes.periods is None else shape[2]), np.inf)
        array[site[known], customer[known], period[known]] = numbers[known]
        arrays[role] = np.broadcast_to(array, shape)
    return arrays


def _period_positions(table: Table, cells: Grid, sites: Sites) -> Ints:
    stated = period_numbers(cells)
    for position in np.flatnonzero(~np.isin(stated, sites.periods))[:1]:
        raise InputError(
            f"{cells.place(position)}: period is {stated[position]}, but the sites have the periods "
            f"{listing(sites.periods)}. Add rows to {sites.names.source}, or give periods=. "
            f"If the column holds no periods of the plan, add {table.doubt('period', [NONE])}"
        )
    return np.searchsorted(sites.periods, stated).reshape(cells.index.shape)


def _account_for_left_out(table: Table, left_out: Flags) -> None:
    reason = "with their site or customer"
    by_row = left_out.reshape(len(left_out), -1)
    table.without_rows(np.asarray(by_row.all(axis=1)), reason)
    role = table.account.roles.get(VALUES)
    if role:
        gone = [header for header, is_gone in zip(role.headers, np.asarray(by_row.all(axis=0)), strict=True) if is_gone]
        table.account.columns_left_out |= dict.fromkeys(gone, "with their site or customer")
        role.headers[:] = [header for header in role.headers if header not in gone]


def distances_km(purpose: str, sites: Places, customers: Places) -> Floats:
    """Great-circle distances from each site to each customer."""
    raise_together(fault for places in (sites, customers) for fault in _lacking(purpose, places))
    return great_circle_km(np.asarray(sites[1]), np.asarray(customers[1]))


def _lacking(purpose: str, places: Places) -> Iterator[str]:
    names, coordinates = places
    if coordinates is None:
        yield f"{purpose} needs the columns lat and lon for the {names.noun}s, or lanes with a column distance."
    elif unknown := [f'"{names.names[n]}"' for n in np.flatnonzero(np.isnan(coordinates).any(axis=1))]:
        yield f"{purpose} needs lat and lon, and {names.source} has none for {listing(unknown)}."


def great_circle_km(origins: Floats, destinations: Floats) -> Floats:
    """From each origin to each destination. Both hold rows of latitude and longitude."""
    lat, lon = np.radians(origins).T[:, :, None]
    to_lat, to_lon = np.radians(destinations).T[:, None, :]
    haversine = np.sin((to_lat - lat) / 2) ** 2 + np.cos(lat) * np.cos(to_lat) * np.sin((to_lon - lon) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))


def misplaced(sites: Places, customers: Places) -> Iterator[str]:
    """Warnings of places at 0, 0, and of those that would be much nearer to the sites with lat and lon swapped."""
    centre = np.median(np.asarray(sites[1]), axis=0, keepdims=True)
    for names, coordinates in (sites, customers):
        places = np.asarray(coordinates)
        km, swapped = (great_circle_km(centre, each)[0] for each in (places, places[:, ::-1]))
        far = np.flatnonzero((km > _FAR_KM) & (~places.any(axis=1) | (swapped < km / 5)))
        if len(far):
            listed = listing([f'"{names.names[n]}" ({km[n]:,.0f} km)' for n in far])
            yield f"{names.source}: far from the middle of the sites: {listed}. Check lat and lon."
