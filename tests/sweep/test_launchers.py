"""The launchers, with stand-ins that record their arguments, since a real `ray start` needs a real network."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from cjko_sweep.studies.sweep import plan_sweep
from running import free_port
from samples import ROOT

BIN, CLUSTER = Path(sys.executable).parent, ROOT / "cluster"


@pytest.fixture
def launch():
    Path("bin").mkdir()
    recording = (
        f'#!/bin/bash\necho "${{0##*/}} $* token=${{#RAY_AUTH_TOKEN}} mode=$RAY_AUTH_MODE" >>{Path.cwd()}/calls\n'
    )
    endings = {
        "ray": 'if [[ $2 = --head && $SLURM_JOB_ID ]]; then exec python -m http.server -b 127.0.0.1 "$RAY_PORT"; fi',
        "srun": 'exec "${@: -2}"',
        "cjko": "until grep -q 'ray start --address' calls; do sleep 0.1; done; exit 7",
    }
    for name, ending in endings.items():
        Path("bin", name).write_text(recording + ending)
        Path("bin", name).chmod(0o755)

    def launch(script, *arguments, **variables):
        variables = {
            "PATH": f"{Path.cwd()}/bin:{BIN}:{os.defpath}",
            "HOME": str(Path.cwd()),
            "TMPDIR": str(Path.cwd()),
            **variables,
        }
        status = subprocess.run([CLUSTER / script, *arguments], env=variables, timeout=120).returncode
        return status, Path("calls").read_text() if Path("calls").exists() else ""

    return launch


def test_shellcheck():
    scripts = [*CLUSTER.glob("*.sh"), CLUSTER / "sweep.sbatch", ROOT / ".ci/run"]
    assert subprocess.run([BIN / "shellcheck", *scripts]).returncode == 0


@pytest.mark.parametrize("script", ["head.sh", "worker.sh"])
def test_nothing_starts_without_a_token(launch, script):
    assert launch(script, "10.0.0.5:6379") == (1, "")


def test_the_head_stays_on_this_machine_unless_asked_and_ray_knows_every_option(launch):
    from ray.scripts.scripts import start

    launch("head.sh", RAY_AUTH_TOKEN="a secret")
    _, calls = launch("worker.sh", "10.0.0.5:6379", "--num-cpus=3", RAY_AUTH_TOKEN="a secret")
    assert "--node-ip-address=127.0.0.1" in calls and "--address=10.0.0.5:6379" in calls and "--num-cpus=3" in calls
    assert calls.count("token=8 mode=token") == 2 and "a secret" not in calls
    assert set(re.findall(r"--[\w-]+", calls)) <= {name for option in start.params for name in option.opts}


def test_the_slurm_script_starts_a_head_workers_and_the_sweep_with_one_token(launch):
    job = {"SLURM_JOB_ID": "1", "SLURM_JOB_NUM_NODES": "3", "SLURM_CPUS_ON_NODE": "8", "SLURMD_NODENAME": "first"}
    where = {"SLURM_SUBMIT_DIR": str(ROOT), "HEAD_ADDRESS": "127.0.0.1", "RAY_PORT": str(port := free_port())}
    status, calls = launch("sweep.sbatch", "sweep", "seed=range(3)", **job, **where)
    assert status == 7 and calls.count("token=64") == 4
    assert "srun --nodes=2 --ntasks=2 --exclude=first" in calls and "--num-cpus=7" in calls
    assert f"cjko sweep seed=range(3) ray.address=127.0.0.1:{port}" in calls


def test_the_rayjob_keeps_the_token_on_and_runs_a_valid_sweep():
    _, job = yaml.safe_load_all((CLUSTER / "rayjob.yaml").read_text())
    cluster = job["spec"]["rayClusterSpec"]
    assert cluster["authOptions"] == {"mode": "token"}
    assert f"ray=={cluster['rayVersion']}" in (ROOT / "requirements.lock").read_text().split()
    program, command, *overrides = job["spec"]["entrypoint"].split()
    assert (program, command) == ("cjko", "sweep") and plan_sweep(overrides, None).grid.size == 80
