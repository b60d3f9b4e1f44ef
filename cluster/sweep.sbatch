#!/usr/bin/env bash
# Runs one cjko command on a Ray cluster made of this job's nodes. Submit it again, and it resumes.
# Usage, with the environment of cjko active:
#   sbatch --nodes=4 cluster/sweep.sbatch sweep experiment=sensitivity
#SBATCH --job-name=cjko
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
# --exclusive grants every CPU of a node, but not its memory. 0 stands for all of it.
#SBATCH --mem=0
#SBATCH --time=04:00:00
#SBATCH --signal=B:TERM@60
set -euo pipefail
: "${1:?Give a cjko command, such as: sweep experiment=sensitivity}"

# The token lives only in this job's environment, which srun passes on.
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
RAY_PORT=${RAY_PORT:-$((20000 + SLURM_JOB_ID % 10000))}
export RAY_AUTH_TOKEN RAY_PORT
address=${HEAD_ADDRESS:-$(hostname --ip-address | cut -d ' ' -f 1)}
trap 'jobs -p | xargs -r kill 2>/dev/null || true; wait' EXIT

# One core of this node is left to the driver.
cjko cluster head "$address" --num-cpus="$((SLURM_CPUS_ON_NODE > 1 ? SLURM_CPUS_ON_NODE - 1 : 1))" &
if ((others = SLURM_JOB_NUM_NODES - 1)); then
  srun --nodes="$others" --ntasks="$others" --exclude="$SLURMD_NODENAME" --export=ALL --cpu-bind=none \
    --kill-on-bad-exit=0 cjko cluster join "$address:$RAY_PORT" &
fi

for _ in {1..120}; do
  (: >"/dev/tcp/$address/$RAY_PORT") 2>/dev/null && break
  sleep 1
done

# A minute before the time is up, the driver gets SIGTERM, and writes what has finished.
cjko "$@" ray.address="$address:$RAY_PORT" ray.wait=300 &
driver=$!
trap 'kill -TERM "$driver"; wait "$driver"' TERM
wait "$driver"
