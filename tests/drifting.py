"""Made-up networks with dated demand that grows, shifts or stays level."""

from datetime import date, timedelta

import numpy as np

import cjko
from cjko.files.tables.transport import great_circle_km
from cjko.model.instance import allowance
from cjko.model.plan import used_slots
from cjko.model.worst_reliability import least_lift, slot_distances


def dated(weeks=208, level=lambda years: 1.0, customers=6, sites=3, **changes):
    """Around the Adriatic. `level` gives the multiple of the usual demand, by the years since the start."""
    rng, years = np.random.default_rng(3), np.arange(weeks) * 7 / 365.25
    towns, depots = (rng.uniform([43.5, 10], [47, 17], (number, 2)) for number in (customers, sites))
    season = (1 + 0.15 * np.sin(2 * np.pi * years)) * level(years)
    fields = {
        "name": "net",
        "opening_cost": np.full((sites, 1), 30.0 * customers / sites),
        "storage_cost": np.ones((sites, 1)),
        "capacity": np.full((sites, 1), 900.0 * customers / sites),
        "transport_cost": great_circle_km(depots, towns) / 200,
        "shortage_penalty": np.zeros(customers),
        "demand": (100 * season[:, None] * rng.lognormal(0, 0.1, (weeks, customers))).round(1),
        "coverage_per": "period",
        "sites": [f"Depot {number + 1}" for number in range(sites)],
        "customers": [f"Town {number + 1}" for number in range(customers)],
        "scenarios": [str(date(2021, 1, 4) + timedelta(weeks=week)) for week in range(weeks)],
        "site_coordinates": depots,
        "customer_coordinates": towns,
    }
    return cjko.Instance(**fields | changes)


def growing(years):
    return 1.1**years


def nearest_site(instance, *, radius, seed, time_limit):
    """A solver that takes no time: each customer goes to its nearest site, with the least stock that is certified."""
    shares = (instance.transport_cost == instance.transport_cost.min(axis=0)).astype(float)
    opens, stock = shares.any(axis=(1, 2)).astype(int), np.zeros(instance.capacity.shape)
    slots = used_slots(instance, cjko.Plan(opens, stock, shares))
    slots = slots._replace(stock=np.quantile(instance.demand @ slots.shares.T, 0.9, axis=0))
    lift = least_lift(slot_distances(slots, instance.demand).min(axis=1), allowance(instance), radius)
    stock[slots.site, slots.period] = np.ceil(slots.stock + lift * np.linalg.norm(slots.shares, axis=1))
    return cjko.Plan(opens, np.maximum.accumulate(stock, axis=1), shares)
