"""Each test really causes its fault."""

import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from running import BARE, alive, assert_mirrored_once, client, driver_command, free_port, rows, runs, stored, until


def test_a_driver_that_is_killed_resumes(drive, sweep, scripted, ray_address, uri):
    grid = ["seed=range(8)", "report=false", "ray.cpus=1"]  # One at a time, since Ray keeps no order.
    scripted.order(range(5, 8), "wait")
    first = drive(*grid, f"ray.address={ray_address}", DIE_IN_WRITE="22")
    assert first.end().status == -signal.SIGKILL
    assert len(stored()) == 2 and list(Path("out/trials").glob(".*.partial"))

    second = drive(*grid, f"ray.address={ray_address}")
    until(lambda: len(stored()) == 5 and any(path.stat().st_size for path in Path("out/tracking").glob("*.jsonl")))
    family = second.children(recursive=True)
    second.kill()
    until(lambda: not any(map(alive, family)))
    scripted.release()

    (scripted.folder / "starts").unlink()
    status, _, err = sweep(*grid)
    assert status == 0 and "5 reused, 3 to run" in err and scripted.seeds() == [5, 6, 7]
    assert not list(Path("out/trials").glob(".*"))
    assert_mirrored_once(uri)


def test_runs_that_a_crash_left_open_or_doubled_are_mended(sweep, uri):
    sweep("seed=0,1", "report=false")
    one, other = runs(uri)
    client(uri).update_run(one.info.run_id, "RUNNING")
    client(uri).create_run(other.info.experiment_id, tags={key: other.data.tags[key] for key in ("sweep", "trial")})
    sweep("seed=0,1", "report=false")
    assert_mirrored_once(uri)


def test_a_trial_that_a_power_cut_tore_runs_again(sweep, scripted):
    sweep(*BARE, "seed=0,1")
    Path("out", rows()[1]["plan"]).write_bytes(b"")
    assert "1 reused, 1 to run" in sweep(*BARE, "seed=0,1").err
    assert scripted.seeds() == [0, 1, 1] and Path("out", rows()[1]["plan"]).stat().st_size


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_it_cleanly_and_its_own_ray_stays_on_this_machine(drive, scripted, uri, number):
    scripted.order([3], "spin")
    driver = drive("seed=range(4)", "ray.cpus=2")
    until(lambda: len(stored()) == 3 and len(scripted.starts()) == 4)
    family = driver.children(recursive=True)
    assert not [process for process in family if any(word.endswith("dashboard.py") for word in process.cmdline())]
    sockets = [each for process in (driver, *family) if alive(process) for each in process.net_connections()]
    assert {each.laddr.ip.removeprefix("::ffff:") for each in sockets} == {"127.0.0.1"}

    # Ctrl-C reaches the whole group of processes, and kill only the driver.
    (os.killpg if number == signal.SIGINT else os.kill)(driver.pid, number)
    status, _, err = driver.end()
    assert status == 128 + number and "Traceback" not in err and "SIGTERM received" not in err, err
    assert "3 of 4 trials stored in out. Run the same command again to resume." in err
    assert [row["seed"] for row in rows()] == [0, 1, 2]
    until(lambda: not any(map(alive, family)), 5)


def test_trials_that_raise_exhaust_the_memory_die_or_hang(sweep, scripted, uri):
    for seed, what in enumerate(["raise", "exhaust", "die", "die once", "spin"]):
        scripted.order([seed], what)
    grid = ["seed=range(6)", "trial.retries=1", "report=false"]
    status, out, _ = sweep(*grid, "trial.timeout=6")
    assert status == 1 and "a fault of this trial" in out
    assert [row["status"] for row in rows()] == ["failed", "failed", "failed", "ok", "timeout", "ok"]
    assert scripted.seeds() == [0, 1, 2, 2, 3, 3, 4, 5]
    tracebacks = [Path("out/trials", row["trial"], "traceback.txt").read_text() for row in rows()[:3]]
    assert "works.py" in tracebacks[0] and "MemoryError" in tracebacks[1] and "died" in tracebacks[2]
    assert sorted(run.info.status for run in runs(uri)) == ["FAILED"] * 3 + ["FINISHED"] * 2 + ["KILLED"]

    scripted.release()
    (scripted.folder / "starts").unlink()
    assert sweep(*grid).status == 0 and scripted.seeds() == [0, 1, 2, 4]
    assert_mirrored_once(uri)
    assert "traceback.txt" not in [file.path for file in client(uri).list_artifacts(rows()[0]["run_id"])]


def test_a_trial_that_ray_kills_for_memory_fails_and_is_not_retried_for_ever(drive, scripted):
    scripted.order([0], "wait")
    scarce = {"RAY_memory_usage_threshold": "0.001", "RAY_min_memory_free_bytes": "-1"}
    assert drive(*BARE, "trial.retries=0", "ray.cpus=1", **scarce).end().status == 1
    assert "ran out of memory" in rows()[0]["error"]


def test_a_deleted_experiment_is_named_with_the_way_out(sweep, uri):
    sweep("report=false")
    client(uri).delete_experiment(runs(uri)[0].info.experiment_id)
    status, _, err = sweep("report=false", "seed=0,1")
    assert status == 0 and err.count("Warning") == 1 and 'The experiment "out" was deleted' in err
    assert [(row["status"], row["run_id"]) for row in rows()] == [("ok", None)] * 2
    sweep("report=false", "seed=0,1", "tracking.experiment=again")
    assert len(runs(uri, "again")) == 2
    advice = f"PATH={shlex.quote(str(Path(sys.executable).parent))} {err.split('`')[1]}"
    subprocess.run(advice, shell=True, check=True)
    assert "Warning" not in sweep("report=false", "seed=0,1").err


def test_a_second_driver_in_one_folder_is_turned_away(drive, sweep, scripted, ray_address):
    scripted.order([0], "wait")
    first = drive(*BARE, f"ray.address={ray_address}")
    until(scripted.starts)
    status, _, err = sweep(*BARE, "seed=5")
    assert status == 2 and "Another cjko is at work in out" in err
    scripted.release()
    assert first.end().status == 0 and [row["seed"] for row in rows()] == [0]


def test_a_full_disk_damages_nothing(start, sweep, scripted, ray_address):
    private_mounts = ["unshare", "--map-root-user", "--mount"]
    if not psutil.LINUX or subprocess.run([*private_mounts, "true"], capture_output=True).returncode:
        pytest.skip("This needs a small file system of its own.")
    driver = shlex.join(map(str, driver_command(scripted, *BARE, "seed=range(6)", f"ray.address={ray_address}")))
    script = f"mkdir out && mount -t tmpfs -o size=120k tmpfs out && {driver}; status=$?; cp -r out kept; exit $status"
    status, _, err = start(*private_mounts, "sh", "-c", script).end()
    assert status == 1 and "No space left on device" in err and "Traceback" not in err
    kept = len(stored("kept"))
    Path("kept").replace("out")
    status, _, err = sweep(*BARE, "seed=range(6)")
    assert status == 0 and 0 < kept < 6 and f"{kept} reused" in err and "Warning" not in err


def test_a_cluster_whose_cpus_other_work_holds_is_waited_for_with_a_warning(drive, ray_address):
    from ray.util import placement_group, remove_placement_group

    others = placement_group([{"CPU": 2}])
    assert others.wait(60)
    try:
        driver = drive(*BARE, f"ray.address={ray_address}", "ray.wait=3")
        until(lambda: "Other work may hold all 2" in driver.output()[1])
    finally:
        remove_placement_group(others)
    assert driver.end().status == 0


def test_an_unreachable_cluster_is_named(drive):
    status, _, err = drive(*BARE, f"ray.address=127.0.0.1:{(port := free_port())}").end()
    assert status == 2 and f"No Ray cluster answers at 127.0.0.1:{port}" in err


def test_a_wrong_token_is_named(drive, ray_address):
    status, _, err = drive(*BARE, f"ray.address={ray_address}", RAY_AUTH_TOKEN="not the token").end()
    assert status == 2 and "RAY_AUTH_TOKEN" in err and "Traceback" not in err


def test_a_driver_keeps_to_its_allocation_and_leaves_nothing_behind_when_it_is_killed(drive, scripted):
    scripted.order([0], "spin")
    driver = drive(*BARE, SLURM_CPUS_ON_NODE="1", OMP_NUM_THREADS="64")
    until(scripted.starts)
    family = driver.children(recursive=True)
    (raylet,) = [process for process in family if alive(process) and process.name() == "raylet"]
    flags = dict(word.partition("=")[::2] for word in raylet.cmdline())
    assert ",CPU,1," in f",{flags['--static_resource_list']},".replace(".0,", ",")
    assert (scripted.folder / "threads").read_text() == "1"
    driver.kill()
    until(lambda: not any(map(alive, family)), 20)
    assert not Path(flags["--temp_dir"]).exists()
