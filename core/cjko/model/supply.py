"""Which sites and suppliers can handle each product, and how much of it."""

import numpy as np

from cjko.model.instance import Flags, Floats, Instance, product_count, product_numbers, stock_limit


def is_chain(instance: Instance) -> bool:
    """Whether the network has products or suppliers."""
    return bool(instance.products or instance.suppliers)


def product_limit(instance: Instance) -> Floats:
    """J×P×T. The most of each product that a site can hold, if it holds no other."""
    limit = np.repeat(stock_limit(instance)[:, None, :], product_count(instance), axis=1)
    if instance.product_capacity is None:
        return limit
    own = np.floor(instance.product_capacity) if instance.integer_stock else instance.product_capacity
    return np.minimum(limit, own[:, :, None])


def supplier_limit(instance: Instance) -> Floats:
    """K×P×T. The most of each product that a supplier can send, if it sends no other."""
    assert instance.supplier_capacity is not None
    limit = np.repeat(instance.supplier_capacity[:, None, :], product_count(instance), axis=1)
    if instance.supplier_product_capacity is None:
        return limit
    return np.minimum(limit, instance.supplier_product_capacity[:, :, None])


def inbound_lanes(instance: Instance) -> Flags:
    """K×J×P×T. Whether each supplier may send each product to each site."""
    assert instance.inbound_cost is not None
    may_open = np.array(instance.supplier_status) != "closed"
    makes = (supplier_limit(instance) > 0) & may_open[:, None, None]
    return np.asarray(np.isfinite(instance.inbound_cost) & makes[:, None])


def stocked_products(instance: Instance) -> Flags:
    """J×P×T. Whether each site may hold each product, and can get it."""
    stocked = np.ones((len(instance.sites), product_count(instance), instance.periods), dtype=bool)
    if instance.product_capacity is not None:
        stocked &= instance.product_capacity[:, :, None] > 0
    if instance.suppliers:
        stocked &= inbound_lanes(instance).any(axis=0)
    return stocked


def usable_lanes(instance: Instance) -> Flags:
    """J×I×T. The lanes that exist, from sites that can have the product."""
    lanes = np.isfinite(instance.transport_cost)
    if is_chain(instance):
        lanes &= stocked_products(instance)[:, product_numbers(instance)]
    return np.asarray(lanes)
