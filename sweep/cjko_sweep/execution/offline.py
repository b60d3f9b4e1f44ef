"""The switches that keep Ray and MLflow from contacting anything that the user did not name.

A process of our own calls `go_offline` before either is imported. In a caller's process, `ray_private.quiet` sets them
only while our Ray runs. A variable that the user has set keeps its value.
"""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

SWITCHES = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # Or under `uv run` every worker downloads the environment again.
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "DO_NOT_TRACK": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
}
# At "0", Ray takes 127.0.0.1 for its address unless it is given one. Otherwise it looks up a route to public DNS.
LOOPBACK_SWITCH = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"
# Stating the number keeps Ray from asking a cloud's metadata address for it.
NO_TPU = {"TPU": 0}


def go_offline() -> None:
    for name, value in SWITCHES.items():
        os.environ.setdefault(name, value)


@contextmanager
def variables(defaults: Mapping[str, str]) -> Iterator[None]:
    """Set those that the user has not, and unset them afterwards."""
    added = {name: value for name, value in defaults.items() if name not in os.environ}
    os.environ.update(added)
    try:
        yield
    finally:
        for name in added:
            os.environ.pop(name, None)


def server_environment() -> dict[str, str]:
    """For an MLflow server, which connects to Docker if it finds it on the PATH."""
    return SWITCHES | dict(os.environ) | {"PATH": str(Path(sys.executable).parent)}
