import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from cjko_sweep.execution import offline

offline.go_offline()
for name in ("RAY_ADDRESS", "MLFLOW_TRACKING_URI"):
    os.environ.pop(name, None)
# Without bytecode, each of the many processes that the tests start would compile every library again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
# Ray's workers and the drivers that tests start import this folder's helpers.
os.environ["PYTHONPATH"] = str(Path(__file__).parent)
# By default, workers give way to every other process, and the tests beside them would starve them.
os.environ.update(RAY_worker_niceness="0")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
