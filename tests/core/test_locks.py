import errno
import os
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest

from cjko import locks

fcntl = pytest.importorskip("fcntl")

LOCK = Path("folder/.lock")
LEASE_SECONDS = 1.5
# It loads the one file, since the package takes seconds to import.
HOLDER = f"""
import fcntl, pathlib, runpy, sys
def flock(*arguments):
    raise OSError(int(sys.argv[1]), "no locks here")
if int(sys.argv[1]):
    fcntl.flock = flock
locked = runpy.run_path({locks.__file__!r})["locked"]
locked.__wrapped__.__globals__["LEASE_SECONDS"] = {LEASE_SECONDS}
with locked(pathlib.Path({str(LOCK)!r})):
    print(flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def holder(monkeypatch):
    """Another process with the lock, on a file system whose `flock` fails with that error, if one is given."""

    @contextmanager
    def hold(error):
        def flock(*arguments):
            raise OSError(error, os.strerror(error))

        if error:
            monkeypatch.setattr(fcntl, "flock", flock)
        monkeypatch.setattr(locks, "LEASE_SECONDS", LEASE_SECONDS)
        command = [sys.executable, "-c", HOLDER, str(error)]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            assert process.stdout.readline()
            yield process

    return hold


@pytest.mark.parametrize("error", [0, errno.ENOSYS, errno.ENOLCK])
def test_a_live_holder_bars_others_and_a_killed_one_does_not(holder, error):
    assert not locks.is_locked(LOCK)
    with holder(error) as process:
        assert locks.is_locked(LOCK)
        with locks.locked(LOCK, 0) as held:
            assert not held
        process.kill()
    with locks.locked(LOCK, 0) as held:
        assert held and locks.is_locked(LOCK)
    assert not locks.is_locked(LOCK)


def test_the_lease_of_a_holder_that_died_on_another_host_runs_out(holder):
    with holder(errno.ENOSYS) as process:
        process.kill()
    (lease,) = LOCK.parent.glob("*.lease")
    record = lease.read_text()
    assert "host=" in record
    lease.write_text(record.replace("host=", "host=another-"))
    with locks.locked(LOCK, 0) as held:
        assert held


def test_without_a_limit_it_waits_for_the_holder(holder):
    with holder(0) as process:
        threading.Timer(0.2, process.stdin.close).start()
        with locks.locked(LOCK) as held:
            assert held and process.stdin.closed


def test_a_folder_that_cannot_be_written_is_an_error():
    LOCK.parent.touch()
    with pytest.raises(OSError), locks.locked(LOCK):
        pass
