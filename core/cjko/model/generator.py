"""The random instances of the paper's Table 3."""

import numpy as np

from cjko.model.instance import Floats, Instance, check_size
from cjko.settings.declarations import checked

TEST_SCENARIOS = 10_000
MOST_DEMAND = 30
DEMAND_SPREAD = MOST_DEMAND / 12**0.5  # The standard deviation of a uniform draw.


def generate(
    customers: int = 15,
    sites: int = 15,
    periods: int = 3,
    scenarios: int = 50,
    seed: int = 1,
    history_seed: int | None = None,
) -> Instance:
    """Draw an instance. `history_seed` redraws the demand history and leaves the network as it is."""
    given = {"customers": customers, "sites": sites, "periods": periods, "scenarios": scenarios, "seed": seed}
    customers, sites, periods, scenarios, seed, history_seed = checked(
        "instance.", **given, history_seed=history_seed
    ).values()
    check_size(sites, customers, periods, scenarios)
    rng = np.random.default_rng(seed)
    period = np.arange(1, periods + 1)
    history_rng = rng if history_seed is None else np.random.default_rng([seed, 2, history_seed])
    return Instance(
        opening_cost=(100 * (periods - period) + rng.uniform(0, 100, (sites, periods))).round(2),
        storage_cost=rng.uniform(0, 2, (sites, periods)).round(3),
        transport_cost=rng.uniform(0, 5, (sites, customers, periods)).round(3),
        shortage_penalty=rng.uniform(5, 15, customers).round(2),
        demand=history_rng.uniform(0, MOST_DEMAND, (scenarios, customers)).round(2),
        capacity=np.tile(20.0 * period, (sites, 1)),
        coverage=0.8,
        reliability=0.8,
        name=generated_name(customers, sites, periods),
        generator_seed=seed,
    )


def generated_name(customers: int, sites: int, periods: int) -> str:
    return f"table3_{customers}x{sites}x{periods}"


def fresh_demand(instance: Instance) -> Floats | None:
    """New draws from a generated instance's true distribution, the same for every plan. None for real data."""
    if instance.generator_seed is None:
        return None
    rng = np.random.default_rng([instance.generator_seed, 1])
    return rng.uniform(0, MOST_DEMAND, (TEST_SCENARIOS, len(instance.customers)))
