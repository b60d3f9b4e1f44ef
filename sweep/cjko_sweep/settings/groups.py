"""The declared settings as Hydra's schema, and the files in conf/ composed over it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_dir
from hydra.core.config_store import ConfigStore
from omegaconf import DictConfig, OmegaConf

from cjko.settings.declarations import SOLVERS, TrialSettings
from cjko.settings.keys import Kind
from cjko_sweep.settings.hydra_private import callers_hydra_set_aside
from cjko_sweep.settings.keys import TRIAL_KEYS, kind_of
from cjko_sweep.settings.running import RunSettings

_PACKAGE = Path(__file__).resolve().parents[1]
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parents[1] / "conf"
DEFAULT_INSTANCE: str = TRIAL_KEYS["instance"].default
DEFAULT_SOLVER: str = TRIAL_KEYS["solver"].default


@dataclass(frozen=True, kw_only=True)
class Schema(RunSettings, TrialSettings):
    """Every key with its type, so that Hydra refuses a file in conf/ with any other."""


def options(group: str) -> list[str]:
    return sorted(path.stem for path in (CONF / group).glob("*.yaml"))


def defaults(instance: str = DEFAULT_INSTANCE, solver: str = DEFAULT_SOLVER) -> dict[str, Any]:
    """Every key's value under these two groups. They share no key, so each option is composed only once."""
    sizes = {key: value for key, value in _composed(instance, DEFAULT_SOLVER).items() if key.startswith("instance.")}
    return _composed(DEFAULT_INSTANCE, solver if solver in SOLVERS else DEFAULT_SOLVER) | sizes


def flatten(nested: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    """Values by dotted name. A key that holds a mapping keeps it whole."""
    flat: dict[str, Any] = {}
    for key, value in nested.items():
        name = f"{prefix}{key}"
        if isinstance(value, Mapping) and kind_of(name) is not Kind.MAPPING:
            flat |= flatten(value, f"{name}.")
        else:
            flat[name] = value
    return flat


@cache
def _composed(instance: str, solver: str) -> dict[str, Any]:
    _register_schema()
    with callers_hydra_set_aside(), initialize_config_dir(str(CONF), version_base="1.3"):
        config: Any = OmegaConf.to_container(compose("config", [f"instance={instance}", f"solver={solver}"]))
    return flatten(config)


@cache
def _register_schema() -> None:
    schema = OmegaConf.structured(Schema)
    for node in (schema, *schema.values()):
        if isinstance(node, DictConfig):
            OmegaConf.set_readonly(node, False)  # The classes are frozen, and Hydra composes by writing.
    ConfigStore.instance().store("cjko_schema", schema)
