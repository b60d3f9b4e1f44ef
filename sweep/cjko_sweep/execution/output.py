"""What a user's own solver prints or logs. It goes to a temporary file first, which outlasts a killed worker."""

import ctypes
import logging
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

OUTPUT = "output.txt"
MOST_BYTES = 1_000_000
_STDOUT = 1
_STDERR = 2
_OWNER_ONLY = 0o600
_C_LIBRARY = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)


@contextmanager
def captured(spool: str) -> Iterator[None]:
    """Send all that this process writes, compiled code included, to the temporary file of this name."""
    with ExitStack() as undo:
        file = os.open(_path(spool), os.O_WRONLY | os.O_CREAT | os.O_EXCL | os.O_APPEND, _OWNER_ONLY)
        undo.callback(os.close, file)
        _flush()
        for stream in (_STDOUT, _STDERR):
            original = os.dup(stream)
            undo.callback(os.close, original)
            undo.callback(os.dup2, original, stream)
            os.dup2(file, stream)
        undo.callback(_flush)
        undo.enter_context(_logging_from_info())
        yield


def take_output(spool: str) -> dict[str, bytes]:
    """Remove the temporary file, and return it as a trial's files: none if it is empty, or on another machine."""
    try:
        text = _head_and_tail(_path(spool))
    except FileNotFoundError:
        return {}
    with suppress(FileNotFoundError, PermissionError):  # Windows keeps it while a dying worker has it open.
        _path(spool).unlink()
    return {OUTPUT: text} if text else {}


def _path(spool: str) -> Path:
    return Path(tempfile.gettempdir(), f"cjko-output-{spool}")


def _head_and_tail(path: Path) -> bytes:
    left_out = path.stat().st_size - MOST_BYTES
    with path.open("rb") as file:
        if left_out <= 0:
            return file.read(MOST_BYTES)
        head = file.read(MOST_BYTES // 2)
        file.seek(left_out, os.SEEK_CUR)
        tail = file.read(MOST_BYTES // 2)
    text = head + f"\n[{left_out:,} bytes are left out here.]\n".encode() + tail
    return text.decode(errors="replace").encode()  # A cut may fall inside a letter.


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError, AttributeError):  # The solver may have closed or removed it.
            stream.flush()
    _C_LIBRARY.fflush(None)


@contextmanager
def _logging_from_info() -> Iterator[None]:
    """This adds no handler to the root logger, since the solver's own `basicConfig` would then do nothing."""
    root = logging.getLogger()
    level = root.level
    last_resort = logging.lastResort
    logging.lastResort = logging.StreamHandler()
    logging.lastResort.setFormatter(logging.Formatter(logging.BASIC_FORMAT))
    lowered = level > logging.INFO
    if lowered:
        root.setLevel(logging.INFO)
    try:
        yield
    finally:
        logging.lastResort = last_resort
        if lowered and root.level == logging.INFO:
            root.setLevel(level)
