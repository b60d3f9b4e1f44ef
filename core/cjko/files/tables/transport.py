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
from cjko.files.tables.places import Sites, period_numbers
from cjko.files.tables.products import EVERY_PRODUCT, advice_on_products, product_positions, say_product
from cjko.files.tables.table import Table
from cjko.model.instance import Flags, Floats, Ints, check_size

EARTH_RADIUS_KM = 6371.0088
_FAR_KM = 1000


class Places(NamedTuple):
    """Names, with the latitude and longitude of each if their table has any."""

    names: Names
    coordinates: Floats | None


class Span(NamedTuple):
    """What a table of lanes runs over. The periods are those of the `sites`."""

    starts: Places
    ends: Places
    products: Names | None
    sites: Sites


class LaneTable(NamedTuple):
    """The lanes as their table has them. The grids broadcast against the arrays: in a matrix, they are its margins."""

    table: Table
    starts: Grid
    ends: Grid
    periods: Grid | None
    cells: Grid  # Those of the numbers.
    numbers: dict[str, Floats]  # By role. A cost or a distance is infinite where blank.


class Rates(NamedTuple):
    """The settings that need distances, to price the lanes or to bar the long ones, and the size of all loads."""

    cost_per_km: float | None
    max_km: float | None
    units_per_load: float | None = None
    key: str = "cost_per_km"  # The setting that gives the cost per km.


class Transport(NamedTuple):
    """The lanes between all sites and customers, or all suppliers and sites.

    Attributes:
        cost: Starts × ends × products × periods. Per unit, and infinite where a lane cannot be used. It has one
            product if all cost the same.
        distances: Starts × ends. In km, NaN where unknown, and None if all are.
    """

    cost: Floats
    distances: Floats | None


def transport_of(span: Span, lanes: LaneTable | None, rates: Rates, reading: Reading) -> Transport:
    given = _spread(lanes, span) if lanes else {}
    cost = given.get("cost")
    km = given.get("distance")
    if lanes:
        _check_rate(lanes, rates, reading)
    if km is None and (cost is None or rates.max_km is not None):
        km = distances_km(rates.key if cost is None else "max_km", span.starts, span.ends)
        km = np.repeat(km[:, :, None, None], len(span.sites.periods), axis=3)
        reading.warnings += misplaced(span.starts, span.ends)
    if cost is None:
        assert km is not None
        cost = np.multiply(rates.cost_per_km or 0.0, km, out=np.full(km.shape, np.inf), where=np.isfinite(km))
    if km is not None and rates.max_km is not None:
        cost = np.where(km > rates.max_km, np.inf, cost)

    # Loads are taken to be full.
    subject = f"The cost of each {'lane' if span.starts.names.noun == 'site' else 'inbound lane'} is for a load"
    if "units_per_load" in given:
        reading.notes.append(f"{subject}, and is divided by the lane's units_per_load.")
        cost = cost / np.where(np.isfinite(given["units_per_load"]), given["units_per_load"], 1.0)
    elif rates.units_per_load:
        reading.notes.append(f"{subject}, and is divided by {rates.units_per_load:g} units.")
        cost = cost / rates.units_per_load
    return Transport(cost, _distances(km, span.starts, span.ends))


def _distances(km: Floats | None, starts: Places, ends: Places) -> Floats | None:
    if km is not None:
        distances = km.min(axis=(2, 3))
    elif starts.coordinates is not None and ends.coordinates is not None:
        distances = great_circle_km(starts.coordinates, ends.coordinates)
    else:
        return None
    known = np.isfinite(distances)
    return np.where(known, distances, np.nan) if known.any() else None


def _check_rate(lanes: LaneTable, rates: Rates, reading: Reading) -> None:
    table = lanes.table
    if "cost" not in lanes.numbers and rates.cost_per_km is None:
        raise InputError(
            f"{table.source} gives distances. Give the cost of a unit per km too, such as {rates.key}=0.1."
        )
    if "cost" in lanes.numbers and rates.cost_per_km is not None:
        is_long = table.account.layout == "long"
        line = table.doubt("cost", [NONE]) if is_long else table.doubt("distance", [True])
        advice = "To price the lanes by a column of distances" if is_long else "If it holds distances"
        reading.warnings.append(f"{rates.key} is not used, since {table.source} gives the costs. {advice}, add {line}")


def _spread(lanes: LaneTable, span: Span) -> dict[str, Floats]:
    """Each of the lanes' numbers in the shape of `Transport.cost`, and infinite where there is no lane."""
    table = lanes.table
    starts = span.starts.names
    ends = span.ends.names
    products = span.products if table.products is not None else None
    shape = (len(starts), len(ends), len(products) if products else 1, len(span.sites.periods))
    check_size(shape[0], shape[1] * shape[2], shape[3], 1)
    start = _end_positions(table, lanes.starts, starts)
    end = _end_positions(table, lanes.ends, ends)
    period = np.zeros(1, np.int64) if lanes.periods is None else _period_positions(table, lanes.periods, span.sites)
    product = np.full(1, EVERY_PRODUCT)
    if products:
        product = product_positions(table, products).reshape(-1, *[1] * (start.ndim - 1))
    start, end, product, period = np.broadcast_arrays(start, end, product, period)
    _account_for_left_out(table, (start == LEFT_OUT) | (end == LEFT_OUT), f"with their {starts.noun} or {ends.noun}")
    known = (start >= 0) & (end >= 0)
    general = known & (product == EVERY_PRODUCT)
    own = known & (product >= 0)

    def describe(n: int) -> str:
        lane = f'the lane from "{starts.names[start.flat[n]]}" to "{ends.names[end.flat[n]]}"'
        return lane + say_product(products, product.flat[n])

    keys = (start * shape[1] + end) * shape[3] + period
    if products:
        keys = keys * (shape[2] + 1) + np.where(own, product, shape[2])
    advice = f"Keep one, or choose among the rows with tables.{table.declared.table}.where.{advice_on_products(table)}"
    refuse_repeats(np.where(general | own, keys, -1).ravel(), lanes.cells, describe, advice, table.reading)
    arrays = {}
    for role, numbers in lanes.numbers.items():
        array = np.full((*shape[:3], 1 if lanes.periods is None else shape[3]), np.inf)
        array[start[general], end[general], :, period[general]] = numbers[general][:, None]
        array[start[own], end[own], product[own], period[own]] = numbers[own]
        arrays[role] = np.broadcast_to(array, shape)
    return arrays


def _end_positions(table: Table, cells: Grid, names: Names) -> Ints:
    keys = f"tables.{table.declared.table}.where or .columns"
    advice = f" If not, list it in the table {names.noun}s, or leave it out with {keys}."
    return positions_in(names, cells, table.reading, advice)


def _period_positions(table: Table, cells: Grid, sites: Sites) -> Ints:
    stated = period_numbers(cells)
    for position in np.flatnonzero(~np.isin(stated, sites.periods))[:1]:
        raise InputError(
            f"{cells.place(position)}: period is {stated[position]}, but the sites have the periods "
            f"{listing(sites.periods)}. Add rows to {sites.names.source}, or give periods=. "
            f"If the column holds no periods of the plan, add {table.doubt('period', [NONE])}"
        )
    return np.searchsorted(sites.periods, stated).reshape(cells.index.shape)


def _account_for_left_out(table: Table, left_out: Flags, reason: str) -> None:
    by_row = left_out.reshape(len(left_out), -1)
    table.without_rows(np.asarray(by_row.all(axis=1)), reason)
    role = table.account.roles.get(VALUES)
    if role:
        gone = [header for header, is_gone in zip(role.headers, np.asarray(by_row.all(axis=0)), strict=True) if is_gone]
        table.account.columns_left_out |= dict.fromkeys(gone, reason)
        role.headers[:] = [header for header in role.headers if header not in gone]


def distances_km(purpose: str, starts: Places, ends: Places) -> Floats:
    """Great-circle distances from each start to each end."""
    raise_together(fault for places in (starts, ends) for fault in _lacking(purpose, places))
    return great_circle_km(np.asarray(starts.coordinates), np.asarray(ends.coordinates))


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


def misplaced(starts: Places, ends: Places) -> Iterator[str]:
    """Warnings of places at 0, 0, and of those that would be much nearer to the sites with lat and lon swapped."""
    sites = starts if starts.names.noun == "site" else ends
    centre = np.median(np.asarray(sites.coordinates), axis=0, keepdims=True)
    for names, coordinates in (starts, ends):
        places = np.asarray(coordinates)
        km, swapped = (great_circle_km(centre, each)[0] for each in (places, places[:, ::-1]))
        far = np.flatnonzero((km > _FAR_KM) & (~places.any(axis=1) | (swapped < km / 5)))
        if len(far):
            listed = listing([f'"{names.names[n]}" ({km[n]:,.0f} km)' for n in far])
            yield f"{names.source}: far from the middle of the sites: {listed}. Check lat and lon."
