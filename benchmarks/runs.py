"""One solve as the benchmarks count it, and the data that some rows need."""

import argparse
import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import wraps
from statistics import fmean
from typing import Any, NamedTuple

import cjko
from benchmarks.harness import Benchmark, Finding

SEEDS = range(3)


class Run(NamedTuple):
    cost: float  # Infinite without a certified plan.
    seconds: float  # Of this process's processor time, which other work on the machine disturbs least.
    result: cjko.Result


def run(instance: cjko.Instance, **settings: Any) -> Run:
    started = time.process_time()
    result = cjko.solve(instance, **settings)
    certified = result.certificate is not None and result.certificate.certified
    return Run(result.certificate.objective if certified else math.inf, time.process_time() - started, result)


def needs(*folders: str) -> Callable[[Benchmark], Benchmark]:
    """Skip the row unless DATA has these folders."""

    def skipping(benchmark: Benchmark) -> Benchmark:
        @wraps(benchmark)
        def row(arguments: argparse.Namespace) -> Iterator[Finding]:
            if arguments.data and all((arguments.data / folder).is_dir() for folder in folders):
                yield from benchmark(arguments)
            else:
                yield Finding(
                    benchmark.__name__, f"skipped: DATA needs {' and '.join(folders)}. See docs/benchmarks.md"
                )

        return row

    return skipping


def mean_and_worst(gaps: Iterable[float], digits: int = 2) -> str:
    gaps = list(gaps)
    return f"mean {sum(gaps) / len(gaps):+.{digits}%}, worst {max(gaps):+.{digits}%}"


def described(runs: Sequence[Run], gaps: Iterable[float]) -> str:
    """`gaps` are to the best-known values."""
    seconds = fmean(each.seconds for each in runs)
    proven = fmean(each.result.gap for each in runs)
    return f"{mean_and_worst(gaps)}, in {seconds:.2f} s, with a proven gap of {proven:.1%}"
