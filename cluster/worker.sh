#!/usr/bin/env bash
# Lends this machine's cores to a Ray cluster until it is stopped.
# Usage: RAY_AUTH_TOKEN=... worker.sh HEAD_ADDRESS:PORT [RAY_START_OPTION...]
set -euo pipefail
: "${RAY_AUTH_TOKEN:?Set it to the secret that the head was started with}"
head=${1:?Give the address and port of the head, such as 10.0.0.5:6379}

export RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0
exec ray start --address="$head" --block --disable-usage-stats --resources='{"TPU": 0}' "${@:2}"
