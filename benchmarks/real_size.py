"""Networks of the size that planners have."""

import argparse
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import pairwise
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean

import cjko
from benchmarks import best_known
from benchmarks.harness import Finding, peak_megabytes
from benchmarks.regional import regional as made_up
from benchmarks.runs import SEEDS, Run, described, mean_and_worst, needs, run
from cjko.settings.declarations import SOLVERS
from cjko.solvers.registry import warm_up
from cjko_sweep.cli.terminal import note

RISING_RADII = (0, 1, 3, 10, 20)
OPTIMAL = 1e-4
HIGHS_TIME = 10  # HiGHS gets this many times our time.
LARGEST = {"customers": 3000, "sites": 300, "weeks": 156, "room": 6.5, "seed": 0}
TIME_LIMIT = 5.0


@cache
def solved(path: Path, radius: float, seed: int) -> Run:
    return run(cjko.read(path), radius=radius, seed=seed)


def regional_file(arguments: argparse.Namespace, name: str) -> Path:
    return arguments.data / "regional" / f"regional_{name}.json"


@needs("regional")
def regional(arguments: argparse.Namespace) -> Iterator[Finding]:
    every_gap = []
    for (name, radius), reference in best_known.REGIONAL.items():
        runs = [solved(regional_file(arguments, name), radius, seed) for seed in SEEDS]
        gaps = [each.cost / reference - 1 for each in runs]
        yield Finding(f"Regional {name.replace('x', '×')} at radius {radius}", described(runs, gaps))
        every_gap += gaps
    yield Finding("All of these", mean_and_worst(every_gap))


@needs("regional")
def radii(arguments: argparse.Namespace) -> Iterator[Finding]:
    steps = []
    for name in dict.fromkeys(name for name, _ in best_known.REGIONAL):
        for seed in SEEDS:
            costs = [solved(regional_file(arguments, name), radius, seed).cost for radius in RISING_RADII]
            note(f"  {name}, seed {seed}: {', '.join(f'{cost:,.0f}' for cost in costs)}")
            steps += [after / before - 1 for before, after in pairwise(costs)]
    measure = f"The smallest step in their cost over the radii {', '.join(map(str, RISING_RADII))}"
    yield Finding(measure, f"{min(steps):+.2%}", "an optimum never falls")


@needs("regional")
def effort(arguments: argparse.Namespace) -> Iterator[Finding]:
    gaps = []
    times = []
    proven = []
    for (name, radius), reference in best_known.REGIONAL.items():
        path = regional_file(arguments, name)
        longer = run(cjko.read(path), radius=radius, effort=10)
        note(f"  {name} at radius {radius}: {longer.cost:,.1f} in {longer.seconds:.0f} s")
        proven.append(f"{longer.result.gap:.1%}")
        gaps.append(longer.cost / reference - 1)
        times.append(longer.seconds / solved(path, radius, 0).seconds)
    yield Finding("The same with `effort=10`, seed 0", f"{mean_and_worst(gaps)}, in {fmean(times):.1f} times the time")
    yield Finding("Their proven gaps", ", ".join(proven))


def _against_optima(folder: Path, measure: str, optima: dict[str, float]) -> Finding:
    gaps = []
    bounds = []
    seconds = []
    optimal = 0
    for name, optimum in optima.items():
        runs = [solved(folder / f"{name}.txt", 0, seed) for seed in SEEDS]
        gaps += [each.cost / optimum - 1 for each in runs]
        bounds += [1 - each.result.bound / optimum for each in runs]
        seconds += [each.seconds for each in runs]
        optimal += all(each.cost <= optimum * (1 + OPTIMAL) for each in runs)
    return Finding(
        measure,
        f"{optimal} of {len(optima)} within 0.01% on every seed; {mean_and_worst(gaps, 3)}; "
        f"at most {max(seconds):.1f} s",
        f"our bound is {fmean(bounds):.3%} under the optimum on average, and {max(bounds):.3%} at most",
    )


@needs("orlib")
def orlib(arguments: argparse.Namespace) -> Iterator[Finding]:
    yield _against_optima(arguments.data / "orlib", "OR-Library's small problems", best_known.ORLIB)


@needs("hard")
def hard(arguments: argparse.Namespace) -> Iterator[Finding]:
    for prefix, measure in {
        "cap": "`capa` to `capc`, 1,000×100",
        "i300": "`i300`, 300×300",
        "i500": "`i500`, 500×500",
    }.items():
        optima = {name: optimum for name, optimum in best_known.HARD.items() if name.startswith(prefix)}
        yield _against_optima(arguments.data / "hard", measure, optima)


@needs("hard")
def highs_hard(arguments: argparse.Namespace) -> Iterator[Finding]:
    margins = []
    for name in best_known.HARD:
        path = arguments.data / "hard" / f"{name}.txt"
        ours = solved(path, 0, 0)
        rival = run(cjko.read(path), radius=0, solver="saa", time_limit=HIGHS_TIME * ours.result.seconds)
        note(f"  {name}: {ours.cost:,.2f} in {ours.seconds:.1f} s, and {rival.cost:,.2f}")
        margins.append(rival.cost / ours.cost - 1)
    beside = f"HiGHS with {HIGHS_TIME} times our time: {min(margins):+.2%} at best"
    yield Finding("Those 24, seed 0", f"cheaper on {sum(margin > OPTIMAL for margin in margins)}", beside)


def _solve_largest() -> str:
    warm_up("ga")
    found = run(made_up(**LARGEST), radius=10)
    resources = f"{found.seconds:.0f} s and {peak_megabytes():.0f} MB"
    return f"{found.cost:,.0f}, with a proven gap of {found.result.gap:.1%}, in {resources}"


def largest(arguments: argparse.Namespace) -> Iterator[Finding]:
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        yield Finding("Regional 3,000×300 with 156 weeks, at radius 10", process.submit(_solve_largest).result())


def time_limit(arguments: argparse.Namespace) -> Iterator[Finding]:
    networks = [
        cjko.generate(40, 40, 5),
        cjko.generate(200, 200, 5, 200),
        made_up(1000, 100, 156, 6.5, 0),
        made_up(**LARGEST),
    ]
    longest = {}
    for solver in SOLVERS:
        longest[solver] = max(
            run(each, radius=2, solver=solver, time_limit=TIME_LIMIT).result.seconds for each in networks
        )
    measure = f"The longest solve with `time_limit={TIME_LIMIT:g}`, on four sizes from 40×40×5 to 3,000×300"
    yield Finding(
        measure, f"{longest.pop('ga'):.1f} s", ", ".join(f"`{name}` {time:.1f} s" for name, time in longest.items())
    )


ROWS = (regional, radii, effort, orlib, hard, highs_hard, largest, time_limit)
