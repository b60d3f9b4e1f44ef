"""Made-up regional networks: clustered towns of very different sizes, with two years or so of seasonal demand."""

from dataclasses import replace

import numpy as np

import cjko

SIDE = 10.0  # Of the square that the regions lie in.
KM = 100  # To a unit of that side.
REGIONS = 8
WEEKS_A_YEAR = 52


def regional(customers: int, sites: int, weeks: int, room: float, seed: int) -> cjko.Instance:
    """`room` is the capacity of all sites together, as a multiple of the mean demand."""
    rng = np.random.default_rng(seed)
    centres = rng.uniform(0, SIDE, (REGIONS, 2))
    region = rng.integers(REGIONS, size=customers)
    towns = centres[region] + rng.normal(0, 0.09 * SIDE, (customers, 2))
    places = towns[rng.integers(customers, size=sites)] + rng.normal(0, 0.02 * SIDE, (sites, 2))

    mean = rng.lognormal(4.0, 1.0, customers)
    season = 1 + 0.2 * np.sin(2 * np.pi * np.arange(weeks) / WEEKS_A_YEAR)
    swings = rng.lognormal(0, 0.1, (weeks, REGIONS))[:, region] * rng.lognormal(0, 0.2, (weeks, customers))
    capacity = np.round(rng.uniform(0.5, 1.5, (sites, 1)) * room * mean.sum() / sites)
    distances = np.linalg.norm(places[:, None] - towns, axis=2)
    return cjko.Instance(
        name=f"regional_{customers}x{sites}_{seed}",
        opening_cost=np.round(0.48 * capacity * rng.uniform(0.7, 1.3, (sites, 1))),
        storage_cost=rng.uniform(0.72, 1.08, (sites, 1)),
        capacity=capacity,
        transport_cost=0.5 + distances,
        distances=KM * distances,
        shortage_penalty=np.zeros(customers),
        demand=np.round(mean * season[:, None] * swings, 1),
    )


def built_out(network: cjko.Instance, periods: int, growth: float = 0.08, discount: float = 0.05) -> cjko.Instance:
    """The network over several periods. Demand grows, and a site pays for each period from its opening on."""
    worth = (1 + discount) ** -np.arange(periods)
    from_then_on = np.cumsum(worth[::-1])[::-1]
    return replace(
        network,
        opening_cost=network.opening_cost * from_then_on,
        storage_cost=network.storage_cost * from_then_on,
        capacity=np.tile(network.capacity, periods),
        transport_cost=network.transport_cost * worth,
        forecast=(1 + growth) ** np.arange(periods),
        coverage_per="period",
    )


def with_products(network: cjko.Instance, products: int, swing: float = 0.2, seed: int = 0) -> cjko.Instance:
    """Each customer's demand is split over the products. With no swing of their own, they move in step."""
    rng = np.random.default_rng(seed)
    weeks, customers = network.demand.shape
    mix = rng.dirichlet(np.full(products, 4.0))
    demand = network.demand[:, :, None] * mix * rng.lognormal(0, swing, (weeks, customers, products))
    return replace(
        network,
        customers=np.repeat(network.customers, products),
        products=np.tile([f"product {number + 1}" for number in range(products)], customers),
        demand=demand.reshape(weeks, -1),
        shortage_penalty=np.repeat(network.shortage_penalty, products),
        transport_cost=np.repeat(network.transport_cost, products, axis=1),
        distances=np.repeat(network.distances, products, axis=1),
    )


def with_suppliers(network: cjko.Instance, suppliers: int, room: float = 3.0, seed: int = 0) -> cjko.Instance:
    """Each stands at some customer's town. `room` is their capacity together, as a multiple of the mean demand."""
    rng = np.random.default_rng(seed)
    towns = rng.integers(len(network.customers), size=suppliers)
    capacity = np.round(rng.uniform(0.5, 1.5, suppliers) * room * network.demand.sum(axis=1).mean() / suppliers)
    unit_cost = rng.uniform(0.0, 0.5, (suppliers, 1))
    return replace(
        network,
        inbound_cost=unit_cost + 0.4 * network.distances[:, towns].T / KM,
        supplier_capacity=capacity,
        supplier_opening_cost=np.round(0.3 * capacity * rng.uniform(0.7, 1.3, suppliers)),
    )
