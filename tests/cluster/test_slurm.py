"""cluster/sweep.sbatch on a real Slurm."""

from pathlib import Path

import psutil

from running import BARE, TINY, Process, alive, rows
from samples import ROOT

GATED = '''
import os, socket, time

def solve(instance, *, seed, folder):
    """Each waits until all three nodes have had a trial, and those from seed 3 on until the second job."""
    with open(f"{folder}/starts", "a") as starts:
        starts.write(f"{os.environ['SLURM_JOB_ID']} {seed} {socket.gethostname()}\\n")
    while len({line.split()[2] for line in open(f"{folder}/starts")}) < 3:
        time.sleep(0.2)
    while seed >= 3 and os.environ["SLURM_JOB_ID"] == "1":
        time.sleep(1)
'''


def test_a_job_stops_cleanly_at_its_time_limit_and_the_next_one_resumes():
    Path("gated.py").write_text(GATED)
    sweep = ["sweep", *TINY, *BARE, "solver=gated:solve", f"options.folder={Path.cwd()}", "seed=range(9)"]
    submit = f'sbatch --wait --nodes=3 --time=3 {ROOT}/cluster/sweep.sbatch "$@"'
    script = f"{submit}; {submit}"
    slurm = Process(Path(__file__).with_name("test-slurm"), "bash", "-c", script, "bash", *sweep)
    try:
        assert slurm.wait(390) == 0, [path.read_text() for path in Path().glob("slurm-*.out")]
    finally:
        slurm.stop()
    assert "3 of 9 trials stored in out. Run the same command again to resume." in Path("slurm-1.out").read_text()
    assert "3 reused, 6 to run" in Path("slurm-2.out").read_text()
    starts = [line.split() for line in Path("starts").read_text().splitlines()]
    assert {host for job, _, host in starts if job == "1"} == {"host1", "host2", "host3"}
    assert sorted(int(seed) for job, seed, _ in starts if job == "2") == list(range(3, 9))
    assert [row["seed"] for row in rows()] == list(range(9))
    assert not [
        process for process in psutil.process_iter(["name"]) if process.info["name"] == "raylet" and alive(process)
    ]
