"""The network that `cjko init` writes. The towns are real, and every cost and demand is generated."""

from datetime import date, timedelta

import numpy as np

from cjko.files.tables.transport import great_circle_km
from cjko.files.writing import csv_bytes
from cjko_sweep.cli.config_text import OPENING, SETTINGS

# Latitude, longitude and the usual weekly demand.
TOWNS = {
    "Milano": (45.46, 9.19, 260),
    "Torino": (45.07, 7.69, 170),
    "Genova": (44.41, 8.93, 110),
    "Brescia": (45.54, 10.21, 70),
    "Verona": (45.44, 10.99, 80),
    "Venezia": (45.44, 12.32, 90),
    "Trieste": (45.65, 13.78, 50),
    "Trento": (46.07, 11.12, 40),
    "Parma": (44.80, 10.33, 60),
    "Bologna": (44.49, 11.34, 120),
    "Firenze": (43.77, 11.26, 115),
    "Rimini": (44.06, 12.57, 55),
}
DEPOTS = {
    "Novara": (45.45, 8.62),
    "Piacenza": (45.05, 9.69),
    "Mantova": (45.16, 10.79),
    "Padova": (45.41, 11.88),
    "Imola": (44.35, 11.71),
    "Lucca": (43.84, 10.50),
}
HISTORY_WEEKS = 156
LATER_WEEKS = 52
COST_PER_KM = 0.02

GROWTH = [(2026, 1.0), (2027, 1.2), (2028, 1.5), (2029, 1.9)]  # Each year's demand, as a multiple of the history.
GROWTH_OPENING_COST = 30_000
GROWTH_CAPACITY = 2_200
DISCOUNT_RATE = 0.1

# The pallets that one case takes, and each product's share of a town's pallets.
PRODUCTS = {"dry": (0.02, 0.5), "chilled": (0.025, 0.3), "frozen": (0.04, 0.2)}
# The weekly fee, the pallets a week, the price of a pallet, and the place.
SUPPLIERS = {
    "Cuneo": (300, 1_100, 2.0, 44.38, 7.54),
    "Cremona": (500, 1_300, 2.4, 45.13, 10.02),
    "Ravenna": (250, 900, 1.8, 44.42, 12.20),
}
SITE_LIMITS = [("Novara", "frozen", 0), ("Mantova", "frozen", 150), ("Lucca", "frozen", 0)]
SUPPLIER_LIMITS = [("Cuneo", "frozen", 0), ("Ravenna", "chilled", 200)]
CHAIN_WEEKS = 104
CHAIN_LATER_WEEKS = 26

_CHAIN_CONFIG = """\
# Three products, and the suppliers that feed the sites.
# Orders are in cases. products.csv gives the pallets that a case takes, and every capacity and cost is in pallets.
# In site_products.csv and supplier_products.csv, a capacity of 0 bars the product.
data: .
test_demand: later_weeks.csv
tables:
  sites: {file: ../sites.csv}
  customers: {file: ../customers.csv}
  lanes: {file: ../lanes.csv}
  demand: {product: product}  # This line turns products on. Without it, they are added up.

# Prices a pallet from a supplier to a site. A table inbound could give each lane's cost instead.
inbound_cost_per_km: 0.01
radius: 2
"""

_GROWTH_CONFIG = """\
# A build-out over four years. forecast.csv says how demand grows. Later costs are discounted by 10% a year.
data: .
tables:
  demand: {file: ../demand.csv}
  customers: {file: ../customers.csv}
radius: 5
"""

_DATA = """\
# The folder with the tables: sites, demand, and optionally customers and lanes. CSV, Excel and Parquet all work.
# Each row of demand is one week here, so capacities and costs are per week too.
data: .

# Weeks that the plan is replayed on at the end. They play no part in making it. Delete this line if you have none.
test_demand: later_weeks.csv
"""


def example_files(seed: int) -> dict[str, bytes]:
    rng = np.random.default_rng(seed)
    towns = np.array(list(TOWNS.values()))
    depots = np.array(list(DEPOTS.values()))
    week = np.arange(HISTORY_WEEKS + LATER_WEEKS)[:, None]
    season = 1 + 0.25 * np.sin(2 * np.pi * (week + rng.uniform(-6, 6, len(TOWNS))) / 52)
    noise = rng.lognormal(0, 0.04, week.shape) * rng.lognormal(0, 0.1, season.shape)
    demand = (towns[:, 2] * season * (1 + 0.01 * week / 52) * noise).round().astype(int).tolist()
    weeks = [[date(2022, 1, 3) + timedelta(weeks=number), *row] for number, row in enumerate(demand)]
    sites = [
        [name, 10 * rng.integers(50, 80), 50 * rng.integers(11, 18), round(rng.uniform(0.8, 1.2), 2), *place]
        for name, place in DEPOTS.items()
    ]
    costs = (COST_PER_KM * great_circle_km(depots, towns[:, :2])).round(2).tolist()
    customers = [[name, 8, lat, lon] for name, (lat, lon, _) in TOWNS.items()]
    return {
        "sites.csv": csv_bytes(["site", "opening_cost", "capacity", "storage_cost", "lat", "lon"], sites),
        "customers.csv": csv_bytes(["customer", "shortage_penalty", "lat", "lon"], customers),
        "lanes.csv": csv_bytes(["site", *TOWNS], ([name, *row] for name, row in zip(DEPOTS, costs, strict=True))),
        "demand.csv": csv_bytes(["date", *TOWNS], weeks[:HISTORY_WEEKS]),
        "later_weeks.csv": csv_bytes(["date", *TOWNS], weeks[HISTORY_WEEKS:]),
        "config.yaml": "\n".join([OPENING, _DATA, SETTINGS]).encode(),
    }


def chain_files(seed: int) -> dict[str, bytes]:
    """Products and suppliers for the same towns and sites."""
    rng = np.random.default_rng(seed)
    weeks = []
    for week in range(CHAIN_WEEKS + CHAIN_LATER_WEEKS):
        monday = date(2023, 1, 2) + timedelta(weeks=week)
        for number, (product, (space, share)) in enumerate(PRODUCTS.items()):
            season = 1 + 0.15 * np.sin(2 * np.pi * (week / 52 - number / 8))
            pallets = [usual * share * season * rng.lognormal(0, 0.1) for _, _, usual in TOWNS.values()]
            weeks.append([monday, product, *(round(each / space) for each in pallets)])
    history = CHAIN_WEEKS * len(PRODUCTS)
    suppliers = [[name, *figures] for name, figures in SUPPLIERS.items()]
    return {
        "demand.csv": csv_bytes(["date", "product", *TOWNS], weeks[:history]),
        "later_weeks.csv": csv_bytes(["date", "product", *TOWNS], weeks[history:]),
        "products.csv": csv_bytes(["product", "space"], ([name, space] for name, (space, _) in PRODUCTS.items())),
        "suppliers.csv": csv_bytes(["supplier", "opening_cost", "capacity", "unit_cost", "lat", "lon"], suppliers),
        "site_products.csv": csv_bytes(["site", "product", "capacity"], SITE_LIMITS),
        "supplier_products.csv": csv_bytes(["supplier", "product", "capacity"], SUPPLIER_LIMITS),
        "config.yaml": "\n".join([OPENING, _CHAIN_CONFIG]).encode(),
    }


def growth_files() -> dict[str, bytes]:
    """A build-out for the same towns. One site holds the first years' demand, and no site holds the last year's."""
    sites = []
    for name, place in DEPOTS.items():
        for stage, (year, _) in enumerate(GROWTH):
            worth = 1 / (1 + DISCOUNT_RATE) ** stage
            sites.append([name, year, round(GROWTH_OPENING_COST * worth), GROWTH_CAPACITY, round(worth, 3), *place])
    km = great_circle_km(np.array(list(DEPOTS.values())), np.array(list(TOWNS.values()))[:, :2])
    lanes = []
    for stage, (year, _) in enumerate(GROWTH):
        for (j, i), distance in np.ndenumerate(km):
            cost = round(COST_PER_KM * distance / (1 + DISCOUNT_RATE) ** stage, 2)
            lanes.append([list(DEPOTS)[j], list(TOWNS)[i], year, cost])
    return {
        "lanes.csv": csv_bytes(["site", "customer", "period", "cost"], lanes),
        "sites.csv": csv_bytes(["site", "period", "opening_cost", "capacity", "storage_cost", "lat", "lon"], sites),
        "forecast.csv": csv_bytes(["period", "factor"], GROWTH),
        "config.yaml": "\n".join([OPENING, _GROWTH_CONFIG]).encode(),
    }
