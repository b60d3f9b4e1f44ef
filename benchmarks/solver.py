"""How good and how fast `solver=ga` is, with its default settings, on one core, with the kernels compiled."""

import argparse
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean, median

import cjko
from benchmarks import best_known
from benchmarks.harness import Finding, main, peak_megabytes, timed_command
from cjko.solving import warm_up
from cjko_sweep.cli.terminal import note

SEEDS = range(5)
HEAD_START = 30  # A rival gets this many times our time.


def generated(size: tuple[int, int], scenarios: int = 50) -> cjko.Instance:
    return cjko.generate(size[0], size[0], size[1], scenarios)


@cache
def solved(size: tuple[int, int], epsilon: float, seed: int) -> cjko.Result:
    return cjko.solve(generated(size), epsilon=epsilon, seed=seed)


def cost(result: cjko.Result) -> float:
    """Infinite without a certified plan."""
    return result.certificate.objective if result.certificate and result.certificate.certified else float("inf")


def gaps(arguments: argparse.Namespace) -> Iterator[Finding]:
    found, beaten = [], 0
    for size, references in best_known.GENERATED.items():
        for epsilon, reference in zip(best_known.EPSILONS, references, strict=True):
            costs = [cost(solved(size, epsilon, seed)) for seed in SEEDS]
            note(f"  {size} at ε = {epsilon}: {min(costs):.2f} to {max(costs):.2f}, against {reference}")
            found += [each / reference - 1 for each in costs]
            beaten += min(costs) < reference - 0.005
    yield Finding(
        "Gap to the best-known values, 18 cases × 5 seeds",
        "mean ≤ 0.3%, worst ≤ 1.5%, all certified",
        f"mean {fmean(found):+.2%}, worst {max(found):+.2%}; {beaten} of 18 values beaten",
        fmean(found) <= 0.003 and max(found) <= 0.015,
    )


def speed(arguments: argparse.Namespace) -> Iterator[Finding]:
    small, large = (
        median(solved(size, epsilon, seed).seconds for epsilon in best_known.EPSILONS for seed in SEEDS)
        for size in ((15, 3), (40, 5))
    )
    measured = f"{small:.2f} s; {large:.2f} s"
    yield Finding("Median solve at 15×15×3; at 40×40×5", "≤ 1.5 s; ≤ 4 s", measured, small <= 1.5 and large <= 4)


def real(arguments: argparse.Namespace) -> Iterator[Finding]:
    row = "Gap on six real-demand cases", "≤ 1%, in ≤ 15 s each"
    if not all(arguments.data and (arguments.data / name).is_dir() for name in best_known.REAL):
        yield Finding(*row, f"skipped: DATA needs chickenpox/ and avocado/, built on {best_known.REAL_SOURCE}", None)
        return
    found, seconds = [], []
    for name, references in best_known.REAL.items():
        for epsilon, reference in references.items():
            result = cjko.solve(cjko.read(arguments.data / name), epsilon=epsilon)
            note(f"  {name} at ε = {epsilon:g}: {cost(result):,.1f} in {result.seconds:.1f} s, against {reference:,}")
            found.append(cost(result) / reference - 1)
            seconds.append(result.seconds)
    measured = f"{min(found):+.2%} to {max(found):+.2%}, in at most {max(seconds):.1f} s"
    yield Finding(*row, measured, max(found) <= 0.01 and max(seconds) <= 15)


def orlib(arguments: argparse.Namespace) -> Iterator[Finding]:
    row = "37 OR-Library problems at ε = 0", "35 within 0.01%, all within 0.3%, in ≤ 5 s each"
    if not all(arguments.data and (arguments.data / "orlib" / f"{name}.txt").is_file() for name in best_known.ORLIB):
        yield Finding(*row, f"skipped: DATA needs orlib/cap41.txt and the rest, from {best_known.ORLIB_SOURCE}", None)
        return
    results = [cjko.solve(cjko.read(arguments.data / "orlib" / f"{name}.txt"), epsilon=0) for name in best_known.ORLIB]
    found = [cost(result) / optimum - 1 for result, optimum in zip(results, best_known.ORLIB.values(), strict=True)]
    close, slowest = sum(gap <= 1e-4 for gap in found), max(result.seconds for result in results)
    measured = f"{close} within 0.01%, worst {max(found):.3%}, in at most {slowest:.1f} s"
    yield Finding(*row, measured, close >= 35 and max(found) <= 0.003 and slowest <= 5)


def _rival(solver: str, epsilon: float, **settings: object) -> list[float]:
    """By how much the rival's certified plan is dearer than ours, on each size."""
    margins = []
    for size in best_known.GENERATED:
        ours = solved(size, epsilon, 0)
        limit = HEAD_START * ours.seconds
        rival = cjko.solve(generated(size), epsilon=epsilon, solver=solver, time_limit=limit, **settings)
        note(f"  {size}: {cost(ours):.2f} in {ours.seconds:.1f} s, and {cost(rival):.2f} in {rival.seconds:.1f} s")
        margins.append(cost(rival) / cost(ours) - 1)
    return margins


def highs(arguments: argparse.Namespace) -> Iterator[Finding]:
    margins = _rival("saa", 0.0)
    measured = f"{min(margins):+.2%} to {max(margins):+.2%} beside our cost"
    yield Finding("HiGHS (`saa`) at ε = 0 with 30 times our time", "≤ 0.3% cheaper", measured, min(margins) >= -0.003)


def paper(arguments: argparse.Namespace) -> Iterator[Finding]:
    margins = _rival("paper", 0.05, ga={"generations": 10**9})  # So that it uses all its time.
    measured = f"{min(margins):+.2%} to {max(margins):+.2%} beside our cost"
    yield Finding("`paper` at ε = 0.05 with 30 times our time", "never cheaper", measured, min(margins) >= 0)


def _solve_large() -> tuple[float, float, float]:
    warm_up("ga")
    result = cjko.solve(generated((200, 5), 200), epsilon=0.05)
    return cost(result), result.seconds, peak_megabytes()


def large(arguments: argparse.Namespace) -> Iterator[Finding]:
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        objective, seconds, megabytes = process.submit(_solve_large).result()
    yield Finding(
        "200×200×5 with 200 scenarios",
        "certified, ≤ 2,500, in ≤ 90 s and ≤ 1 GB",
        f"{objective:,.1f}, in {seconds:.0f} s and {megabytes:.0f} MB",
        objective <= 2500 and seconds <= 90 and megabytes <= 1000,
    )


def scenarios(arguments: argparse.Namespace) -> Iterator[Finding]:
    few = median(solved((40, 5), 0.05, seed).seconds for seed in range(3))
    many = median(cjko.solve(generated((40, 5), 500), epsilon=0.05, seed=seed).seconds for seed in range(3))
    yield Finding(
        "500 scenarios in place of 50, at 40×40×5", "≤ 10 times the time", f"{many / few:.1f} times", many <= 10 * few
    )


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
        scales = [(1, 1), (1e6, 1), (1e-3, 1), (1, 1e6), (1, 1e-3)]
        plain, *others = (
            cost(cjko.solve(in_units(generated(size), goods, money), radius=goods * 5**0.5)) / money
            for goods, money in scales
        )
        changes += [abs(other / plain - 1) for other in others]
    measured = f"within {max(changes):.4%}"
    yield Finding(
        "Goods or money in units 1e6 times smaller or 1e3 larger", "within 1%", measured, max(changes) <= 0.01
    )


def start(arguments: argparse.Namespace) -> Iterator[Finding]:
    timed_command("solve")
    helping, solving = (median(timed_command(word) for _ in range(5)) for word in ("--help", "solve"))
    measured, met = f"{helping:.2f} s; {solving:.1f} s", helping <= 0.5 and solving <= 4
    yield Finding("`cjko --help`; a second `cjko solve`, as whole processes", "≤ 0.5 s; ≤ 4 s", measured, met)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder with chickenpox/, avocado/ and orlib/")
    rows = (gaps, real, orlib, speed, highs, paper, large, scenarios, units, start)
    main(parser, {row.__name__: row for row in rows}, lambda: warm_up("ga"))
