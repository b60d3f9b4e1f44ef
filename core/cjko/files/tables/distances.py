"""Distances between sites and customers, from their coordinates."""

from collections.abc import Iterator

import numpy as np

from cjko.errors import listing, raise_together
from cjko.files.names import Names
from cjko.model.instance import Floats

EARTH_RADIUS_KM = 6371.0088
_FAR_KM = 1000

Places = tuple[Names, Floats | None]  # With the latitude and longitude of each, if their table has any.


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
