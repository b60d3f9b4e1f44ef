"""Networks with products and suppliers."""

import argparse
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean

import numpy as np

import cjko
from benchmarks import best_known
from benchmarks.harness import Finding, peak_megabytes
from benchmarks.real_size import HIGHS_TIME
from benchmarks.regional import regional, with_products, with_suppliers
from benchmarks.runs import Run, mean_and_worst, needs, run
from cjko.solvers.registry import warm_up
from cjko_sweep.cli.terminal import note

CLASSES = {"-50": "50 plants", "-100": "100 plants", "-50-5": "50 plants and five products"}


def read_two_echelon(path: Path) -> cjko.Instance:
    """The format of Fernandes et al. (2014), and with products that of Mauri et al. (2021)."""
    head, *lines = path.read_text().splitlines()
    plants, sites, customers, products = [*map(int, head.split()), 1][:4]
    sizes = [customers * products, plants * (products + 1), products * plants * sites, sites * (products + 1)]
    demand, by_plant, inbound, by_site, outbound = np.split(np.array(" ".join(lines).split(), float), np.cumsum(sizes))
    by_plant = by_plant.reshape(plants, -1)
    by_site = by_site.reshape(sites, -1)
    instance = {
        "name": path.stem,
        "demand": demand[None],
        "shortage_penalty": np.zeros(len(demand)),
        "opening_cost": by_site[:, -1:],
        "storage_cost": np.zeros((sites, 1)),
        "capacity": by_site[:, :-1].sum(axis=1, keepdims=True),
        "transport_cost": outbound.reshape(products, sites, customers).transpose(1, 2, 0).reshape(sites, -1),
        "inbound_cost": inbound.reshape(products, plants, sites).transpose(1, 2, 0),
        "supplier_opening_cost": by_plant[:, -1],
        "supplier_capacity": by_plant[:, :-1].sum(axis=1),
        "reliability": 1.0,
    }
    if products > 1:
        instance["customers"] = np.repeat(np.arange(1, customers + 1), products)
        instance["products"] = np.tile(np.arange(1, products + 1), customers)
        instance["product_capacity"] = by_site[:, :-1]
        instance["supplier_product_capacity"] = by_plant[:, :-1]
    return cjko.Instance(**instance)


@cache
def solved(path: Path) -> Run:
    warm_up("ga", chain=True)
    return run(read_two_echelon(path), radius=0)


@needs("two_echelon")
def two_echelon(arguments: argparse.Namespace) -> Iterator[Finding]:
    for ending, measure in CLASSES.items():
        runs = []
        gaps = []
        for name, reference in best_known.TWO_ECHELON.items():
            if name.endswith(ending):
                runs.append(solved(arguments.data / "two_echelon" / f"{name}.txt"))
                gaps.append(runs[-1].cost / reference - 1)
                note(f"  {name}: {gaps[-1]:+.3%} in {runs[-1].seconds:.1f} s, proven gap {runs[-1].result.gap:.1%}")
        longest = max(each.seconds for each in runs)
        proven = fmean(each.result.gap for each in runs)
        found = f"{mean_and_worst(gaps)}, in at most {longest:.0f} s, with a proven gap of {proven:.1%}"
        yield Finding(f"The {len(runs)} problems with {measure}, seed 0", found)


@needs("two_echelon")
def highs_two_echelon(arguments: argparse.Namespace) -> Iterator[Finding]:
    margins = []
    for name in best_known.TWO_ECHELON:
        ours = solved(arguments.data / "two_echelon" / f"{name}.txt")
        rival = run(ours.result.instance, radius=0, solver="saa", time_limit=HIGHS_TIME * ours.result.seconds)
        note(f"  {name}: {ours.cost:,.0f} in {ours.seconds:.1f} s, and {rival.cost:,.0f}")
        margins.append(rival.cost / ours.cost - 1)
    beside = (
        f"HiGHS with {HIGHS_TIME} times our time: {fmean(margins):+.2%} on average, and {min(margins):+.2%} at best"
    )
    yield Finding(f"Those {len(margins)}", "the reference", beside)


def in_step(arguments: argparse.Namespace) -> Iterator[Finding]:
    """At radius 0, since the ball has an axis for each product, and so a margin for each."""
    warm_up("ga", chain=True)
    gaps = []
    for seed, (customers, sites, room) in enumerate([(40, 15, 4.0), (100, 30, 3.0), (150, 60, 6.0)]):
        network = replace(regional(customers, sites, 52, room, seed), integer_stock=False)
        whole = run(network, radius=0)
        split = run(with_products(network, 3, swing=0.0), radius=0)
        note(f"  {whole.cost:,.1f} in {whole.seconds:.1f} s, and {split.cost:,.1f} in {split.seconds:.1f} s")
        gaps.append(split.cost / whole.cost - 1)
    yield Finding("Three products in step, beside the same three networks with one", mean_and_worst(gaps))


def _solve_large() -> str:
    warm_up("ga", chain=True)
    found = run(with_suppliers(with_products(regional(300, 60, 104, 6.5, 0), 5), 8), radius=2)
    resources = f"{found.seconds:.0f} s and {peak_megabytes():.0f} MB"
    return f"{found.cost:,.0f}, with a proven gap of {found.result.gap:.1%}, in {resources}"


def large_chain(arguments: argparse.Namespace) -> Iterator[Finding]:
    measure = "300 customers, 60 sites, 5 products, 8 suppliers and 104 weeks, at radius 2"
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        yield Finding(measure, process.submit(_solve_large).result())


ROWS = (two_echelon, highs_two_echelon, in_step, large_chain)
