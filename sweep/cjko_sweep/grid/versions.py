"""Which code solves a trial: for the column `code`, and to check that every node has the same."""

import hashlib
import json
import platform
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path

import cjko
from cjko_sweep.grid.trial import Trial

_CORE = Path(cjko.__file__).parent
_SWEEP = Path(__file__).parents[1]
_SOLVER_LIBRARIES = ("cjko", "clarabel", "deap", "highspy", "numba", "numpy", "scipy")
_WORKER_FOLDERS = ("settings", "grid", "store", "execution")


def code_of(trial: Trial) -> str:
    """A digest of the solver that would run it now: our source and libraries, and the source of the user's own."""
    return _code(trial["solver_source"])


@cache
def _code(own_source: str | None) -> str:
    # The readers are left out: what they read is in the trial's id.
    solving = (path for path in _CORE.rglob("*.py") if not path.is_relative_to(_CORE / "files"))
    return _digest([_source_digest(solving), json.dumps(_libraries()), own_source or ""])


@cache
def versions() -> dict[str, str]:
    """Everything that could make one machine's plan differ from another's."""
    folders = (_CORE, *(_SWEEP / folder for folder in _WORKER_FOLDERS))
    source = _digest(_source_digest(folder.rglob("*.py")) for folder in folders)
    return {"python": platform.python_version(), **_libraries(), "cjko source": source}


@cache
def versions_json() -> bytes:
    tools = {name: metadata.version(name) for name in ("hydra-core", "mlflow", "ray")}
    return json.dumps(versions() | tools, indent=2).encode()


@cache
def _libraries() -> dict[str, str]:
    return {name: metadata.version(name) for name in _SOLVER_LIBRARIES}


def _source_digest(paths: Iterable[Path]) -> str:
    return _digest(path.read_text("utf-8") for path in sorted(paths))


def _digest(texts: Iterable[str]) -> str:
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:12]
