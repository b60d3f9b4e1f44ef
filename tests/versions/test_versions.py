"""A sweep on the oldest versions and on the newest, in the environments that `make test-versions` makes."""

import json
import os
import re
from contextlib import contextmanager
from pathlib import Path

import pytest

from browser import columns_in_browser
from cjko_sweep.supported import RANGES, series_of
from running import TINY, Process, alive, assert_mirrored_once, client, free_port, listening, rows, stored, until
from samples import ROOT

ENVIRONMENTS = ROOT / ".venv-versions"


@contextmanager
def traced(environment, program, *arguments):
    """Runs a program of that environment. On leaving, checks that it and its children kept to this machine."""
    folder = ENVIRONMENTS / environment / "bin"
    trace = Path(f"{program}.trace").absolute()
    path = folder if program == "mlflow" else os.environ["PATH"]  # A server would connect to Docker if it found it.
    strace = ["strace", "-D", "-f", "-qq", "--seccomp-bpf", "-s", "300", "-e", "trace=connect,sendto,execve"]
    process = Process(*strace, "-o", trace, "-E", f"PATH={path}", folder / program, *arguments)
    try:
        yield process
    finally:
        process.stop()
    calls = trace.read_text(errors="replace")
    contacted = set(re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"(?:::ffff:)?([^"]+)"', calls))
    assert "execve" in calls and contacted <= {"127.0.0.1", "::1"}
    assert "dashboard/dashboard.py" not in calls and "docker.sock" not in calls


@pytest.mark.parametrize(("environment", "server", "end"), [("oldest", "server", 0), ("newest", "newest", 1)])
def test_a_sweep_runs_is_logged_and_opens_from_its_link(environment, server, end):
    port = free_port()
    uri = f"http://127.0.0.1:{port}"
    options = ["--port", port, "--workers", 1, "--backend-store-uri", "sqlite:///server.db"]
    with traced(server, "mlflow", "server", *options) as mlflow:
        until(lambda: listening(port) or not alive(mlflow), 600)
        with traced(environment, "cjko", "sweep", *TINY, "epsilon=0.05,0.1", "seed=0,1", f"tracking.uri={uri}") as cjko:
            cjko.wait(1800)
            status, out, err = cjko.end()
        assert status == 0 and "Warning" not in err, err
        assert [row["certified"] for row in rows()] == [True] * 4 and Path("out/report.html").is_file()
        versions = json.loads(Path("out/trials", stored()[0], "versions.json").read_text())
        assert {name: series_of(versions[name.lower()]) for name in RANGES} == {
            name: ends[end] for name, ends in RANGES.items()
        }
        assert_mirrored_once(uri)
        assert "plan.json" in [file.path for file in client(uri).list_artifacts(rows()[0]["run_id"])]
        assert {"epsilon", "objective", "gap"} <= columns_in_browser(out.split()[-1], run_name="epsilon=0.1 seed=1")
