"""These run inside `test-hosts 3`, on host1. `make test-cluster` sees to that."""

import os
import secrets
import sys
from pathlib import Path

import pytest

from hosts import Hosts


@pytest.fixture(scope="session", autouse=True)
def on_test_hosts():
    if "TEST_HOSTS" not in os.environ:
        pytest.exit("These tests need their test hosts. Run them with `make test-cluster`.", 2)
    os.environ["PATH"] = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    os.environ.pop("RAY_worker_niceness")  # Workers give way to other processes, as they do for users.


@pytest.fixture(scope="module")
def hosts(tmp_path_factory):
    """A head without CPUs on host1, and a worker with one on each of the others. The token is in a file."""
    folder = tmp_path_factory.mktemp("hosts")
    (folder / "token").write_text(secrets.token_hex(16))
    with pytest.MonkeyPatch.context() as patch, Hosts(folder) as cluster:
        patch.setenv("RAY_AUTH_TOKEN_PATH", str(folder / "token"))
        cluster.start()
        yield cluster
