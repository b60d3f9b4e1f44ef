#!/usr/bin/env bash
# Lends this machine's cores to a Ray cluster until it is stopped.
# Usage: RAY_AUTH_TOKEN=... worker.sh HEAD_ADDRESS:PORT [RAY_START_OPTION...]
set -euo pipefail
RAY_AUTH_MODE=token exec cjko cluster join "$@"
