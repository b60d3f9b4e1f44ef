"""A private folder for a Ray of our own, and a small process that clears up after it.

If a driver is killed, Ray's agents live on for minutes, and a worker that is busy in compiled code for good. The
clean-up process waits for the driver's end of a pipe to close, however that comes about. Then it ends them, and removes
the folder.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

from cjko_sweep.execution import processes
from cjko_sweep.execution.short_paths import readable_by_ray

_LONGEST_PARENT = 24  # Ray puts sockets below the folder, and a socket's path may have about 100 characters.


def temporary_folder() -> str:
    """The one in which Ray would make its own."""
    return os.environ.get("RAY_TMPDIR", tempfile.gettempdir())


def is_too_long(parent: str) -> bool:
    """For the paths of Ray's sockets, which count in bytes. On Windows, Ray uses ports in their place."""
    longest = max(len(os.fsencode(path)) for path in (parent, os.path.realpath(parent)))
    return longest > _LONGEST_PARENT and sys.platform != "win32"


@contextmanager
def guarded_folder() -> Iterator[str]:
    parent = temporary_folder()
    if is_too_long(parent):
        parent = "/tmp"
    parent = readable_by_ray(os.path.realpath(parent), r"Set RAY_TMPDIR to a folder such as C:\Temp.")
    folder = tempfile.mkdtemp(prefix="ray", dir=parent)
    command = [sys.executable, "-P", "-m", __name__, folder]
    quiet = subprocess.DEVNULL
    # Leaving the block closes the pipe, and waits for the process.
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, **processes.APART):
        yield folder


def _clear_up(folder: str) -> None:
    processes.kill(processes.family(process for process in psutil.process_iter() if _belongs(process, folder)))
    shutil.rmtree(folder, ignore_errors=True)


def _belongs(process: psutil.Process, folder: str) -> bool:
    """Ray's services have the folder in an option. Its workers rename themselves, but write their logs there."""
    with suppress(psutil.Error):
        words = process.cmdline()
        if words and words[0].startswith("ray::"):
            return any(file.path.startswith(folder + os.sep) for file in process.open_files())
        return any(word.startswith("--") and f"={folder}{os.sep}" in word + os.sep for word in words)
    return False


if __name__ == "__main__":
    sys.stdin.read()
    _clear_up(sys.argv[1])
