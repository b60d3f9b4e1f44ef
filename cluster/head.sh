#!/usr/bin/env bash
# Runs the head of a Ray cluster until it is stopped.
# Usage: RAY_AUTH_TOKEN=... head.sh [THIS_MACHINE'S_ADDRESS [RAY_START_OPTION...]]
# Without an address, only this machine can join. RAY_PORT changes the port from 6379.
set -euo pipefail
RAY_AUTH_MODE=token exec cjko cluster head "$@"
