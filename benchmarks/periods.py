"""Regional networks that are built out over several periods."""

import argparse
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from statistics import fmean

import cjko
from benchmarks import best_known
from benchmarks.harness import Finding, peak_megabytes
from benchmarks.real_size import HIGHS_TIME, LARGEST, solved
from benchmarks.regional import built_out, regional
from benchmarks.runs import SEEDS, described, mean_and_worst, needs, run
from cjko.solvers.registry import warm_up


@needs("build_out")
def build_out(arguments: argparse.Namespace) -> Iterator[Finding]:
    folder = arguments.data / "build_out"
    every_gap = []
    for name, (radius, reference, one_period) in best_known.BUILD_OUT.items():
        runs = [solved(folder / f"{name}.json", radius, seed) for seed in SEEDS]
        gaps = [each.cost / reference - 1 for each in runs]
        beside = ""
        if one_period:
            single = fmean(solved(folder / f"{one_period}.json", radius, seed).seconds for seed in SEEDS)
            times = fmean(each.seconds for each in runs) / single
            beside = f"{times / runs[0].result.instance.periods:.1f}T times the {single:.1f} s of one period"
        yield Finding(f"`{name}` at radius {radius}", described(runs, gaps), beside)
        every_gap += gaps
    yield Finding("All of these", mean_and_worst(every_gap))


@needs("build_out")
def highs_build_out(arguments: argparse.Namespace) -> Iterator[Finding]:
    for name in best_known.BUILD_OUT:
        if name.startswith("certain"):
            path = arguments.data / "build_out" / f"{name}.json"
            ours = solved(path, 0, 0)
            rival = run(cjko.read(path), radius=0, solver="saa", time_limit=HIGHS_TIME * ours.result.seconds)
            beside = f"HiGHS with {HIGHS_TIME} times our time: {rival.cost / ours.cost - 1:+.3%}"
            yield Finding(f"`{name}`, seed 0", f"{ours.cost:,.1f}", beside)


def _solve_largest() -> str:
    warm_up("ga")
    found = run(built_out(regional(**LARGEST), periods=5), radius=10)
    resources = f"{found.seconds:.0f} s and {peak_megabytes():.0f} MB"
    return f"{found.cost:,.0f}, with a proven gap of {found.result.gap:.1%}, in {resources}"


def largest_build_out(arguments: argparse.Namespace) -> Iterator[Finding]:
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        yield Finding("Regional 3,000×300×5 with 156 weeks, at radius 10", process.submit(_solve_largest).result())


ROWS = (build_out, highs_build_out, largest_build_out)
