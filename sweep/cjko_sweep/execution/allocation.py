"""How much of this machine is ours to use."""

import os

from cjko_sweep.execution import ray_private

# What Slurm, Grid Engine, PBS and LSF say that a job was given. Not all of them enforce it.
_GRANTS = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NSLOTS", "NCPUS", "PBS_NUM_PPN", "LSB_DJOB_NUMPROC")

TASK_CPUS = 1
# Left alone, each of these libraries starts a thread for every core of the machine, in every worker.
WORKER_THREADS = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), str(TASK_CPUS)
)


def usable_cpus() -> int:
    """The least of what a container's limit, the affinity mask and a batch job's allocation allow."""
    limits = [ray_private.machine_cpus()]
    if hasattr(os, "sched_getaffinity"):
        limits.append(len(os.sched_getaffinity(0)))
    limits += [int(value) for name in _GRANTS if (value := os.environ.get(name, "")).isdecimal()]
    return max(1, min(limits))
