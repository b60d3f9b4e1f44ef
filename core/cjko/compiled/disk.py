"""Compiled code on disk. Each piece is one file, written whole or not at all, so there is no index to race on."""

import atexit
import os
import pickle
import secrets
import shutil
import stat
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path

_LONGEST_WAIT_SECONDS = 600.0  # For another process that compiles the same piece. It may have been suspended.


def kept(file: Path | None, make: Callable[[], object]) -> object:
    """What the file holds. If it is missing, one process makes it while the others wait. A full disk keeps nothing."""
    if file is None:
        return make()
    if (found := _read(file)) is not None:
        return found
    from cjko.locks import locked

    with ExitStack() as stack:
        with suppress(OSError):
            stack.enter_context(locked(file.with_suffix(".lock"), _LONGEST_WAIT_SECONDS))
        if (found := _read(file)) is None:
            found = make()
            _write(file, found)
        return found


def _read(file: Path) -> object:
    with suppress(OSError, EOFError, pickle.UnpicklingError):  # A host that crashes can leave a file cut short.
        return pickle.loads(file.read_bytes())
    return None


def _write(file: Path, content: object) -> None:
    partial = file.with_suffix(f".{secrets.token_hex(4)}")
    try:
        partial.write_bytes(pickle.dumps(content))
        partial.replace(file)
    except OSError:
        with suppress(OSError):
            partial.unlink()


@cache
def private_folder() -> Path | None:
    """A temporary folder that this user's processes share. Nobody else may write to it, since what it holds is run."""
    with suppress(OSError):
        if sys.platform == "win32":  # There, each user has a temporary folder of their own.
            return Path(tempfile.gettempdir(), "cjko-kernels")
        folder = Path(tempfile.gettempdir(), f"cjko-kernels-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and stat.S_IMODE(found.st_mode) == 0o700:
            return folder
    with suppress(OSError):
        own = tempfile.mkdtemp(prefix="cjko-kernels-")
        atexit.register(shutil.rmtree, own, ignore_errors=True)
        return Path(own)
    return None
