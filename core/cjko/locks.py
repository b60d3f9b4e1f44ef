"""A lock between processes that a killed holder does not keep, on every system and file system.

Where the file system has locks, the system releases one however its holder ends. Many a cluster's has none. There the
holder keeps renewing a lease, which is a file beside the lock's. A dead holder's lease is taken over at once on the
same host, and from another host once it has gone unrenewed for LEASE_SECONDS.
"""

import errno
import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

LEASE_SECONDS = 30.0
_RENEWALS_PER_LEASE = 15
_CRAY_NOT_SUPPORTED = 524  # Linux's own ENOTSUPP, which Cray's file service lets through.
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, _CRAY_NOT_SUPPORTED)


@contextmanager
def locked(path: Path, seconds: float = math.inf) -> Iterator[bool]:
    """Hold the lock of this file, and give True. Give False if another holds it for all of `seconds`.

    The file's folder is made if need be. Raises OSError if it cannot be written to.
    """
    lock: filelock.BaseFileLock = filelock.FileLock(path, fallback_to_soft=False)
    try:
        _try_for(lock, seconds)
    except OSError as fault:
        if fault.errno not in _NO_LOCKS:
            raise
        lock = _leased(_lease_file(path), seconds)
    try:
        yield lock.is_locked
    finally:
        lock.release()


def is_locked(path: Path) -> bool:
    """Whether a process holds the lock. This writes nothing, so it works in somebody else's folder too."""
    try:
        with path.open("rb") as file:
            return _has_holder(file.fileno())
    except OSError as fault:
        return fault.errno in _NO_LOCKS and time.time() - _renewed(_lease_file(path)) < LEASE_SECONDS


def _has_holder(descriptor: int) -> bool:
    if sys.platform == "win32":
        if not filelock.lock_descriptor(descriptor, blocking=False):
            return True
        filelock.unlock_descriptor(descriptor)
    else:
        import fcntl

        try:  # filelock would ask for an exclusive lock, which NFS gives only to a writer.
            fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False


def _leased(file: Path, seconds: float) -> filelock.BaseFileLock:
    """The lease, held unless its holder is alive. Only a renewal shows that, so this may wait beyond `seconds`."""
    renewal_seconds = LEASE_SECONDS / _RENEWALS_PER_LEASE
    lease = filelock.SoftFileLease(file, lease_duration=LEASE_SECONDS, heartbeat_interval=renewal_seconds)
    first_seen = _renewed(file)
    _try_for(lease, seconds)
    deadline = time.monotonic() + 2 * LEASE_SECONDS
    while not lease.is_locked and _renewed(file) == first_seen and time.monotonic() < deadline:
        _try_for(lease, renewal_seconds)
    return lease


def _try_for(lock: filelock.BaseFileLock, seconds: float) -> None:
    with suppress(filelock.Timeout):
        lock.acquire(timeout=-1 if seconds == math.inf else seconds)


def _lease_file(path: Path) -> Path:
    return path.with_name(f"{path.name}.lease")


def _renewed(lease_file: Path) -> float:
    with suppress(OSError):
        return lease_file.stat().st_mtime
    return -math.inf
