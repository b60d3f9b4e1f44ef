"""The solver of the first release, taken from the git history and run in a process of its own, as a peer."""

import atexit
import os
import pickle
import subprocess
import sys
import tarfile
from dataclasses import fields
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import Any

import cjko

COMMIT = "c3c3ca5"
ROOT = Path(__file__).parents[1]
FOLDER = ROOT / ".venv-benchmark" / f"cjko-{COMMIT}"  # It is kept, so that its kernels are compiled only once.

_SERVER = """
import dataclasses, pickle, sys, time
import cjko
from cjko.solving import warm_up

warm_up("ga")
known = {field.name for field in dataclasses.fields(cjko.Instance)}
while sys.stdin.buffer.peek():
    given, settings = pickle.load(sys.stdin.buffer)
    instance = cjko.Instance(**{name: value for name, value in given.items() if name in known})
    started = time.process_time()
    result = cjko.solve(instance, **settings)
    pickle.dump((result.certificate.objective, time.process_time() - started), sys.stdout.buffer)
    sys.stdout.flush()
"""


def solve(instance: cjko.Instance, **settings: Any) -> tuple[float, float]:
    """The cost, and the processor's seconds."""
    server = _server()
    given = {field.name: getattr(instance, field.name) for field in fields(instance)}
    plain = {name: tuple(value) if isinstance(value, tuple) else value for name, value in given.items()}
    pickle.dump((plain, settings), server.stdin)
    server.stdin.flush()
    return pickle.load(server.stdout)


def checkout() -> Path:
    if not (FOLDER / "sweep").is_dir():
        command = ["git", "archive", COMMIT, "core", "sweep", "conf"]
        archive = subprocess.run(command, cwd=ROOT, check=True, capture_output=True).stdout
        with tarfile.open(fileobj=BytesIO(archive)) as files:
            files.extractall(FOLDER, filter="data")
    return FOLDER


@cache
def _server() -> subprocess.Popen:
    environment = {**os.environ, "PYTHONPATH": str(checkout() / "core")}
    server = subprocess.Popen(
        [sys.executable, "-c", _SERVER], stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment
    )
    atexit.register(server.communicate)
    return server
