"""A private folder for a Ray of our own, and a small process that clears up after it.

If a driver is killed, Ray's agents live on for minutes, trying to report it. The warden waits for the driver's end of
a pipe to close, however that comes about. Then it ends every process that names the folder, and removes the folder.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

import psutil

from cjko_sweep.execution import processes

_LONGEST_PARENT = 24  # Ray puts sockets below the folder, and a socket's path may have about 100 characters.


@contextmanager
def guarded_folder() -> Iterator[str]:
    parent = os.environ.get("RAY_TMPDIR", tempfile.gettempdir())
    folder = tempfile.mkdtemp(prefix="ray", dir=parent if len(parent) <= _LONGEST_PARENT else "/tmp")
    command = [sys.executable, "-P", "-m", __name__, folder]
    quiet = subprocess.DEVNULL
    # Leaving the block closes the pipe, and waits for the warden. In a session of its own, Ctrl-C does not reach it.
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, start_new_session=True):
        yield folder


def _clear_up(folder: str) -> None:
    """Ray's own processes have the folder in an option. Somebody who reads a log there has it as a plain word."""
    users = [
        process
        for process in psutil.process_iter(["cmdline"])
        if any(word.startswith("--") and f"={folder}/" in f"{word}/" for word in process.info["cmdline"] or ())
    ]
    processes.kill(processes.family(users))
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    sys.stdin.read()
    _clear_up(sys.argv[1])
