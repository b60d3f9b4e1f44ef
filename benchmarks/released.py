"""This checkout beside a release, in one run: the plans, their proven gaps, and the time to solve and to compile.

The release is taken from the git history, and each side solves in a process of its own.
"""

import argparse
import atexit
import os
import pickle
import resource
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from dataclasses import fields, replace
from functools import cache
from io import BytesIO
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import cjko
from benchmarks import best_known
from benchmarks.harness import Finding, main
from benchmarks.regional import regional
from benchmarks.runs import needs

COMMIT = "be5b0a9"
ROOT = Path(__file__).parents[1]
FOLDER = ROOT / ".venv-benchmark" / f"cjko-{COMMIT}"  # It is kept, so that its kernels are compiled only once.

_SERVER = """
import dataclasses, hashlib, pickle, sys, time
import cjko

known = {field.name for field in dataclasses.fields(cjko.Instance)}
while sys.stdin.buffer.peek():
    given, settings = pickle.load(sys.stdin.buffer)
    instance = cjko.Instance(**{name: value for name, value in given.items() if name in known})
    started = time.process_time()
    result = cjko.solve(instance, **settings)
    seconds = time.process_time() - started
    plan = b"".join(array.tobytes() for array in (result.plan.opens, result.plan.stock, result.plan.shares.round(7)))
    answer = result.certificate.objective, seconds, result.gap, hashlib.sha256(plan).hexdigest()
    pickle.dump(answer, sys.stdout.buffer)
    sys.stdout.flush()
"""


class Solved(NamedTuple):
    """One solve in another process. The seconds are the processor's, and `plan` is a digest."""

    cost: float
    seconds: float
    gap: float | None
    plan: str


def solve(root: Path, instance: cjko.Instance, **settings: Any) -> Solved:
    """With the code in this folder."""
    server = _server(root)
    given = {field.name: getattr(instance, field.name) for field in fields(instance)}
    plain = {name: tuple(value) if isinstance(value, tuple) else value for name, value in given.items()}
    pickle.dump((plain, settings), server.stdin)
    server.stdin.flush()
    return Solved(*pickle.load(server.stdout))


def checkout() -> Path:
    if not (FOLDER / "benchmarks").is_dir():
        command = ["git", "archive", COMMIT, "core", "sweep", "conf", "benchmarks"]
        archive = subprocess.run(command, cwd=ROOT, check=True, capture_output=True).stdout
        with tarfile.open(fileobj=BytesIO(archive)) as files:
            files.extractall(FOLDER, filter="data")
    return FOLDER


def importing_from(root: Path, *others: Path) -> dict[str, str]:
    """The environment of a process that runs the code in `root`."""
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (root, root / "core", root / "sweep", *others)))}


def side_by_side(arguments: argparse.Namespace) -> Iterator[Finding]:
    """One network for each kind of search, rule and solver."""
    small = cjko.generate(6, 6, 2, 10)
    towns = regional(100, 40, 52, room=4, seed=0)
    certain = replace(regional(200, 60, 1, room=3, seed=1), reliability=1)
    cases = {
        "15×15×3": (cjko.generate(), {}),
        "40×40×5": (cjko.generate(40, 40, 5), {}),
        "Regional 100×40": (towns, {"radius": 5}),
        "One certain demand": (certain, {"radius": 0}),
        "At most 14 sites": (replace(towns, max_sites=14), {"radius": 0}),
        "Single sourcing": (replace(cjko.generate(), single_source=True), {}),
        "`paper`": (small, {"solver": "paper", "ga": {"generations": 40}}),
        "`saa`": (small, {"solver": "saa"}),
        "`robust` with 3 sites or more": (replace(small, min_sites=3), {"solver": "robust"}),
    }
    for name, (instance, settings) in cases.items():
        for root in (ROOT, checkout()):  # It compiles or loads what this case needs.
            solve(root, instance, **settings, effort=0.01)
        pairs = [[solve(root, instance, **settings, seed=seed) for root in (ROOT, checkout())] for seed in range(3)]
        ours, theirs = zip(*pairs, strict=True)
        same = sum(own.plan == other.plan for own, other in pairs)
        change = sum(own.cost for own in ours) / sum(other.cost for other in theirs) - 1
        seconds = [sum(each.seconds for each in side) / len(side) for side in (ours, theirs)]
        measured = f"{same} of {len(pairs)} plans the same, cost {change:+z.3%}, {seconds[0]:.2f} s"
        yield Finding(name, measured, f"{COMMIT}: {seconds[1]:.2f} s")


@needs("regional")
def gaps(arguments: argparse.Namespace) -> Iterator[Finding]:
    """Our proven gap as a share of the release's at its default effort, and the time that this adds."""
    table3 = [(cjko.generate(size, size, periods), {"epsilon": 0.05}) for size, periods in best_known.GENERATED]
    towns = [
        (cjko.read(arguments.data / "regional" / f"regional_{name}.json"), {"radius": radius})
        for name, radius in best_known.REGIONAL
    ]
    for name, cases in {"Table 3": table3, "`regional/`": towns}.items():
        usual = []
        closer = []
        seconds = []
        for instance, settings in cases:
            for root in (ROOT, checkout()):
                solve(root, instance, **settings, effort=0.01)
            ours = solve(ROOT, instance, **settings)
            theirs = solve(checkout(), instance, **settings)
            usual.append(ours.gap / theirs.gap)
            closer.append(solve(ROOT, instance, **settings, effort=10).gap / theirs.gap)
            seconds.append(ours.seconds / theirs.seconds)
        measured = f"{fmean(usual):.3f} of the gap in {fmean(seconds):.2f} times the time"
        yield Finding(name, f"{measured}, and {fmean(closer):.3f} with `effort=10`", COMMIT)


def compiling(arguments: argparse.Namespace) -> Iterator[Finding]:
    """The processor time of `cjko solve` as a whole process, with nothing compiled and then again."""
    sides = []
    for root in (ROOT, checkout()):
        with tempfile.TemporaryDirectory() as cache_folder:
            variables = importing_from(root) | {"NUMBA_CACHE_DIR": cache_folder}
            first, second = (_processor_seconds(variables, "-m", "cjko_sweep", "solve") for _ in range(2))
        sides.append(f"{first:.1f} s; {second:.1f} s")
    yield Finding("A first `cjko solve`; a second", sides[0], f"{COMMIT}: {sides[1]}")


def _processor_seconds(variables: dict[str, str], *words: str) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, *words], env=variables, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


@cache
def _server(root: Path) -> subprocess.Popen:
    server = subprocess.Popen(
        [sys.executable, "-c", _SERVER], stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=importing_from(root)
    )
    atexit.register(server.communicate)
    return server


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder with the outside data that docs/benchmarks.md lists")
    main(parser, {row.__name__: row for row in (side_by_side, gaps, compiling)}, checkout)
