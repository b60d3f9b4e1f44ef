"""Small random networks with products, suppliers and every other rule."""

from dataclasses import replace

import numpy as np

import cjko
from benchmarks.regional import built_out, regional, with_products, with_suppliers


def random_chain(seed, certain=False):
    """With a radius to solve it at."""
    rng = np.random.default_rng(seed)

    def sometimes(chance):
        return rng.random() < chance

    network = regional(int(rng.integers(4, 9)), 6, 1 if certain else 12, rng.uniform(3, 8), seed)
    network = replace(network, opening_cost=4 * network.opening_cost, reliability=0.8, integer_stock=sometimes(0.6))
    kind = rng.integers(4)
    if kind != 0:
        products = int(rng.integers(2, 4))
        network = with_products(network, products, seed=seed)
        if sometimes(0.5):
            limits = rng.choice([0, 0.3, 0.6, np.inf, np.inf], (6, products)) * network.capacity
            network = replace(network, product_capacity=limits)
    if sometimes(0.35):
        network = built_out(network, periods=2, growth=0.2)
        if sometimes(0.3):
            network = replace(network, forecast=None, coverage_per="horizon", coverage=0.8)
    if kind != 1:
        network = with_suppliers(network, 3, room=rng.uniform(2.2, 4), seed=seed)
        barred = rng.random((3, 6, 1, 1)) < rng.choice([0, 0.4])
        network = replace(network, inbound_cost=np.where(barred, np.inf, network.inbound_cost))
        if network.products and sometimes(0.4):
            limits = rng.choice([0, 0.5, np.inf, np.inf], (3, products)) * network.supplier_capacity[:, :1]
            network = replace(network, supplier_product_capacity=limits)
        if sometimes(0.2):
            network = replace(network, supplier_status=["open", "existing", ""], supplier_closing_cost=[0, 300, 0])
    if sometimes(0.2):
        network = replace(network, status=["existing", "open", "", "", "", ""], closing_cost=[400, 0, 0, 0, 0, 0])
    if sometimes(0.15):
        network = replace(network, sites=list("AABCDD"), sizes=["small", "large", "", "", "small", "large"])
    if sometimes(0.25):
        network = replace(network, service_km=float(np.quantile(network.distances, 0.3)), service_share=0.6)
    rules = {"single_source": sometimes(0.25), "max_sites": 3 if sometimes(0.2) else None}
    return replace(network, **rules), 0 if certain else float(rng.choice([0, 0.5, 2]))


def dairy(**changes):
    """Two sites and two customers who each want dry and chilled goods. Only the dairy makes chilled ones."""
    fields = {
        "name": "dairy",
        "sites": ["North", "South"],
        "customers": ["Ash", "Ash", "Birch", "Birch"],
        "products": ["dry", "chilled"] * 2,
        "product_space": [1, 2],
        "demand": [[10, 20, 30, 40]],
        "opening_cost": [[50], [50]],
        "storage_cost": [[1], [1]],
        "capacity": [[200], [200]],
        "transport_cost": [[1, 1, 5, 5], [5, 5, 1, 1]],
        "shortage_penalty": np.zeros(4),
        "suppliers": ["Mill", "Dairy", "Far"],
        "inbound_cost": [[1, 1], [2, 3], [9, 9]],
        "supplier_opening_cost": [5, 7, 100],
        "supplier_capacity": [100, 150, np.inf],
        "supplier_product_capacity": [[np.inf, 0], [np.inf, np.inf], [np.inf, 0]],
        "site_coordinates": [[46, 10], [44, 11]],
        "customer_coordinates": [[46.5, 9]] * 2 + [[43.5, 12]] * 2,
        "supplier_coordinates": [[45, 8], [45.5, 13], [48, 16]],
    }
    return cjko.Instance(**fields | changes)


def own_sites(instance, *, radius, seed, time_limit, spare=0):
    """A user's solver for `dairy`. Each customer has its own site, and each product its own supplier."""
    shares = np.array([[1, 1, 0, 0], [0, 0, 1, 1]])
    stock = np.ceil(instance.demand.max(axis=0) + 4 * radius + spare).reshape(2, 2, 1)
    supply = np.zeros((3, 2, 2, 1))
    supply[0, :, 0] = supply[1, :, 1] = 1
    return cjko.Plan([1, 1], stock.sum(axis=1), shares[:, :, None], stock, [1, 1, 0], supply)
