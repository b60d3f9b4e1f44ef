import os
import secrets
import shutil
from pathlib import Path

import pytest

import servers
from cjko.solvers.registry import warm_up
from cjko_sweep import cli
from cjko_sweep.execution.cluster import Cluster
from cjko_sweep.settings.running import Ray
from cjko_sweep.tracking import databases
from running import Ended, Process, driver_command, free_port
from works import Scripted

TOKEN = secrets.token_hex(16)


@pytest.fixture(scope="session")
def ray_address():
    """One embedded Ray for most tests, since each start takes seconds. Sweeps in this process use it by themselves."""
    warm_up("ga")
    with (
        pytest.MonkeyPatch.context() as patch,
        Cluster(Ray(cpus=2, wait=60)) as cluster,
    ):
        patch.setenv("RAY_AUTH_TOKEN", TOKEN)
        cluster.connect()
        import ray

        yield ray.get_runtime_context().gcs_address


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    databases.create(path := tmp_path_factory.mktemp("mlflow") / "mlflow.db")
    return path


@pytest.fixture
def uri(empty_database):
    """The default store, with its tables already made."""
    Path("results").mkdir()
    return f"sqlite:///{Path(shutil.copy(empty_database, 'results')).absolute()}"


@pytest.fixture
def cjko(capsys):
    def run(*arguments):
        capsys.readouterr()
        return Ended(cli.main(arguments), *capsys.readouterr())

    return run


@pytest.fixture
def scripted(tmp_path_factory):
    yield (work := Scripted(tmp_path_factory.mktemp("script")))
    work.release()


@pytest.fixture
def start():
    """Starts processes, and ends those that outlive the test."""
    started = []

    def start(*command, **variables):
        started.append(Process(*command, **variables))
        return started[-1]

    yield start
    for process in started:
        process.stop()


@pytest.fixture
def drive(start, scripted):
    """Starts a sweep of scripted trials in a process of its own."""
    return lambda *arguments, **variables: start(*driver_command(scripted, *arguments), **variables)


@pytest.fixture
def sweep(cjko, scripted, ray_address, monkeypatch):
    """Runs a sweep of scripted trials in this process."""
    from cjko_sweep.cli import sweep
    from cjko_sweep.studies.sweep import run_job
    from running import TINY

    monkeypatch.setattr(sweep, "run_job", lambda job, observer: run_job(job, observer, scripted))
    return lambda *arguments: cjko("sweep", *TINY, *arguments)


@pytest.fixture
def postgres():
    if not servers.INITDB:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("PostgreSQL is not installed.")
    with servers.postgres(free_port()) as uri:
        yield uri
