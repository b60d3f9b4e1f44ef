"""Networks with a service level, beside HiGHS's optimum and beside the same networks without one."""

import argparse
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import cjko
from benchmarks.harness import Finding
from benchmarks.regional import regional
from benchmarks.runs import mean_and_worst, run
from cjko_sweep.cli.terminal import note

SERVICE_KM = 80
SIZES = ((60, 30, 3.0), (100, 40, 8.0), (150, 60, 5.0), (200, 60, 20.0))  # Customers, sites and room.
DEARER_SITES = 5  # So that a plan without the level has few sites.
WAY_TO_GO = 0.7  # The level lies so far from that of the cheapest plan to the most that can be reached.


def with_level(network: cjko.Instance, plan: cjko.Plan) -> cjko.Instance:
    near = network.distances <= SERVICE_KM
    weights = network.demand.mean(axis=0) / network.demand.mean(axis=0).sum()
    reached = (plan.shares[:, :, -1] * near).sum(axis=0) @ weights
    share = reached + WAY_TO_GO * (near.any(axis=0) @ weights - reached)
    return replace(network, service_km=SERVICE_KM, service_share=float(np.round(share, 3)))


def _networks(weeks: int) -> Iterator[cjko.Instance]:
    for seed, (customers, sites, room) in enumerate(2 * SIZES):
        network = regional(customers, sites, weeks, room, seed)
        yield replace(network, opening_cost=DEARER_SITES * network.opening_cost, integer_stock=False)


def service(arguments: argparse.Namespace) -> Iterator[Finding]:
    for weeks, radius, demand in ((1, 0, "certain demand"), (52, 5, "52 weeks at radius 5")):
        gaps = []
        seconds = []
        for network in _networks(weeks):
            free = run(network, radius=radius)
            levelled = with_level(network, free.result.plan)
            ours = run(levelled, radius=radius)
            note(f"  {free.cost:,.1f} in {free.seconds:.2f} s, and {ours.cost:,.1f} in {ours.seconds:.2f} s")
            if ours.result.plan is None:
                continue
            seconds.append((free.seconds, ours.seconds))
            rival = (
                run(levelled, radius=0, solver="saa") if weeks == 1 else run(levelled, radius=radius, effort=3, seed=1)
            )
            gaps.append(ours.cost / rival.cost - 1)
        without, with_it = np.array(seconds).T
        times = (
            f"{with_it.sum() / without.sum():.1f} times the time without it, and {max(with_it / without):.1f} at most"
        )
        reference = "HiGHS's optimum" if weeks == 1 else "another seed with `effort=3`"
        measure = f"A service level on {len(gaps)} networks with {demand}"
        yield Finding(measure, times, f"{reference}: ours is {mean_and_worst(gaps, 3)}")


ROWS = (service,)
