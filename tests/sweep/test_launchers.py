"""What can be checked of the launchers on one host. tests/cluster runs them on several."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
import yaml

from cjko_sweep.execution import offline
from cjko_sweep.execution.allocation import usable_cpus
from cjko_sweep.execution.cleanup import is_too_long
from cjko_sweep.studies.sweep import plan_sweep
from running import BARE, alive, free_port, rows, until
from samples import ROOT

BIN, CLUSTER = Path(sys.executable).parent, ROOT / "cluster"
PATH = f"{BIN}:{os.environ['PATH']}"


def test_shellcheck():
    scripts = [*CLUSTER.glob("*.sh"), CLUSTER / "sweep.sbatch", ROOT / ".ci/run"]
    scripts += [ROOT / "tests/cluster" / name for name in ("needs", "test-hosts", "test-slurm")]
    scripts += [ROOT / "tests/windows" / name for name in ("loopback-only", "windows-python")]
    assert subprocess.run([BIN / "shellcheck", *scripts]).returncode == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["head"], "A cluster needs a token"),
        (["join", "127.0.0.1:1"], "A cluster needs a token"),
        (["join"], "Give the head's host and port"),
        (["head", "192.0.2.1"], "is not an address of this machine"),
        (["head", "--num-cpu=1"], "--num-cpus"),
    ],
)
def test_a_node_that_cannot_start_says_why(start, monkeypatch, arguments, words):
    monkeypatch.delenv("RAY_AUTH_TOKEN", raising=False)
    status, _, err = start(BIN / "cjko", "cluster", *arguments, HOME=str(Path.cwd()), RAY_PORT=str(free_port())).end()
    assert status == 2 and words in err and "Traceback" not in err


def test_a_worker_waits_for_the_head_and_both_end_cleanly(start, drive, monkeypatch):
    monkeypatch.delenv("RAY_AUTH_TOKEN", raising=False)
    Path("token").write_text("a secret in a file")
    port = free_port()
    variables = {"PATH": PATH, "RAY_AUTH_TOKEN_PATH": str(Path("token").absolute()), "RAY_PORT": str(port)}
    long = Path("the scratch folder that a batch system gives a job").absolute()
    long.mkdir()
    variables["TMPDIR"] = str(long)
    worker = start(CLUSTER / "worker.sh", f"127.0.0.1:{port}", "--num-cpus", "1", **variables)
    until(lambda: "Waiting" in worker.output()[1])
    head = start(CLUSTER / "head.sh", "127.0.0.1", "--num-cpus=0", **variables)
    until(lambda: "Joined" in worker.output()[0])
    assert drive(*BARE, f"ray.address=127.0.0.1:{port}", **variables).end().status == 0 and rows()[0]["certified"]
    family = [*head.children(recursive=True), *worker.children(recursive=True)]
    assert not [each for each in family if alive(each) and "dashboard.py" in " ".join(each.cmdline())]
    worker.terminate()
    head.kill()
    assert worker.end().status == 0 and "Only this machine can join" in head.output()[0]
    until(lambda: not any(map(alive, family)), 20)


def test_a_temporary_folder_is_measured_in_bytes_and_through_links():
    Path("a long name, which the link hides").mkdir()
    with tempfile.TemporaryDirectory(dir="/tmp") as short:
        Path(short, "link").symlink_to(Path("a long name, which the link hides").absolute())
        assert not is_too_long(short) and is_too_long(f"{short}/link") and is_too_long(f"{short}/папка")


def test_ray_is_kept_from_looking_up_a_route_whatever_the_environment():
    clean = {name: value for name, value in os.environ.items() if name != offline.LOOPBACK_SWITCH}
    program = (
        "import os, ray._private.ray_constants as constants; from cjko_sweep.execution import offline, ray_private\n"
        "with ray_private.quiet(): print(constants.ENABLE_RAY_CLUSTER, os.environ[offline.LOOPBACK_SWITCH])"
    )
    assert subprocess.check_output([sys.executable, "-c", program], env=clean, text=True) == "False 0\n"


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="this system has no affinity masks")
def test_only_the_cpus_that_we_were_given_count(monkeypatch):
    mask = os.sched_getaffinity(0)
    assert usable_cpus() <= len(mask)
    os.sched_setaffinity(0, [min(mask)])
    try:
        assert usable_cpus() == 1
    finally:
        os.sched_setaffinity(0, mask)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert usable_cpus() == 1


def test_every_pod_of_the_rayjob_gets_its_image_in_the_same_way():
    _, job = yaml.safe_load_all((CLUSTER / "rayjob.yaml").read_text())
    cluster = job["spec"]["rayClusterSpec"]
    submitter = job["spec"]["submitterPodTemplate"]
    pods = [submitter, *(group["template"] for group in [cluster["headGroupSpec"], *cluster["workerGroupSpecs"]])]
    assert len({(each["image"], each["imagePullPolicy"]) for pod in pods for each in pod["spec"]["containers"]}) == 1
    assert submitter["spec"]["restartPolicy"] == "Never"  # A Kubernetes Job refuses the default.


def test_the_batch_job_asks_for_all_the_memory_of_its_nodes():
    options = (CLUSTER / "sweep.sbatch").read_text().partition("\nset -")[0].splitlines()
    assert {"#SBATCH --exclusive", "#SBATCH --mem=0"} <= set(options)


def test_the_rayjob_keeps_the_token_on_and_runs_a_valid_sweep():
    _, job = yaml.safe_load_all((CLUSTER / "rayjob.yaml").read_text())
    cluster = job["spec"]["rayClusterSpec"]
    assert cluster["authOptions"] == {"mode": "token"}
    assert f"ray=={cluster['rayVersion']}" in (ROOT / "requirements.lock").read_text().split()
    program, command, *overrides = job["spec"]["entrypoint"].split()
    assert (program, command) == ("cjko", "sweep") and plan_sweep(overrides, None).grid.size == 80
