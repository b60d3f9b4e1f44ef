"""The tables `suppliers`, `inbound` and `supplier_products`, as the fields of an instance."""

from collections.abc import Container
from typing import Any, NamedTuple

import numpy as np

from cjko.errors import InputError, listing
from cjko.files.cells.grid import Reading
from cjko.files.names import Names
from cjko.files.tables.demand_columns import DemandColumns
from cjko.files.tables.places import Sites, read_sites
from cjko.files.tables.product_limits import ProductLimits, limits_per_scenario
from cjko.files.tables.site_costs import Timing, site_costs
from cjko.files.tables.table import Table
from cjko.files.tables.transport import LaneTable, Places, Rates, Span, transport_of
from cjko.model.instance import LARGEST_NUMBER, Floats


class Upstream(NamedTuple):
    """The suppliers, their lanes if a table has them, and their limits by product."""

    suppliers: Sites
    lanes: LaneTable | None
    limits: ProductLimits | None


def read_suppliers(table: Table, mentioned: Container[str], sites: Sites | None) -> Sites:
    """`mentioned` holds the names that the inbound lanes use. Suppliers without periods get those of the sites."""
    suppliers = read_sites(table, mentioned, None, sites.periods if sites else ())
    if sites is None or sites.periods in (suppliers.periods, list(range(1, len(suppliers.periods) + 1))):
        return suppliers
    raise InputError(
        f"{table.source} has the periods {listing(suppliers.periods)}, and the sites have {listing(sites.periods)}. "
        f"Give both the same. To repeat sites that have one period, give periods={len(suppliers.periods)}."
    )


def inbound_costs(upstream: Upstream, sites: Sites, products: Names | None, rates: Rates, reading: Reading) -> Floats:
    """Suppliers × options of the sites × products × periods, with each supplier's own cost for a unit."""
    suppliers = upstream.suppliers
    span = Span(Places(suppliers.names, suppliers.coordinates), Places(sites.names, sites.coordinates), products, sites)
    lanes = transport_of(span, upstream.lanes, rates, reading).cost
    return np.asarray(lanes[:, sites.site] + suppliers.arrays["unit_cost"][:, None, None, :])


def supplier_fields(upstream: Upstream, cost: Floats, columns: DemandColumns, timing: Timing) -> dict[str, Any]:
    """`cost` is that of `inbound_costs`."""
    suppliers = upstream.suppliers
    order = columns.product_order
    costs = site_costs(suppliers, np.array(suppliers.status) == "existing", timing)
    fields = {
        "suppliers": suppliers.names.names,
        "inbound_cost": np.broadcast_to(cost, (*cost.shape[:2], len(order), cost.shape[3]))[:, :, order],
        "supplier_opening_cost": costs.opening_cost,
        "supplier_closing_cost": costs.closing_cost,
        "supplier_capacity": np.where(costs.capacity < LARGEST_NUMBER, costs.capacity, np.inf),
        "supplier_status": suppliers.status,
        "supplier_coordinates": suppliers.coordinates,
    }
    if upstream.limits:
        fields["supplier_product_capacity"] = limits_per_scenario(upstream.limits, suppliers, timing)[:, order]
    return fields
