#!/usr/bin/env bash
# Runs the head of a Ray cluster until it is stopped.
# Usage: RAY_AUTH_TOKEN=... head.sh [THIS_MACHINE'S_ADDRESS [RAY_START_OPTION...]]
# Without an address, only this machine can join. RAY_PORT changes the port from 6379.
set -euo pipefail
: "${RAY_AUTH_TOKEN:?Set it to the same secret on every machine. Make one with: openssl rand -hex 32}"
address=${1:-127.0.0.1}
if [ "$address" = 127.0.0.1 ]; then export RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0; fi

# Unless it finds this file in its home, the head asks cloud metadata addresses who hosts it. So it gets its own home.
export PYTHONUSERBASE=${PYTHONUSERBASE:-$HOME/.local} XDG_CACHE_HOME=${XDG_CACHE_HOME:-$HOME/.cache}
HOME=$(mktemp -d)
echo '{}' >"$HOME/ray_bootstrap_config.yaml"

export HOME RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9/
exec ray start --head --block --node-ip-address="$address" --port="${RAY_PORT:-6379}" \
  --include-dashboard=false --disable-usage-stats --resources='{"TPU": 0}' "${@:2}"
