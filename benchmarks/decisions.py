"""Single sourcing, and a fixed number of sites."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from statistics import fmean

import cjko
from benchmarks import best_known
from benchmarks.harness import Finding
from benchmarks.real_size import OPTIMAL, regional_file, solved
from benchmarks.regional import regional
from benchmarks.runs import SEEDS, mean_and_worst, needs, run
from cjko.solvers.registry import warm_up
from cjko_sweep.cli.terminal import note

ENUMERATED = {"customers": 20, "sites": 7, "weeks": 26, "room": 6}


@needs("single_source")
def single_source(arguments: argparse.Namespace) -> Iterator[Finding]:
    warm_up("ga", single_source=True)
    for author, optima in {"holmberg": best_known.HOLMBERG, "yang": best_known.YANG}.items():
        gaps = []
        seconds = []
        rival_gaps = []
        for number, optimum in optima.items():
            instance = cjko.read(arguments.data / "single_source" / f"{author}_{number}.txt", single_source=True)
            ours = run(instance, radius=0)
            rival = run(instance, radius=0, solver="saa", time_limit=ours.result.seconds)
            note(f"  {author} {number}: {ours.cost:,.0f} in {ours.seconds:.1f} s, and {rival.cost:,.0f}")
            gaps.append(ours.cost / optimum - 1)
            seconds.append(ours.seconds)
            if rival.result.plan is not None:
                rival_gaps.append(rival.cost / optimum - 1)
        yield Finding(
            f"{author.capitalize()}'s {len(optima)} problems with single sourcing, seed 0",
            f"{_optimal(gaps)}; {mean_and_worst(gaps)}; at most {max(seconds):.1f} s",
            f"HiGHS with the same time: a plan for {len(rival_gaps)}"
            + (f"; {_optimal(rival_gaps)}; {mean_and_worst(rival_gaps)}" if rival_gaps else ""),
        )


def _optimal(gaps: list[float]) -> str:
    return f"{sum(gap <= OPTIMAL for gap in gaps)} within 0.01%"


@needs("regional")
def regional_single_source(arguments: argparse.Namespace) -> Iterator[Finding]:
    warm_up("ga", single_source=True)
    for name, radius in best_known.REGIONAL:
        path = regional_file(arguments, name)
        measure = f"Regional {name.replace('x', '×')} at radius {radius}"
        ours = [run(cjko.read(path, single_source=True), radius=radius, seed=seed) for seed in SEEDS]
        if ours[0].result.plan is None:
            yield Finding(f"{measure}, single sourcing", f"no plan exists. {ours[0].result.reason.partition('. ')[0]}")
            continue
        pairs = [(single, solved(path, radius, seed)) for single, seed in zip(ours, SEEDS, strict=True)]
        yield Finding(
            f"{measure}, single sourcing",
            f"{fmean(single.cost / split.cost - 1 for single, split in pairs):+.2%} beside the split plan",
            f"at most {max(single.seconds / split.seconds for single, split in pairs):.2f} times its time",
        )


def number_of_sites(arguments: argparse.Namespace) -> Iterator[Finding]:
    gaps = []
    sites = range(ENUMERATED["sites"])
    for seed, radius in enumerate((0, 5, 20)):
        instance = regional(**ENUMERATED, seed=seed)
        for number in (2, 3, 4, 5):
            costs = []
            for chosen in combinations(sites, number):
                status = ["open" if site in chosen else "closed" for site in sites]
                costs.append(run(replace(instance, status=status), radius=radius).cost)
            ours = run(replace(instance, min_sites=number, max_sites=number), radius=radius)
            gaps.append(0.0 if ours.cost == min(costs) else ours.cost / min(costs) - 1)
    measure = f"2 to 5 of {len(sites)} sites on three regional networks, against a solve for every choice"
    yield Finding(measure, f"{_optimal(gaps)} of {len(gaps)}; {mean_and_worst(gaps, 3)}")


ROWS = (single_source, regional_single_source, number_of_sites)
