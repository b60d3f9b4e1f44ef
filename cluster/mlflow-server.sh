#!/usr/bin/env bash
# Runs a shared MLflow server on PostgreSQL until it is stopped.
# Usage: MLFLOW_BACKEND_STORE_URI=postgresql://... mlflow-server.sh ARTIFACT_FOLDER [ADDRESS [PORT]]
# Without an address, only this machine can reach it. MLflow has no login, so give one only on a network that you trust.
# If others call the server by a name, list it in MLFLOW_SERVER_ALLOWED_HOSTS, such as mlflow.lab:5000.
set -euo pipefail
: "${MLFLOW_BACKEND_STORE_URI:?Set it to postgresql://USER:PASSWORD@HOST/DATABASE}"
artifacts=${1:?Give the folder to keep the artifacts in}
address=${2:-127.0.0.1} port=${3:-5000}
mlflow=$(command -v mlflow) || { echo 'mlflow is not on the PATH. Activate the environment of cjko.' >&2 && exit 2; }
mkdir -p "$artifacts"

hosts=${MLFLOW_SERVER_ALLOWED_HOSTS:-$address:$port},localhost:$port,127.0.0.1:$port
export MLFLOW_DISABLE_TELEMETRY=true DO_NOT_TRACK=true MLFLOW_MODEL_CATALOG_URI=
export MLFLOW_SERVER_ENABLE_JOB_EXECUTION=false
# MLflow would migrate the database of another version unasked.
"${mlflow%/*}/python" -P -m cjko_sweep.tracking.databases
# The server would connect to Docker if it found it on the PATH.
PATH=${mlflow%/*} exec "$mlflow" server --host "$address" --port "$port" --workers "${MLFLOW_WORKERS:-2}" \
  --artifacts-destination "$artifacts" --allowed-hosts "$hosts" --cors-allowed-origins "http://${hosts//,/,http://}"
