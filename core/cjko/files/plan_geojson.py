"""plan.geojson: a plan's sites, customers, suppliers and lanes for a GIS, as RFC 7946 has them."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from cjko.model.deliveries import deliveries, supplier_openings, supplier_uses
from cjko.model.instance import Floats, Instance, product_names
from cjko.model.plan import Plan, stock_by_product
from cjko.model.usage import columns_by_customer, mean_units, site_uses

Position = list[float] | None
Feature = dict[str, Any]


def plan_geojson(instance: Instance, plan: Plan) -> bytes:
    """One feature to a line. One whose place is not known has no geometry."""
    sites = positions(instance.site_coordinates, len(instance.sites))
    customers = positions(instance.customer_coordinates, len(instance.customers))
    features = [
        *_sites(instance, plan, sites),
        *_customers(instance, customers),
        *_lanes(instance, plan, sites, customers),
        *_suppliers_and_their_lanes(instance, plan, sites),
    ]
    lines = ",\n".join(json.dumps(feature, ensure_ascii=False) for feature in features)
    return f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n'.encode(errors="backslashreplace")


def _sites(instance: Instance, plan: Plan, places: list[Position]) -> Iterator[Feature]:
    uses = {use.row: use for use in site_uses(instance, plan)}
    stock = stock_by_product(instance, plan)[:, :, -1]
    for row, place in enumerate(places):
        facts = {"name": instance.sites[row], **_size(instance, row), "open": row in uses}
        facts |= {"opens": int(plan.opens[row]) or None, "stock": plan.stock[row, -1]}
        if instance.products:
            facts["product_stock"] = dict(zip(product_names(instance), stock[row], strict=True))
        if use := uses.get(row):
            facts |= {"mean_load": use.mean_load, "peak_load": use.peak_load, "ran_short": use.short}
        yield _feature("site", _point(place), facts)


def _customers(instance: Instance, places: list[Position]) -> Iterator[Feature]:
    means = instance.demand.mean(axis=0)
    for name, columns in columns_by_customer(instance).items():
        facts = {"name": name, "mean_demand": means[columns].sum()}
        if instance.products:
            facts["product_demand"] = {instance.products[column]: means[column] for column in columns}
        yield _feature("customer", _point(places[columns[0]]), facts)


def _lanes(instance: Instance, plan: Plan, sites: list[Position], customers: list[Position]) -> Iterator[Feature]:
    units = mean_units(instance, plan)
    for j, i, t in np.argwhere(plan.shares).tolist():
        facts = {"site": instance.sites[j], **_size(instance, j), "customer": instance.customers[i]}
        if instance.products:
            facts["product"] = instance.products[i]
        facts |= {"period": t + 1, "share": plan.shares[j, i, t], "mean_units": units[j, i, t]}
        yield _feature("lane", _line(sites[j], customers[i]), facts)


def _suppliers_and_their_lanes(instance: Instance, plan: Plan, sites: list[Position]) -> Iterator[Feature]:
    places = positions(instance.supplier_coordinates, len(instance.suppliers))
    uses = {use.supplier: use for use in supplier_uses(instance, plan)}
    for supplier, opens in enumerate(supplier_openings(instance, plan).tolist()):
        facts = {"name": instance.suppliers[supplier], "open": bool(opens), "opens": opens or None}
        if use := uses.get(supplier):
            facts |= {"mean_load": use.mean_load, "peak_load": use.peak_load, "ran_short": use.short}
        yield _feature("supplier", _point(places[supplier]), facts)
    products = product_names(instance)
    for sent in deliveries(instance, plan):
        facts = {"supplier": instance.suppliers[sent.supplier], "site": instance.sites[sent.row]}
        facts |= _size(instance, sent.row)
        if products:
            facts["product"] = products[sent.product]
        facts |= {"period": sent.period + 1, "share": sent.share, "mean_units": sent.units}
        yield _feature("inbound", _line(places[sent.supplier], sites[sent.row]), facts)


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


def _feature(kind: str, geometry: dict[str, Any] | None, facts: dict[str, Any]) -> Feature:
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
