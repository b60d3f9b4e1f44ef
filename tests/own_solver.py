"""A solver as a user would write one, with nothing but cjko's public names."""

import numpy as np

import cjko


def spread(instance, *, radius, seed, time_limit, margin=0.0):
    """Open every site that may open, share each customer out by capacity, and stock for the worst that can come."""
    _, _, periods = instance.transport_cost.shape
    opens = np.array([status != "closed" for status in instance.status])
    room = instance.capacity.min(axis=1) * opens
    weights = np.isfinite(instance.transport_cost) * room[:, None, None]
    totals = weights.sum(axis=0 if instance.coverage_per == "period" else (0, 2), keepdims=True)
    if not totals.all():
        return None
    shares = instance.coverage * weights / totals
    loads = np.einsum("jit,ni->njt", shares, instance.demand).max(axis=0)
    reach = radius / np.sqrt(1 - instance.reliability) if radius else 0.0
    needed = (1 + margin) * (loads + reach * np.linalg.norm(shares, axis=1)).max(axis=1)
    stock = np.ceil(needed - 1e-9)
    if (stock > room).any():
        return None
    return cjko.Plan(opens, np.tile(stock[:, None], periods), shares)
