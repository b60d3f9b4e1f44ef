"""What a sweep costs beyond its solves, and how it grows."""

import argparse
import json
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks import released
from benchmarks.harness import Finding, main, timed_command
from cjko.solvers.registry import warm_up
from cjko_sweep.execution import offline
from cjko_sweep.store.folder import Store
from cjko_sweep.tracking import databases
from tests import servers

ROOT = Path(__file__).resolve().parents[1]
MIRRORED_TRIALS = 120
BARE = ("tracking.enabled=false", "report=false")


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


def module(
    folder: Path, name: str, *words: str, root: Path = ROOT, path: Path = ROOT, within: Sequence[object] = ()
) -> str:
    """What a benchmark's module prints, with the code in `root` and any libraries in `path`."""
    variables = released.importing_from(root, path.absolute())
    command = [*map(str, within), sys.executable, "-m", f"benchmarks.{name}", *words]
    return subprocess.run(command, cwd=folder, env=variables, check=True, stdout=subprocess.PIPE, text=True).stdout


def instant_sweep(folder: Path, *overrides: str, files: str = "all", root: Path = ROOT) -> dict[str, Any]:
    return dict(json.loads(module(folder, "driver", files, "out=out", *overrides, root=root)))


def finish_times(folder: Path) -> list[float]:
    store = Store(folder)
    return sorted(record["finished"] / 1000 for trial in store.ids() if (record := store.record(trial)))


def pace(times: list[float]) -> float:
    """Seconds per trial, once the first few are in and every worker has started."""
    times = times[max(4, len(times) // 10) :]
    return (times[-1] - times[0]) / (len(times) - 1)


def overhead(arguments: argparse.Namespace) -> Iterator[Finding]:
    """Three times with each code, in turns."""
    paces: dict[Path, list[float]] = {ROOT: [], released.checkout(): []}
    for _ in range(3):
        for root, measured in paces.items():
            with scratch() as folder:
                instant_sweep(folder, *BARE, "seed=range(3000)", root=root)
                measured.append(1000 * pace(finish_times(folder / "out")))
    ours, theirs = map(median, paces.values())
    yield Finding("Scheduling and storing, per trial", f"{ours:.2f} ms", f"{released.COMMIT}: {theirs:.2f} ms")


def tracking(arguments: argparse.Namespace) -> Iterator[Finding]:
    with scratch() as folder:
        databases.create(folder / "results/mlflow.db")
        databases.create(folder / "peer.db")
        end = instant_sweep(folder, "report=false", "seed=range(500)")["end"]
        ours = (end - finish_times(folder / "out")[0]) / 500
        stored = next((folder / "out/trials").iterdir())
        words = ["--multirun", "hydra/launcher=ray", f"+stored={stored}", f"+uri=sqlite:///{folder}/peer.db"]
        module(folder, "peer", *words, "+seed=range(60)", path=arguments.peer)
        theirs = pace(sorted(map(float, (folder / "finished").read_text().split())))
    measured = f"{1000 * ours:.0f} ms against {1000 * theirs:.0f} ms: {theirs / ours:.1f} times less"
    yield Finding("The same with MLflow, beside hydra-ray-launcher", measured)
    yield Finding("Mirroring to SQLite", f"{1 / ours:.0f} a second")


def server(arguments: argparse.Namespace) -> Iterator[Finding]:
    """The same stored trials, mirrored three times in each way. The ways take turns."""
    release = released.checkout()
    ways = {
        "released": (release, []),
        **{files: (ROOT, [f"tracking.files={files}"]) for files in ("all", "plan", "none")},
    }
    rates: dict[str, list[float]] = {way: [] for way in ways}
    with scratch() as folder, servers.postgres(free_port()) as database:
        instant_sweep(folder, *BARE, f"seed=range({MIRRORED_TRIALS})")
        with servers.mlflow_server(database, folder / "artifacts", "127.0.0.1", free_port()) as uri:
            for _ in range(3):
                for way, (root, overrides) in ways.items():
                    rates[way].append(mirroring_rate(folder, root, f"tracking.uri={uri}", *overrides))
    theirs = median(rates.pop("released"))
    for files, measured in rates.items():
        yield Finding(
            f"Mirroring to a server on PostgreSQL, with `tracking.files={files}`",
            f"{median(measured):.1f} runs a second",
            f"{released.COMMIT}: {theirs:.1f}, so {median(measured) / theirs:.1f} times as fast",
        )


def mirroring_rate(folder: Path, root: Path, *overrides: str) -> float:
    """Runs a second into a new experiment, from the first run in the ledger to the last, with the code in `root`."""
    shutil.rmtree(folder / "out/tracking", ignore_errors=True)
    grid = ["out=out", "report=false", f"seed=range({MIRRORED_TRIALS})"]
    command = [sys.executable, "-m", "cjko_sweep", "sweep", *grid, *overrides, f"tracking.experiment={time.time()}"]
    variables = released.importing_from(root)
    seen: dict[int, float] = {}
    with subprocess.Popen(command, cwd=folder, env=variables, **servers.QUIET) as run:
        while run.poll() is None:
            if runs := sum(path.read_text().count("\n") for path in folder.glob("out/tracking/*.jsonl")):
                seen.setdefault(runs, time.monotonic())
            time.sleep(0.05)
    first = min(seen)
    last = max(seen)
    return (last - first) / (seen[last] - seen[first])


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def hosts(arguments: argparse.Namespace) -> Iterator[Finding]:
    tools = ROOT / "tests/cluster"
    within = [tools / "needs", "iproute2", "util-linux", "--", tools / "test-hosts", 4, "on", 1]
    with scratch() as folder:
        busy, cut = (json.loads(module(folder, "hosts", row, within=within)) for row in ("busy", "cut"))
    measured = f"{busy['running']:.0%} once running, {busy['whole']:.0%} over the whole command"
    yield Finding("CPUs busy on 4 hosts × 8, with 3,200 trials that sleep for 1 s", measured)
    measured = f"{cut['cut']:.0f} s, so the cut costs {cut['cut'] - cut['whole']:.0f} s"
    yield Finding("24 such trials on two workers, one cut off after 6", measured, f"{cut['whole']:.0f} s uncut")


def cores(arguments: argparse.Namespace) -> Iterator[Finding]:
    """The same solves each way. The ways take turns, since a shared machine's speed drifts."""

    def rate(*overrides: str) -> float:
        with scratch() as folder:
            timed_command("sweep", "out=out", "report=false", "seed=range(200)", *overrides, folder=folder)
            return 1 / pace(finish_times(folder / "out"))

    def spread(shares: list[float]) -> str:
        return f"{median(shares):.0%}, from {min(shares):.0%} to {max(shares):.0%}"

    rounds = [(rate(*BARE, "ray.cpus=1"), rate(*BARE, "ray.cpus=2"), rate("ray.cpus=2")) for _ in range(3)]
    shares = [two / one / 2 for one, two, _ in rounds]
    kept = [mirrored / two for _, two, mirrored in rounds]
    yield Finding("200 real solves on two cores", spread(shares))
    yield Finding("Their rate with MLflow on", spread(kept))


def huge(arguments: argparse.Namespace) -> Iterator[Finding]:
    grid = ["epsilon=0.025,0.05,0.1,0.5", "seed=range(25000)"]
    runs = []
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
    rows = (overhead, tracking, server, cores, hosts, huge, resume, refusal)
    main(parser, {row.__name__: row for row in rows}, lambda: warm_up("ga"))
