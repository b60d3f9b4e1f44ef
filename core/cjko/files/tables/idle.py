"""Customers that the lanes name and the demand does not: they had no orders, unless a name is misspelt."""

import numpy as np

from cjko.errors import listing
from cjko.files.names import Names, name_key, near_twins, tidy
from cjko.files.tables.history import History, report_absent
from cjko.files.tables.table import Table
from cjko.files.tables.transport import Lanes


def with_idle_customers(history: History, demand: Table, lanes: Lanes) -> History:
    """A name that looks like a slip is not added, and so is refused as unknown when the lanes are matched."""
    named: dict[str, str] = {}
    for text in filter(None, lanes.customers.distinct()[0]):
        named.setdefault(name_key(text), tidy(text))
    idle = [name for name in named.values() if name not in history.customers]
    # A customer with orders and no lanes may be the idle one, under another name.
    is_matched = all(name_key(name) in named for name in history.customers.names)
    if not idle or not history.customers or not is_matched:
        return history
    # A slip in one row leaves a name with one lane. One that has all the lanes of its twin is a customer too.
    twins = near_twins(idle, history.customers.names)
    sites = _sites_by_customer(lanes)
    idle = [name for name in idle if name not in twins or sites[name_key(name)] >= sites[name_key(twins[name])]]
    if idle:
        report_absent(demand, idle, lanes.table.source)
    usual = max(len(sites[name_key(name)]) for name in history.customers.names)
    lone = [f'"{name}"' for name in idle if len(sites[name_key(name)]) == 1 < usual]
    if lone:
        lanes.table.reading.warnings.append(
            f"{lanes.table.source}: {listing(lone)} has one lane and no orders. Check that it is no other customer."
        )
    customers = Names("customer", (*history.customers.names, *idle), history.customers.source)
    return History(np.pad(history.values, [(0, 0), (0, len(idle))]), history.scenarios, customers)


def _sites_by_customer(lanes: Lanes) -> dict[str, set[int]]:
    _, site = lanes.sites.distinct()
    texts, customer = lanes.customers.distinct()
    pairs = np.broadcast_arrays(site.reshape(lanes.sites.index.shape), customer.reshape(lanes.customers.index.shape))
    keys = [name_key(text) for text in texts]
    sites: dict[str, set[int]] = {key: set() for key in keys}
    for site_number, customer_number in zip(*(array.ravel().tolist() for array in pairs), strict=True):
        sites[keys[customer_number]].add(site_number)
    return sites
