"""Small networks and plans that many tests use."""

from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

import cjko

ROOT = Path(__file__).parents[1]


def worked_instance():
    """The example of docs/model.md, whose answers are known."""
    return cjko.Instance(
        opening_cost=[[50, 20], [40, 30]],
        storage_cost=[[1, 2], [1.5, 0.5]],
        capacity=[[20, 40], [20, 40]],
        transport_cost=[[[1, 2], [3, 3], [4, 2]], [[5, 4], [2, 1], [1, 2]]],
        shortage_penalty=[10, 5, 8],
        demand=[[10, 12, 6], [14, 8, 9], [6, 15, 4], [12, 10, 13], [19, 6, 7]],
        coverage=0.8,
        reliability=0.6,
    )


def worked_plan():
    shares = np.zeros((2, 3, 2))
    shares[0, 0, 0], shares[0, 2, 1], shares[1, 1, 1], shares[1, 2, 1] = 0.8, 0.5, 0.8, 0.5
    return cjko.Plan([1, 2], [[16, 16], [0, 19]], shares)


def tiny(seed=1, customers=3, sites=3, periods=2, scenarios=6, capacity=45.0, **changes):
    instance = cjko.generate(customers, sites, periods, scenarios, seed)
    capacities = np.tile(capacity * np.arange(1, periods + 1), (sites, 1))
    return replace(instance, **{"capacity": capacities, "generator_seed": None, **changes})


@st.composite
def instances(draw):
    """Small instances with every feature of the model, and room enough for a plan."""
    sizes = {name: draw(st.integers(1, most)) for name, most in [("customers", 6), ("sites", 5), ("periods", 3)]}
    instance = tiny(draw(st.integers(0, 10**6)), **sizes, scenarios=draw(st.integers(1, 20)))
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    barred = rng.random(instance.transport_cost.shape) < draw(st.sampled_from([0, 0.4]))
    barred[0] = False
    capacity = np.array(instance.capacity)
    capacity[0] = 400
    return replace(
        instance,
        capacity=capacity,
        transport_cost=np.where(barred, np.inf, instance.transport_cost),
        status=["", *rng.choice(["", "", "", "open", "closed"], sizes["sites"] - 1)],
        shortage_penalty=instance.shortage_penalty * draw(st.sampled_from([0, 1, 30])),
        coverage=draw(st.sampled_from([0.5, 0.8, 1.0])),
        coverage_per=draw(st.sampled_from(["horizon", "period"])),
        reliability=draw(st.sampled_from([0.5, 0.8, 0.93])),
        integer_stock=draw(st.booleans()),
    )


@st.composite
def instances_with_plans(draw):
    """Any plan, good or bad, with stock near the loads, so that shortages and kinks are in reach."""
    instance = tiny(draw(st.integers(0, 10**6)), draw(st.integers(1, 5)), 3, 2, draw(st.integers(1, 15)))
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    shares = rng.random(instance.transport_cost.shape) * (rng.random(instance.transport_cost.shape) < 0.3)
    shares[0, :, 0] += 0.05
    shares /= shares.sum(axis=(0, 2), keepdims=True)
    loads = np.einsum("jit,ni->njt", shares, instance.demand).max(axis=0)
    return instance, cjko.Plan([1, 1, 1], loads * rng.uniform(0.8, 1.5, loads.shape), shares)


def assert_constraints_hold(instance, plan):
    """Everything but the chance constraint, checked without the product's certificate."""
    periods = np.arange(1, instance.periods + 1)
    is_open = (plan.opens[:, None] > 0) & (plan.opens[:, None] <= periods)
    covered = plan.shares.sum(axis=0 if instance.coverage_per == "period" else (0, 2))
    assert (covered >= instance.coverage - 1e-9).all() and (covered <= 1 + 1e-9).all()
    assert (plan.shares >= 0).all() and not plan.shares[np.isinf(instance.transport_cost)].any()
    assert not (plan.shares.any(axis=1) & ~is_open).any()
    assert (plan.stock <= instance.capacity * is_open).all() and (np.diff(plan.stock, prepend=0) >= 0).all()
    assert not instance.integer_stock or not (plan.stock % 1).any()
    for status, opens in zip(instance.status, plan.opens, strict=True):
        assert opens == {"open": 1, "closed": 0, "": opens}[status]


SITES = ["Győr", "007", "NA"]
CUSTOMERS = ["Pécs", "12", "Érd", "Old Town"]


def clean_tables(weeks=20):
    """A network as rows by table."""
    rng = np.random.default_rng(5)
    demand = (rng.uniform(800, 1600, (weeks, 4)).round(1) + 0.05).round(2).tolist()
    dates = [date(2024, 1, 1) + timedelta(weeks=week) for week in range(weeks)]
    costs = rng.uniform(0.5, 3, (3, 4)).round(2).tolist()
    return {
        "sites": [
            ["site", "opening_cost", "capacity", "storage_cost", "lat", "lon"],
            ["Győr", 1200.5, 4000, 0.5, 47.69, 17.63],
            ["007", 2100.25, 4500, 0.25, 47.5, 19.04],
            ["NA", 1750.75, 3800, 0.75, 46.25, 20.15],
        ],
        "customers": [
            ["customer", "shortage_penalty", "lat", "lon"],
            ["Pécs", 4.5, 46.07, 18.23],
            ["12", 3.5, 47.53, 21.63],
            ["Érd", 6.5, 47.39, 18.91],
            ["Old Town", 2.5, 48.1, 20.79],
        ],
        "demand": [["date", *CUSTOMERS], *([day, *row] for day, row in zip(dates, demand, strict=True))],
        "lanes": [
            ["site", "customer", "cost"],
            *([site, to, costs[j][i]] for j, site in enumerate(SITES) for i, to in enumerate(CUSTOMERS)),
        ],
    }


def write_tables(folder, tables=None, delimiter=",", encoding="utf-8", newline="\n", suffix=".csv", cell=str):
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in (tables or clean_tables()).items():
        texts = ([cell(value) for value in row] for row in rows)
        lines = (delimiter.join(f'"{text}"' if delimiter in text else text for text in row) for row in texts)
        (folder / f"{name}{suffix}").write_bytes("".join(line + newline for line in lines).encode(encoding))
    return folder
