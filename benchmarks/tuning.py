"""Adaptive tuning beside Taguchi's design and random search, with equal solves, and how fast a comparison is."""

import argparse
import logging
import math
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

import numpy as np

import cjko
import cjko_sweep
from benchmarks import made_up
from benchmarks.harness import Finding, main, timed_command
from cjko_sweep.execution.cluster import Cluster
from cjko_sweep.settings.running import Ray

BARE = ["tracking.enabled=false", "report=false"]
ROWS_OF_A_DESIGN = 18
Settings = Mapping[str, Any]

BOWL_SPACE = {
    "options.x": "interval(0,1)",
    "options.y": "interval(0,1)",
    "options.rate": "tag(log,interval(1e-4,1))",
    "options.size": "int(interval(1,50))",
}
# The middle of each third, which is the best that three levels can do against an optimum that may lie anywhere.
BOWL_LEVELS = {
    "options.x": "0.167,0.5,0.833",
    "options.y": "0.167,0.5,0.833",
    "options.rate": "0.00046,0.01,0.22",
    "options.size": "9,25,42",
}
GA_SPACE = {
    "ga.population": "int(interval(10,70))",
    "ga.crossover_rate": "interval(0,1)",
    "ga.mutation_rate": "interval(0,1)",
}
GA_LEVELS = {"ga.population": "20,40,60", "ga.crossover_rate": "0.17,0.5,0.83", "ga.mutation_rate": "0.17,0.5,0.83"}


def made_up_solver(arguments: argparse.Namespace) -> Iterator[Finding]:
    """Five networks and two seeds, so 180 solves for each method. Each repeat has its optimum elsewhere."""

    def draw(rng: np.random.Generator) -> Settings:
        values = [rng.random(), rng.random(), 10 ** rng.uniform(-4, 0), int(rng.integers(1, 51))]
        return dict(zip(BOWL_SPACE, values, strict=True))

    distances: dict[str, list[float]] = {}
    for repeat in range(10):
        problem = ["solver=benchmarks.made_up:bowl", f"options.optimum={repeat}", "radius=0", "seed=0,1"]
        chosen = _tune_three_ways(problem, _roomy(range(5, 10)), 180, BOWL_SPACE, BOWL_LEVELS, draw, repeat)
        for method, settings in chosen.items():
            values = [settings[key] for key in BOWL_SPACE]
            distances.setdefault(method, []).append(math.sqrt(made_up.distance(*values, repeat)))
    yield _finding("A made-up solver: the chosen settings' distance from the optimum", distances, ".3f")


def our_solver(arguments: argparse.Namespace) -> Iterator[Finding]:
    """Three networks, so 54 solves for each method. The choices are judged on six other networks."""

    def draw(rng: np.random.Generator) -> Settings:
        return dict(zip(GA_SPACE, [int(rng.integers(10, 71)), rng.random(), rng.random()], strict=True))

    others = [cjko.generate(seed=seed) for seed in range(100, 106)]
    changes: dict[str, list[float]] = {}
    for repeat in range(arguments.repeats):
        networks = [cjko.generate(seed=3 * repeat + number) for number in range(3)]
        chosen = _tune_three_ways(["seed=0", "ga.stall=15"], networks, 54, GA_SPACE, GA_LEVELS, draw, repeat)
        defaults = [_cost(network, {}, repeat) for network in others]
        for method, settings in chosen.items():
            costs = [_cost(network, settings, repeat) for network in others]
            changes.setdefault(method, []).append(fmean(np.divide(costs, defaults)) - 1)
    yield _finding("`ga`: the chosen settings' cost beside the defaults, on other networks", changes, "+.3%")


def comparing(arguments: argparse.Namespace) -> Iterator[Finding]:
    with tempfile.TemporaryDirectory() as out:
        grid = ["solver=benchmarks.made_up:bowl", "options.size=range(1,11)", "seed=range(10)", "radius=0"]
        cjko_sweep.run([*grid, *BARE, f"out={out}"], instances=_roomy(range(2, 102)))
        seconds = timed_command("compare", out)
    yield Finding("`cjko compare` on 10,000 trials: 10 contenders, 100 problems, 10 seeds", f"{seconds:.1f} s")


def _roomy(sizes: Sequence[int]) -> list[cjko.Instance]:
    networks = [cjko.generate(customers, sites=3, periods=1, scenarios=4) for customers in sizes]
    return [replace(each, capacity=1e3 * each.capacity, integer_stock=False, generator_seed=None) for each in networks]


def _tune_three_ways(
    problem: Sequence[str],
    networks: Sequence[cjko.Instance],
    budget: int,
    space: Mapping[str, str],
    levels: Mapping[str, str],
    draw: Callable[[np.random.Generator], Settings],
    repeat: int,
) -> dict[str, Settings]:
    """The settings that each method ends with. Random search runs as many as the design has rows, on everything."""
    factors = ["~taguchi.factors", *(f"taguchi.factors.{key}={values}" for key, values in levels.items())]
    searched = [f"tune.budget={budget}", *(f"tune.space.{key}={values}" for key, values in space.items())]
    rng = np.random.default_rng([repeat, 1])
    drawn = [draw(rng) for _ in range(ROWS_OF_A_DESIGN)]
    with tempfile.TemporaryDirectory() as out:
        common = [*problem, *BARE, f"out={out}"]
        tuned = {
            "adaptive": cjko_sweep.tune([*common, *searched], instances=networks)["best_levels"],
            "Taguchi": cjko_sweep.tune([*common, *factors], instances=networks)["best_levels"],
        }

        def mean_log_cost(settings: Settings) -> float:
            table = cjko_sweep.run(
                [*common, *(f"{key}={value}" for key, value in settings.items())], instances=networks
            )
            return float(np.log(table["objective"].to_numpy()).mean())

        return tuned | {"random search": min(drawn, key=mean_log_cost)}


def _cost(network: cjko.Instance, settings: Settings, seed: int) -> float:
    ga = {key.removeprefix("ga."): value for key, value in settings.items()}
    return cjko.solve(network, ga=ga, seed=seed).certificate.objective


def _finding(measure: str, results: Mapping[str, Sequence[float]], style: str) -> Finding:
    ours, *others = results
    beside = []
    for method in others:
        wins = sum(own < other for own, other in zip(results[ours], results[method], strict=True))
        beside.append(f"{method} {fmean(results[method]):{style}}, beaten in {wins} of {len(results[ours])} repeats")
    return Finding(measure, f"{fmean(results[ours]):{style}}", "; ".join(beside))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="of the tunings of ga")
    logging.getLogger("cjko_sweep").setLevel(logging.ERROR)
    with Cluster(Ray()) as cluster:
        main(parser, {row.__name__: row for row in (made_up_solver, our_solver, comparing)}, cluster.connect)
