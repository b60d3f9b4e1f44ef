"""Sweeps of sleeping trials on several hosts. It runs on the first test host, and prints what it measured as JSON.

tests/cluster/test-hosts 4 on 1 python -m benchmarks.hosts busy|cut
"""

import json
import os
import secrets
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from cjko_sweep.store.folder import Store

CJKO = Path(sys.executable).with_name("cjko")
HEAD = "10.213.0.1"
HOSTS = 4
CPUS = 8
TRIALS = 3200
TRIALS_AROUND_CUT = 24
TRIALS_BEFORE_CUT = 6


@contextmanager
def cluster(cpus_by_host: list[int]) -> Iterator[None]:
    with ExitStack() as nodes:
        for host, cpus in enumerate(cpus_by_host, start=1):
            role = ["head", HEAD] if host == 1 else ["join", f"{HEAD}:6379"]
            command = ["on", str(host), CJKO, "cluster", *role, f"--num-cpus={cpus}", "--object-store-memory=200000000"]
            node = nodes.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
            nodes.callback(node.terminate)
            node.stdout.readline()  # It speaks once it runs.
        yield


def sweep(trials: int, out: str) -> subprocess.Popen[bytes]:
    grid = ["solver=benchmarks.sleeper:sleep", f"seed=range({trials})", f"out={out}", f"ray.address={HEAD}:6379"]
    return subprocess.Popen([CJKO, "sweep", *grid, "report=false", "tracking.enabled=false"], stdout=subprocess.DEVNULL)


def ends(out: str, trials: int) -> list[float]:
    store = Store(Path(out))
    records = [record for trial in store.ids() if (record := store.record(trial)) and record["status"] == "no_plan"]
    if len(records) != trials:
        raise RuntimeError(f"{len(records)} of {trials} trials were stored.")
    return sorted(record["finished"] / 1000 for record in records)


def busy() -> dict[str, float]:
    """The share of all CPUs' time that trials of 1 s had: over the whole command, and over its second half."""
    with cluster([CPUS] * HOSTS):
        start = time.time()
        sweep(TRIALS, "out").wait()
        seconds = time.time() - start
    later = ends("out", TRIALS)[TRIALS // 2 :]
    return {
        "whole": TRIALS / seconds / (HOSTS * CPUS),
        "running": (len(later) - 1) / (later[-1] - later[0]) / (HOSTS * CPUS),
    }


def cut() -> dict[str, float]:
    """The seconds of one sweep on two workers, and of one in which the link of a worker is cut for good."""
    seconds = {}
    with cluster([0, 1, 1]):
        for name in ("whole", "cut"):
            start = time.time()
            driver = sweep(TRIALS_AROUND_CUT, name)
            while name == "cut" and len(Store(Path(name)).ids()) < TRIALS_BEFORE_CUT:
                time.sleep(0.1)
            if name == "cut":
                subprocess.run(["nsenter", "--target=1", "--net", "ip", "link", "set", "v3", "down"], check=True)
            driver.wait()
            seconds[name] = time.time() - start
            ends(name, TRIALS_AROUND_CUT)
    return seconds


if __name__ == "__main__":
    os.environ["RAY_AUTH_TOKEN"] = secrets.token_hex(16)
    print(json.dumps({"busy": busy, "cut": cut}[sys.argv[1]]()))
