"""plan.geojson: a plan's sites, customers and lanes for a GIS, as RFC 7946 has them."""

import json
from typing import Any

import numpy as np

from cjko.model.instance import Floats, Instance
from cjko.model.plan import Plan
from cjko.model.usage import mean_units, site_uses

Position = list[float] | None


def plan_geojson(instance: Instance, plan: Plan) -> bytes:
    """One feature to a line. One whose place is not known has no geometry."""
    sites = positions(instance.site_coordinates, len(instance.sites))
    customers = positions(instance.customer_coordinates, len(instance.customers))
    uses = {use.row: use for use in site_uses(instance, plan)}
    features = []
    for row, place in enumerate(sites):
        facts = {"name": instance.sites[row], **_size(instance, row), "open": row in uses}
        facts |= {"opens": int(plan.opens[row]) or None, "stock": plan.stock[row, -1]}
        if use := uses.get(row):
            facts |= {"mean_load": use.mean_load, "peak_load": use.peak_load, "ran_short": use.short}
        features.append(_feature("site", _point(place), facts))
    for name, place, mean in zip(instance.customers, customers, instance.demand.mean(axis=0), strict=True):
        features.append(_feature("customer", _point(place), {"name": name, "mean_demand": mean}))
    units = mean_units(instance, plan)
    for j, i, t in np.argwhere(plan.shares).tolist():
        facts = {"site": instance.sites[j], **_size(instance, j), "customer": instance.customers[i], "period": t + 1}
        facts |= {"share": plan.shares[j, i, t], "mean_units": units[j, i, t]}
        features.append(_feature("lane", _line(sites[j], customers[i]), facts))
    lines = ",\n".join(json.dumps(feature, ensure_ascii=False) for feature in features)
    return f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n'.encode(errors="backslashreplace")


def positions(coordinates: Floats | None, places: int) -> list[Position]:
    """Longitude from -180 to 180 and then latitude, or None where they are not known."""
    if coordinates is None:
        return [None] * places
    found: list[Position] = []
    for latitude, longitude in coordinates.tolist():
        wrapped = longitude if abs(longitude) <= 180 else (longitude + 180) % 360 - 180
        found.append(None if np.isnan([latitude, longitude]).any() else [wrapped, latitude])
    return found


def _size(instance: Instance, row: int) -> dict[str, Any]:
    return {"size": instance.sizes[row]} if instance.sizes else {}


def _feature(kind: str, geometry: dict[str, Any] | None, facts: dict[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **facts}}


def _point(place: Position) -> dict[str, Any] | None:
    if place is None:
        return None
    return {"type": "Point", "coordinates": place}


def _line(start: Position, end: Position) -> dict[str, Any] | None:
    """A lane across the 180th meridian is cut there, or it would be drawn around the world."""
    if start is None or end is None:
        return None
    east = end[0] - start[0]
    if not 180 < abs(east) < 360:
        return {"type": "LineString", "coordinates": [start, end]}
    edge = -180.0 if east > 0 else 180.0
    latitude = start[1] + (end[1] - start[1]) * abs(edge - start[0]) / (360 - abs(east))
    return {"type": "MultiLineString", "coordinates": [[start, [edge, latitude]], [[-edge, latitude], end]]}
