"""Starting cjko, and looking at what it stored."""

import os
import socket
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil
import pyarrow.parquet as pq

TINY = ["instance.customers=3", "instance.sites=3", "instance.scenarios=6", "out=out"]
BARE = ["tracking.enabled=false", "report=false"]


class Ended(NamedTuple):
    status: int
    out: str
    err: str


class Process(psutil.Popen):
    """A process whose output goes to files, so that it never waits for a reader."""

    def __init__(self, *command, user=None, **variables):
        self.logs = [tempfile.TemporaryFile("w+") for _ in range(2)]  # noqa: SIM115
        super().__init__(
            list(map(str, command)),
            stdout=self.logs[0],
            stderr=self.logs[1],
            env=os.environ | variables,
            start_new_session=True,
            user=user,
            cwd="/" if user else None,
        )

    def output(self):
        return [os.pread(log.fileno(), 10**7, 0).decode() for log in self.logs]

    def end(self):
        return Ended(self.wait(240), *self.output())

    def stop(self):
        with suppress(psutil.Error):
            for process in [self, *self.children(recursive=True)]:
                with suppress(psutil.Error):
                    process.kill()
            self.wait()


def driver_command(scripted, *arguments):
    return [sys.executable, Path(__file__).with_name("driver.py"), scripted.folder, *TINY, *arguments]


def until(condition, seconds=180):
    """Wait for something that must happen. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found


def alive(process):
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def rows(folder="out"):
    return pq.read_table(f"{folder}/results.parquet").to_pylist()


def stored(folder="out"):
    return sorted(path.parent.name for path in Path(folder).glob("trials/[!.]*/result.json"))


def client(uri):
    from mlflow import MlflowClient

    return MlflowClient(uri)


def runs(uri, experiment="out"):
    """The runs of trials, without the summary."""
    found = client(uri).search_runs([client(uri).get_experiment_by_name(experiment).experiment_id])
    return [run for run in found if "trial" in run.data.tags]


def assert_mirrored_once(uri, folder="out", experiment=None):
    found = runs(uri, experiment or folder)
    assert sorted(run.data.tags["trial"] for run in found) == stored(folder)
    assert {run.info.status for run in found} == {"FINISHED"}
    assert {row["run_id"] for row in rows(folder)} <= {run.info.run_id for run in found}
