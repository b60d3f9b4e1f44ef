"""A head without CPUs, and real nodes that come and go."""

import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from cjko_sweep.execution import processes
from running import BARE, TINY, rows, stored, until
from samples import ROOT, write_tables


class Nodes(psutil.Popen):
    def __init__(self):
        super().__init__(
            [sys.executable, ROOT / "tests/nodes.py"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, cwd="/"
        )
        self.address = f"ray.address={self.stdout.readline().strip()}"

    def tell(self, line):
        print(line, file=self.stdin, flush=True)
        return int(self.stdout.readline())


@pytest.fixture(scope="module")
def nodes(ray_address):
    yield (cluster := Nodes())
    processes.kill(processes.family([cluster]))


def test_no_node_can_host_a_task(nodes, drive):
    status, _, err = drive(*BARE, nodes.address, "ray.wait=3").end()
    assert status == 1 and "No node of the Ray cluster has had a CPU" in err


def test_a_node_with_another_version_is_named(nodes, drive):
    info = Path("other/numpy-0.0.1.dist-info").absolute()
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Name: numpy\nVersion: 0.0.1\n")
    node = nodes.tell(f"add {info.parent}")
    status, _, err = drive(*BARE, nodes.address).end()
    nodes.tell(f"kill {node}")
    assert status == 1 and "numpy 0.0.1 there and 2." in err and "Traceback" not in err
    assert not stored()


def test_a_node_that_cannot_import_cjko_is_named(nodes, drive):
    Path("other").mkdir()
    Path("other/cjko.py").write_text("import a_missing_library")
    node = nodes.tell(f"add {Path('other').absolute()}")
    status, _, err = drive(*BARE, nodes.address).end()
    nodes.tell(f"kill {node}")
    assert status == 1 and "A node cannot run trials" in err and "a_missing_library" in err
    assert not stored()


def test_a_users_solver_reaches_a_node_without_its_files(nodes, start):
    Path("mine").mkdir()
    shutil.copy(ROOT / "tests/own_solver.py", "mine/method.py")
    Path("entry.py").write_text(
        "def solve(instance, **keywords):\n    from mine.method import spread\n    return spread(instance, **keywords)"
    )
    driver = start(sys.executable, "-m", "cjko_sweep", "sweep", *TINY, *BARE, "solver=entry:solve", nodes.address)
    until(lambda: "1 to run" in driver.output()[1])
    shutil.rmtree("mine"), Path("entry.py").unlink()
    node = nodes.tell("add")
    status, out, _ = driver.end()
    nodes.tell(f"kill {node}")
    assert status == 0 and rows()[0]["certified"], out


def test_nodes_that_join_get_work_and_a_dead_nodes_trial_runs_elsewhere(nodes, start, scripted, cjko):
    grid = [*BARE, "data=net", "radius=30", "seed=range(6)"]
    write_tables("net")
    assert cjko("sweep", *grid, "out=one").status == 0

    scripted.order(range(6), "wait")
    workers = [nodes.tell("add")]
    driver = start(sys.executable, ROOT / "tests/driver.py", scripted.folder, *grid, "out=out", nodes.address)
    until(scripted.starts)
    shutil.rmtree("net")  # Workers never see the files.
    workers += [nodes.tell("add"), nodes.tell("add")]
    until(lambda: {node for _, node in scripted.starts()} == set(workers))
    lost, node = scripted.starts()[0]
    nodes.tell(f"kill {node}")
    scripted.release()
    assert driver.end().status == 0
    assert scripted.seeds() == sorted([*range(6), lost])
    assert [row["objective"] for row in rows()] == [row["objective"] for row in rows("one")]


def test_a_cluster_that_dies_is_noticed_and_what_finished_is_kept(nodes, drive, scripted):
    scripted.order([1], "wait")
    nodes.tell("add")
    driver = drive(*BARE, "seed=0,1", nodes.address, "ray.wait=4")
    until(stored)
    processes.kill(processes.family([nodes]))
    status, _, err = driver.end()
    assert status == 1 and "The Ray cluster has not answered" in err
    assert rows()[0]["status"] == "ok"
