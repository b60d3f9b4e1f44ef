"""What a version that is not supported is told. `make test-versions` runs those that are."""

import platform
import tomllib
from importlib import metadata
from pathlib import Path

import pytest

from cjko.errors import InputError
from cjko_sweep.execution import ray_private
from cjko_sweep.supported import OLDEST_MLFLOW_SERVER, RANGES, check_installed, written
from samples import ROOT


def test_the_ranges_are_those_that_are_installed_and_tested():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = {*project["dependencies"], f"python{project['requires-python']}"}
    for name, (oldest, (major, minor)) in RANGES.items():
        assert f"{name.lower()}>={written(oldest)},<{major}.{minor + 1}" in declared
    assert "{} <= sys.version_info[:2] <= {}".format(*RANGES["Python"]) in (ROOT / "Makefile").read_text()
    assert f"ray=={written(RANGES['Ray'][0])}.0" in (ROOT / "tests/versions/oldest.txt").read_text()
    assert f"mlflow=={written(OLDEST_MLFLOW_SERVER)}.0" in (ROOT / "tests/versions/server.txt").read_text()


@pytest.mark.parametrize("version", ["2.51.2", "2.6.0", "2.62.0", "3.0.0.dev0"])
def test_another_ray_is_not_started(version, monkeypatch):
    monkeypatch.setattr(metadata, "version", lambda name: version)
    words = rf'This is Ray {version}, and cjko works with Ray 2.55 to 2.61. Install one: pip install "ray==2.61.\*"'
    with pytest.raises(InputError, match=words), ray_private.quiet():
        pass


@pytest.mark.parametrize("version", ["2.55.0", "2.61.9"])
def test_the_ends_of_a_range_are_in_it(version, monkeypatch):
    monkeypatch.setattr(metadata, "version", lambda name: version)
    check_installed("Ray")


def test_another_mlflow_does_not_open_the_store(cjko, monkeypatch):
    Path("mlflow.db").touch()
    monkeypatch.setattr(metadata, "version", lambda name: "2.22.5")
    status, _, err = cjko("ui", "tracking.uri=sqlite:///mlflow.db", "ui.port=1")
    assert status == 2 and "This is MLflow 2.22.5, and cjko works with MLflow 3.18." in err


def test_another_python_is_named(cjko, monkeypatch):
    monkeypatch.setattr(platform, "python_version", lambda: "3.15.0")
    status, _, err = cjko("solve")
    assert status == 2 and "This is Python 3.15.0, and cjko works with Python 3.11 to 3.14." in err
