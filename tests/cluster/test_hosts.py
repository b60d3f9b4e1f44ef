"""Three hosts: a sweep, a tuning and a user's own solver, a link that is cut, and a node that is merely busy."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import servers
from hosts import HEAD
from running import BARE, TINY, alive, assert_mirrored_once, client, rows, stored, until
from samples import ROOT, write_tables

NOTING = '''
import socket, time

def solve(instance, *, seed, log, seconds, spin=False):
    """Notes where it starts, and takes its time."""
    with open(log, "a") as starts:
        starts.write(f"{seed} {socket.gethostname()}\\n")
    end = time.monotonic() + seconds
    while spin and time.monotonic() < end:
        sum(range(10**7))
    time.sleep(max(0, end - time.monotonic()))
'''


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """On host3, with its PostgreSQL."""
    artifacts = tmp_path_factory.mktemp("artifacts")
    with (
        servers.postgres(5432, on=["on", "3"]) as database,
        servers.mlflow_server(database, artifacts, "10.213.0.3", 5000, on=["on", "3"]) as uri,
    ):
        yield uri


def drive(hosts, *arguments, host=1):
    return hosts.run(host, "cjko", *arguments, f"ray.address={HEAD}")


def noted_sweep(hosts, *arguments):
    Path("noting.py").write_text(NOTING)
    return drive(hosts, "sweep", *TINY, *BARE, "solver=noting:solve", f"options.log={Path.cwd()}/starts", *arguments)


def starts():
    return [line.split() for line in Path("starts").read_text().splitlines()] if Path("starts").exists() else []


def test_a_sweep_with_a_users_solver_is_logged_to_a_server_on_another_host(hosts, server):
    write_tables("net")
    shutil.copy(ROOT / "tests/own_solver.py", "mine.py")
    grid = ["data=net", "radius=0,30", "seed=0,1", "solver=ga,robust,mine:spread", "out=out"]
    status, out, err = drive(hosts, "sweep", *grid, f"tracking.uri={server}").end()
    assert status == 0 and "Warning" not in err and f"{server}/#/experiments/" in out
    assert len(rows()) == 12 and all(row["certified"] for row in rows())
    assert_mirrored_once(server)
    assert "plan.json" in [file.path for file in client(server).list_artifacts(rows()[-1]["run_id"])]


def test_a_tuning_is_driven_from_a_worker(hosts, server):
    factors = "taguchi.factors={ga.generations:[1,2,4],ga.population:[4,8]}"
    status, _, err = drive(hosts, "tune", *TINY, factors, "seed=0,1", f"tracking.uri={server}", host=2).end()
    assert status == 0 and "Warning" not in err and json.loads(Path("out/taguchi.json").read_text())["confirmation"]
    assert Path("out/recommended.yaml").exists() and all(row["run_id"] for row in rows())


def test_a_busy_node_is_not_dropped(hosts):
    """Its trials hold the interpreter for twice as long as a dead node gets, beside eight other busy processes."""
    driver = noted_sweep(hosts, "seed=0,1", "options.seconds=40", "options.spin=true", "trial.retries=0")
    until(lambda: len(starts()) == 2)
    load = [hosts.run(host, sys.executable, "-c", "while True: pass") for host in (2, 3) for _ in range(4)]
    status, _, err = driver.end()
    for process in load:
        process.stop()
    assert status == 0 and "Warning" not in err and sorted(host for _, host in starts()) == ["host2", "host3"]
    assert [hosts.joins(host) for host in (2, 3)] == [1, 1]


def test_a_cut_link_loses_and_doubles_nothing_also_when_the_node_comes_back(hosts):
    driver = noted_sweep(hosts, "seed=range(90)", "options.seconds=1")
    until(lambda: len(stored()) >= 6 and "host3" in dict(starts()).values())
    link = ["nsenter", "--target=1", "--net", "ip", "link", "set", "v3"]
    subprocess.run([*link, "down"], check=True)
    at_cut = len(stored())
    until(lambda: "10.213.0.3" in driver.output()[1] and len(stored()) > at_cut + 8)
    subprocess.run([*link, "up"], check=True)
    until(lambda: hosts.joins(3) == 2)
    at_return = len(starts())
    assert driver.end().status == 0
    assert [(row["seed"], row["status"]) for row in rows()] == [(seed, "no_plan") for seed in range(90)]
    assert len(stored()) == 90 and "host3" in dict(starts()[at_return:]).values()


def test_a_wrong_token_is_named(hosts):
    status, _, err = hosts.run(2, "cjko", "cluster", "join", HEAD, RAY_AUTH_TOKEN="not the token").end()
    assert status == 2 and "has another token" in err and "Traceback" not in err


def test_a_node_leaves_nothing_running_however_it_is_stopped(hosts):
    families = [worker.children(recursive=True) for worker in hosts.workers.values()]
    assert not [each for each in hosts.head.children(recursive=True) if "dashboard.py" in " ".join(each.cmdline())]
    hosts.workers[2].terminate()
    hosts.workers[3].kill()
    assert hosts.workers[2].end().status == 0
    until(lambda: not any(alive(process) for family in families for process in family), 20)


def test_a_driver_on_a_machine_that_is_no_node_is_told_how_to_make_it_one(hosts):
    status, _, err = drive(hosts, "sweep", *TINY, *BARE, "ray.wait=1", host=2).end()
    assert status == 2 and f"cjko cluster join {HEAD} --num-cpus=0" in err


def test_nothing_above_contacted_any_address_but_the_clusters_own(hosts):
    assert hosts.contacted() - {"127.0.0.1", "::1"} == {"10.213.0.1", "10.213.0.2", "10.213.0.3"}
