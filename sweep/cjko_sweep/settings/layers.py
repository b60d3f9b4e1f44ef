"""One source of settings, a YAML file or the command line, as keys with their axes."""

import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, Override, RangeSweep
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from cjko.errors import Faults, InputError
from cjko.files.cells.text import read_text
from cjko_sweep.settings import groups
from cjko_sweep.settings.axes import Axis, Link, Steps
from cjko_sweep.settings.keys import FACTORS, LITERAL, rule_for

_LINK = re.compile(r"\$\{([\w.]+)\}")
_VARIABLES = {"ray.address": "RAY_ADDRESS", "tracking.uri": "MLFLOW_TRACKING_URI"}
_PATHS = ("data", "test_demand", "out", "plan")


@dataclass
class Layer:
    """`None` in place of an axis takes back what earlier layers said about that key."""

    axes: dict[str, Axis | None] = field(default_factory=dict)

    def put(self, key: str, axis: Axis | None) -> None:
        if key != FACTORS:
            rule_for(key.removeprefix(FACTORS + "."))
        elif axis is not None:
            raise InputError(f"{FACTORS} must map keys to their levels, such as {{ga.population:[40,80,120]}}.")
        self.axes[key] = axis

    def put_tree(self, tree: dict[str, Any], faults: Faults, place: str = "") -> None:
        flat = groups.flatten(tree)
        if any(key.startswith(FACTORS + ".") for key in flat):
            self.put(FACTORS, None)
        for key, value in flat.items():
            with faults.noted(place):
                self.put(key, _written_axis(key, value))


def from_environment() -> Layer:
    return Layer({key: [os.environ[name]] for key, name in _VARIABLES.items() if os.environ.get(name)})


def from_file(path: Path, faults: Faults) -> Layer:
    """A list or a range() is swept. Paths start from the file's own folder."""
    layer = Layer()
    layer.put_tree(_load(path), faults, f"{path}: ")
    for key in _PATHS:
        if isinstance(paths := layer.axes.get(key), list):
            layer.axes[key] = [os.path.normpath(path.parent / os.path.expanduser(p)) if p else p for p in paths]  # noqa: PTH111
    return layer


def from_overrides(overrides: Sequence[str], faults: Faults) -> Layer:
    layer = Layer()
    for text in overrides:
        key, equals, value = text.partition("=")
        key = key.strip().lstrip("+")
        with faults.noted():
            if key.startswith("~"):
                layer.put(key[1:], None)
            elif not equals:
                raise InputError(f'"{text}" is not a setting. Write key=value, such as epsilon=0.05, with no spaces.')
            elif key in LITERAL:
                layer.put(key, _literal(key, value))
            elif isinstance(parsed := _parse(key, value), dict):
                layer.put_tree({key: parsed}, faults)
            else:
                layer.put(key, parsed)
    return layer


def _load(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        tree = OmegaConf.to_container(OmegaConf.create(text))
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: this is not valid YAML: {error.problem}.") from None
    except (yaml.YAMLError, OmegaConfBaseException, AssertionError, ValueError, RecursionError):
        tree = None
    if not isinstance(tree, dict):
        raise InputError(f'{path} must hold settings, one to a line, such as "epsilon: 0.05".')
    return {str(key): value for key, value in tree.items()}


def _written_axis(key: str, value: Any) -> Axis:
    values = value if isinstance(value, list) else [value]
    if key in LITERAL:
        return [None if each is None else _with_variables(key, str(each)) for each in values]
    if isinstance(value, str) and (link := _LINK.fullmatch(value)):
        return Link(link[1])
    if isinstance(value, str) and re.match(r"(range|choice|glob)\(|[^,]+,", value):
        parsed = _parse(key, value)
        return [parsed] if isinstance(parsed, dict) else parsed
    return values


def _with_variables(key: str, text: str) -> str:
    """Fill in `${oc.env:NAME}`, which keeps a password out of the file."""
    try:
        return str(OmegaConf.create({"text": text}).text) if "${oc.env:" in text else text
    except OmegaConfBaseException as error:
        raise InputError(f"{key}: {str(error).splitlines()[0]}") from None


def _literal(key: str, text: str) -> Sequence[Any]:
    if text == "null":
        return [None]
    if os.path.lexists(text) or not text:
        return [text]
    if text[0] in "'\"[" and text[-1] in "'\"]":
        parsed = _parse(key, text)
        return [str(each) for each in parsed] if isinstance(parsed, list) else [text]
    return text.split(",") if key in ("data", "test_demand") else [text]


def _parse(key: str, text: str) -> Axis | dict[str, Any]:
    if link := _LINK.fullmatch(text):
        return Link(link[1])
    try:
        return _axis(key, OverridesParser.create().parse_override(f"key={text}"))
    except (HydraException, ArithmeticError, ValueError, RecursionError) as error:
        rule_for(key.removeprefix(FACTORS + "."))
        if isinstance(error, InputError):
            raise
        raise InputError(f'{key} is "{text}". Give a value, a list such as 1,2,5, or a range(0,10).') from None


def _axis(key: str, override: Override) -> Axis | dict[str, Any]:
    value: Any = override.value()
    if override.is_interval_sweep():
        raise InputError(f"{key} is an interval, and a grid needs values. Give a list or a range().")
    if isinstance(value, RangeSweep):
        start, stop = value.start or 0, value.stop or 0
        if not math.isfinite((stop - start) / value.step):
            raise ValueError
        return Steps(max(0, math.ceil(round((stop - start) / value.step, 9))), value.range())
    if isinstance(value, Glob):
        return list(value.filter(groups.options(key)))
    if override.is_sweep_override():
        return [Override._convert_value(each) for each in value.list]
    return value if isinstance(value, dict | list) else [value]
