"""What the benchmarks share: choosing rows, and printing what each measured."""

import argparse
import os
import platform
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from cjko_sweep.cli.terminal import note


class Finding(NamedTuple):
    measure: str
    measured: str
    beside: str = ""  # The optimum, or a peer's figure for the same work.


Benchmark = Callable[[argparse.Namespace], Iterable[Finding]]


def main(parser: argparse.ArgumentParser, benchmarks: Mapping[str, Benchmark], prepare: Callable[[], object]) -> None:
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(benchmarks)}; all by default")
    arguments = parser.parse_args()
    if unknown := set(arguments.rows) - benchmarks.keys():
        parser.error(f"there is no row {unknown.pop()}")
    prepare()
    print(f"{processor()}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}\n")
    print("| Measure | cjko | Beside |\n|---|---|---|", flush=True)
    for name in arguments.rows or benchmarks:
        note(f"Measuring {name}.")
        for finding in benchmarks[name](arguments):
            print(f"| {' | '.join(finding)} |", flush=True)


def processor() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines() if Path("/proc/cpuinfo").exists() else []
    return next((line.split(":")[1].strip() for line in lines if line.startswith("model name")), platform.machine())


def peak_megabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # On Linux, a new process inherits its parent's ru_maxrss.
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def timed_command(*words: str, folder: Path | None = None) -> float:
    """The seconds that a cjko command takes, as a whole process."""
    start = time.perf_counter()
    subprocess.run([Path(sys.executable).with_name("cjko"), *words], check=True, capture_output=True, cwd=folder)
    return time.perf_counter() - start
