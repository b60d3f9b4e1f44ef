"""An instance from the tables demand, sites, customers and lanes."""

from collections.abc import Iterator

import numpy as np

from cjko.errors import InputError, listing
from cjko.files.cells.grid import Grid, Reading
from cjko.files.names import Names
from cjko.files.tables.demand import read_demand
from cjko.files.tables.lanes import distances_km, great_circle_km, named_in_lanes, read_lanes
from cjko.files.tables.places import Customers, read_customers, read_sites
from cjko.model.instance import Floats, Instance, check_size


def read_tables(
    grids: dict[str, Grid],
    reading: Reading,
    *,
    cost_per_km: float | None,
    max_km: float | None,
    periods: int | None,
    demand_every: str | None,
) -> Instance:
    if "lanes" not in grids and cost_per_km is None:
        raise InputError('There is no table "lanes". Add one, or give cost_per_km to price lanes by distance.')
    sites = read_sites(grids["sites"], periods, reading)
    customers = read_customers(grids["customers"], reading) if "customers" in grids else None
    listed = customers.names if customers else None
    likely = listed or Names(
        "customer", filter(None, named_in_lanes(grids["lanes"], sites.names) if "lanes" in grids else ()), ""
    )
    history = read_demand(grids["demand"], listed, likely, demand_every, reading)
    customers = customers or Customers(history.customers, np.zeros(len(history.customers)), None)
    check_size(len(sites.names), len(customers.names), len(sites.periods), len(history.values))

    ends = (sites.names, sites.coordinates), (customers.names, customers.coordinates)
    if "lanes" in grids:
        cost = read_lanes(grids["lanes"], sites, customers.names, reading)
        if cost_per_km is not None:
            reading.warnings.append(f"cost_per_km is not used, since {grids['lanes'].source} gives the costs.")
    else:
        by_distance = (cost_per_km or 0.0) * distances_km("cost_per_km", *ends)
        cost = np.repeat(by_distance[:, :, None], len(sites.periods), axis=2)
    if max_km is not None:
        cost = np.where(distances_km("max_km", *ends)[:, :, None] > max_km, np.inf, cost)
    if "lanes" not in grids or max_km is not None:
        reading.warnings += _misplaced(*ends)

    return Instance(
        opening_cost=sites.arrays["opening_cost"],
        storage_cost=sites.arrays["storage_cost"],
        capacity=sites.arrays["capacity"],
        transport_cost=cost,
        shortage_penalty=customers.penalty,
        demand=history.values,
        coverage_per="period",
        sites=sites.names.names,
        customers=customers.names.names,
        scenarios=history.scenarios,
        status=sites.status,
        site_coordinates=sites.coordinates,
        customer_coordinates=customers.coordinates,
    )


def _misplaced(*ends: tuple[Names, Floats | None]) -> Iterator[str]:
    """Warnings of places at 0, 0, and of those that would be much nearer to the sites with lat and lon swapped."""
    centre = np.median(np.asarray(ends[0][1]), axis=0, keepdims=True)
    for names, places in ((names, np.asarray(coordinates)) for names, coordinates in ends):
        km, swapped = (great_circle_km(centre, each)[0] for each in (places, places[:, ::-1]))
        if len(far := np.flatnonzero((km > 1000) & (~places.any(axis=1) | (swapped < km / 5)))):
            listed = listing([f'"{names.names[n]}" ({km[n]:,.0f} km)' for n in far])
            yield f"{names.source}: far from the middle of the sites: {listed}. Check lat and lon."
