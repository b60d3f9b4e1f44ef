"""What a sweep costs beyond its solves, and how it grows."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.harness import Finding, main, timed_command
from cjko.solvers.registry import warm_up
from cjko_sweep.execution import offline
from cjko_sweep.store.folder import Store
from cjko_sweep.tracking import sqlite

ROOT = Path(__file__).resolve().parents[1]
BARE = ("tracking.enabled=false", "report=false")


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


def module(folder: Path, name: str, *words: str, path: Path = ROOT) -> str:
    variables = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), str(path.absolute())])}
    command = [sys.executable, "-m", f"benchmarks.{name}", *words]
    return subprocess.run(command, cwd=folder, env=variables, check=True, stdout=subprocess.PIPE, text=True).stdout


def instant_sweep(folder: Path, *overrides: str, files: str = "all") -> dict[str, Any]:
    return dict(json.loads(module(folder, "driver", files, "out=out", *overrides)))


def finish_times(folder: Path) -> list[float]:
    store = Store(folder)
    return sorted(record["finished"] / 1000 for trial in store.ids() if (record := store.record(trial)))


def pace(times: list[float]) -> float:
    """Seconds per trial, once the first few are in and every worker has started."""
    times = times[max(4, len(times) // 10) :]
    return (times[-1] - times[0]) / (len(times) - 1)


def overhead(arguments: argparse.Namespace) -> Iterator[Finding]:
    with scratch() as folder:
        instant_sweep(folder, *BARE, "seed=range(3000)")
        each = 1000 * pace(finish_times(folder / "out"))
    yield Finding("Scheduling and storing, per trial", f"{each:.1f} ms")


def tracking(arguments: argparse.Namespace) -> Iterator[Finding]:
    with scratch() as folder:
        sqlite.create(folder / "results/mlflow.db")
        sqlite.create(folder / "peer.db")
        end = instant_sweep(folder, "report=false", "seed=range(500)")["end"]
        ours = (end - finish_times(folder / "out")[0]) / 500
        stored = next((folder / "out/trials").iterdir())
        words = ["--multirun", "hydra/launcher=ray", f"+stored={stored}", f"+uri=sqlite:///{folder}/peer.db"]
        module(folder, "peer", *words, "+seed=range(60)", path=arguments.peer)
        theirs = pace(sorted(map(float, (folder / "finished").read_text().split())))
    measured = f"{1000 * ours:.0f} ms against {1000 * theirs:.0f} ms: {theirs / ours:.1f} times less"
    yield Finding("The same with MLflow, beside hydra-ray-launcher", measured)
    yield Finding("Mirroring to SQLite", f"{1 / ours:.0f} a second")


def cores(arguments: argparse.Namespace) -> Iterator[Finding]:
    """The same solves each way. The ways take turns, since a shared machine's speed drifts."""

    def rate(*overrides: str) -> float:
        with scratch() as folder:
            timed_command("sweep", "out=out", "report=false", "seed=range(200)", *overrides, folder=folder)
            return 1 / pace(finish_times(folder / "out"))

    def spread(shares: list[float]) -> str:
        return f"{median(shares):.0%}, from {min(shares):.0%} to {max(shares):.0%}"

    rounds = [(rate(*BARE, "ray.cpus=1"), rate(*BARE, "ray.cpus=2"), rate("ray.cpus=2")) for _ in range(3)]
    shares, kept = [two / one / 2 for one, two, _ in rounds], [mirrored / two for _, two, mirrored in rounds]
    yield Finding("200 real solves on two cores", spread(shares))
    yield Finding("Their rate with MLflow on", spread(kept))


def huge(arguments: argparse.Namespace) -> Iterator[Finding]:
    grid, runs = ["epsilon=0.025,0.05,0.1,0.5", "seed=range(25000)"], []
    counting = timed_command("sweep", "--dry-run", *grid)
    yield Finding("`--dry-run` of 100,000 trials", f"{counting:.1f} s")
    for seeds in ("seed=range(5)", grid[1]):
        with scratch() as folder:
            run = instant_sweep(folder, "tracking.enabled=false", grid[0], seeds, files="few")
            runs.append((finish_times(folder / "out")[0] - run["start"], run["megabytes"]))
    (soon, least), (later, most) = runs
    yield Finding("Its first result", f"{later:.1f} s against {soon:.1f} s")
    yield Finding("Its driver's peak memory, report included", f"{most - least:.0f} MB more")


def resume(arguments: argparse.Namespace) -> Iterator[Finding]:
    grid = ["epsilon=0.025,0.05,0.1,0.5", "seed=range(2500)"]
    with scratch() as folder:
        instant_sweep(folder, *grid, files="few")
        resuming = timed_command("sweep", "out=out", *grid, folder=folder)
        reporting = timed_command("report", "out", folder=folder)
    yield Finding("Resuming 10,000 finished trials, MLflow on", f"{resuming:.1f} s")
    yield Finding("Their report", f"{reporting:.1f} s")


def refusal(arguments: argparse.Namespace) -> Iterator[Finding]:
    start = time.perf_counter()
    run = subprocess.run([sys.executable, "-m", "cjko_sweep", "sweep", "seed=range(10000000000)"], capture_output=True)
    seconds = time.perf_counter() - start
    if b"10,000,000,000 trials" not in run.stderr:
        raise RuntimeError(f"The grid was not refused with its size: {run.stderr!r}")
    yield Finding("Refusing a grid of ten billion trials", f"{seconds:.1f} s")


if __name__ == "__main__":
    offline.go_offline()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", type=Path, required=True, help="the folder in which hydra-ray-launcher is installed")
    rows = (overhead, tracking, cores, huge, resume, refusal)
    main(parser, {row.__name__: row for row in rows}, lambda: warm_up("ga"))
