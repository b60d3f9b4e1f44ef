"""The files in conf/, as Hydra composes them."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from omegaconf import OmegaConf

_PACKAGE = Path(__file__).resolve().parents[1]
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parents[1] / "conf"
DEFAULT_INSTANCE = "table3_15x15x3"


def options(group: str) -> list[str]:
    return sorted(path.stem for path in (CONF / group).glob("*.yaml"))


def defaults(instance: str = DEFAULT_INSTANCE, solver: str = "ga") -> dict[str, Any]:
    """Every key's value under these two groups. They share no key, so each option is composed only once."""
    sizes = {key: value for key, value in _composed(instance, "ga").items() if key.startswith("instance.")}
    return _composed(DEFAULT_INSTANCE, solver) | sizes


def flatten(nested: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in nested.items():
        flat |= flatten(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {f"{prefix}{key}": value}
    return flat


@cache
def _composed(instance: str, solver: str) -> dict[str, Any]:
    callers_hydra = GlobalHydra.instance().hydra  # A program that calls us may be a Hydra application itself.
    GlobalHydra.instance().clear()
    try:
        with initialize_config_dir(str(CONF), version_base="1.3"):
            config: Any = OmegaConf.to_container(compose("config", [f"instance={instance}", f"solver={solver}"]))
    finally:
        GlobalHydra.instance().hydra = callers_hydra
    return flatten(config)
