"""The paper's generated networks, and two small ones with real demand."""

import argparse
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from multiprocessing import get_context
from statistics import fmean, median
from typing import Any

import cjko
from benchmarks import best_known
from benchmarks.harness import Finding, peak_megabytes, timed_command
from benchmarks.runs import SEEDS, Run, described, needs, run
from cjko.solvers.registry import warm_up
from cjko_sweep.cli.terminal import note

HEAD_START = 30  # A rival gets this many times our time.


def generated(size: tuple[int, int], scenarios: int = 50) -> cjko.Instance:
    return cjko.generate(size[0], size[0], size[1], scenarios)


@cache
def solved(size: tuple[int, int], epsilon: float, seed: int) -> Run:
    return run(generated(size), epsilon=epsilon, seed=seed)


def _beside_best_known(measure: str, instance: cjko.Instance, references: dict[float, float]) -> Finding:
    """`references` are the best-known values by ε."""
    ours = []
    gaps = []
    for epsilon, reference in references.items():
        for seed in SEEDS:
            ours.append(run(instance, epsilon=epsilon, seed=seed))
            gaps.append(ours[-1].cost / reference - 1)
    return Finding(measure, described(ours, gaps))


def table3(arguments: argparse.Namespace) -> Iterator[Finding]:
    for size, references in best_known.GENERATED.items():
        by_epsilon = dict(zip(best_known.EPSILONS, references, strict=True))
        yield _beside_best_known(f"{size[0]}×{size[0]}×{size[1]}", generated(size), by_epsilon)


def seeds(arguments: argparse.Namespace) -> Iterator[Finding]:
    spreads = []
    for size in best_known.GENERATED:
        costs = [solved(size, 0.05, seed).cost for seed in range(10)]
        spreads.append(max(costs) / min(costs) - 1)
    yield Finding(
        "The worst of ten seeds beside the best, on each size at ε = 0.05", ", ".join(f"{s:+.2%}" for s in spreads)
    )


def closer_bound(arguments: argparse.Namespace) -> Iterator[Finding]:
    gaps = [run(generated(size), epsilon=0.05, effort=10).result.gap for size in best_known.GENERATED]
    yield Finding("The proven gap on each size with `effort=10`, at ε = 0.05", ", ".join(f"{gap:.1%}" for gap in gaps))


@needs(*best_known.REAL)
def real(arguments: argparse.Namespace) -> Iterator[Finding]:
    for name, references in best_known.REAL.items():
        yield _beside_best_known(name.capitalize(), cjko.read(arguments.data / name), references)


def _rival(solver: str, epsilon: float, **settings: Any) -> str:
    """By how much the rival's certified plan is dearer than ours, over the sizes."""
    margins = []
    for size in best_known.GENERATED:
        ours = solved(size, epsilon, 0)
        rival = run(generated(size), epsilon=epsilon, solver=solver, time_limit=HEAD_START * ours.seconds, **settings)
        note(f"  {size}: {ours.cost:.2f} in {ours.seconds:.1f} s, and {rival.cost:.2f} in {rival.result.seconds:.1f} s")
        margins.append(rival.cost / ours.cost - 1)
    return f"with {HEAD_START} times our time: {min(margins):+.2%} to {max(margins):+.2%}"


def highs(arguments: argparse.Namespace) -> Iterator[Finding]:
    yield Finding("The six sizes at ε = 0, seed 0", "the reference", f"HiGHS (`saa`) {_rival('saa', 0.0)}")


def paper(arguments: argparse.Namespace) -> Iterator[Finding]:
    margins = _rival("paper", 0.05, ga={"generations": 10**9})  # So that it uses all its time.
    yield Finding("The six sizes at ε = 0.05, seed 0", "the reference", f"`paper` {margins}")


def _solve_large() -> tuple[list[tuple[float, float]], float]:
    warm_up("ga")
    return [run(generated((200, 5), 200), epsilon=0.05, seed=seed)[:2] for seed in SEEDS], peak_megabytes()


def large(arguments: argparse.Namespace) -> Iterator[Finding]:
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        runs, megabytes = process.submit(_solve_large).result()
    cost, seconds = map(fmean, zip(*runs, strict=True))
    yield Finding("200×200×5 with 200 scenarios", f"{cost:,.1f} in {seconds:.0f} s and {megabytes:.0f} MB")


def scenarios(arguments: argparse.Namespace) -> Iterator[Finding]:
    few = median(solved((40, 5), 0.05, seed).seconds for seed in SEEDS)
    many = median(run(generated((40, 5), 500), epsilon=0.05, seed=seed).seconds for seed in SEEDS)
    yield Finding("500 scenarios in place of 50, at 40×40×5", f"{many / few:.1f} times the time")


def in_units(instance: cjko.Instance, goods: float, money: float) -> cjko.Instance:
    """With `goods` new units to an old one, and likewise for money."""
    per_unit = {
        name: getattr(instance, name) * money / goods for name in ("storage_cost", "transport_cost", "shortage_penalty")
    }
    amounts = {"capacity": instance.capacity * goods, "demand": instance.demand * goods}
    return replace(instance, opening_cost=instance.opening_cost * money, integer_stock=False, **per_unit, **amounts)


def units(arguments: argparse.Namespace) -> Iterator[Finding]:
    changes = []
    for size in ((15, 3), (40, 5)):
        costs = []
        for goods, money in [(1, 1), (1e6, 1), (1e-3, 1), (1, 1e6), (1, 1e-3)]:
            costs.append(run(in_units(generated(size), goods, money), radius=goods * 5**0.5).cost / money)
        changes += [abs(cost / costs[0] - 1) for cost in costs]
    yield Finding("Goods or money in units 1e6 times smaller or 1e3 larger", f"the same cost within {max(changes):.4%}")


def start(arguments: argparse.Namespace) -> Iterator[Finding]:
    timed_command("solve")
    helping, solving = (median(timed_command(word) for _ in range(5)) for word in ("--help", "solve"))
    yield Finding("`cjko --help`; a second `cjko solve`, as whole processes", f"{helping:.2f} s; {solving:.1f} s")


ROWS = (table3, seeds, closer_bound, real, large, highs, paper, scenarios, units, start)
