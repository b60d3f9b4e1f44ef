"""The switches that keep Ray and MLflow from contacting anything that the user did not name.

Call `go_offline` before either is imported. A variable that the user has set keeps its value.
"""

import os
import sys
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


def keep_ray_quiet() -> None:
    """Look up no route to learn this machine's address, and start no API server. A node is told its address instead.

    That server asks cloud metadata addresses who hosts it, even with statistics off. Ray has no public switch for it.
    """
    go_offline()
    os.environ.setdefault(LOOPBACK_SWITCH, "0")
    from ray._private import node, ray_constants

    ray_constants.ENABLE_RAY_CLUSTER = ray_constants.env_bool(LOOPBACK_SWITCH, False)  # Ray read it when imported.
    node.Node.start_api_server = lambda *args, **kwargs: None  # type: ignore[method-assign]


def server_environment() -> dict[str, str]:
    """For an MLflow server, which connects to Docker if it finds it on the PATH."""
    return SWITCHES | dict(os.environ) | {"PATH": str(Path(sys.executable).parent)}
