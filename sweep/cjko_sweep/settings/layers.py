"""One source of settings, such as a YAML file or the command line, as keys with their axes."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml
from omegaconf import OmegaConf
from omegaconf.errors import GrammarParseError, OmegaConfBaseException

from cjko.errors import Faults, InputError
from cjko.files.cells.text import read_text
from cjko.files.patterns import matching
from cjko.settings.keys import Kind
from cjko_sweep.notices import log
from cjko_sweep.settings import grammar, groups, quoting
from cjko_sweep.settings.axes import Axis, NestedValue
from cjko_sweep.settings.keys import CASES, FACTORS, FAMILIES, RUN_KEYS, is_trial_key, key_for, kind_of, varied_key

_VARIABLES = {"ray.address": "RAY_ADDRESS", "tracking.uri": "MLFLOW_TRACKING_URI"}


@dataclass
class Layer:
    """The settings that one source gives, such as a config file or the command line."""

    axes: dict[str, Axis | None] = field(default_factory=dict)
    cases: list["Layer"] | None = None

    def put(self, key: str, axis: Axis) -> None:
        key_for(key)
        self.axes[key] = axis

    def take_back(self, key: str) -> None:
        if key == CASES:
            self.cases = []
            return
        if key not in FAMILIES and key_for(key).kind is Kind.MAPPING and key != key_for(key).name:
            self.put_entry(key, None)
            return
        self.axes[key] = None

    def put_entry(self, key: str, value: Any) -> None:
        """Set one entry of a key that holds a mapping, such as `KEY.A.B`, or the whole of it."""
        mapping = key_for(key).name
        for name in reversed(key.removeprefix(mapping).split(".")[1:]):
            value = {name: value}
        if value is not None and not isinstance(value, dict):
            raise InputError(f"{mapping} must be a mapping. Set its entries, as in {mapping}.NAME.NAME=value.")
        self.axes[mapping] = None if value is None else NestedValue(value).over(self.axes.get(mapping))

    def put_tree(self, tree: dict[str, Any], faults: Faults, place: str = "") -> None:
        flat = _flattened(tree)
        if any(key.startswith(f"{FACTORS}.") for key in flat):
            self.take_back(FACTORS)
        for key, value in flat.items():
            with faults.noted(place):
                if kind_of(key) is Kind.MAPPING:
                    self.put_entry(key, value)
                elif key in FAMILIES and value is None:
                    self.take_back(key)
                else:
                    self.put(key, grammar.from_written(key, value))

    def expand_patterns(self, faults: Faults, folder: Path = Path()) -> None:
        """Put the matches in the place of each pattern in `data`."""
        if not isinstance(given := self.axes.get("data"), list):
            return
        paths: list[str | None] = []
        for path in given:
            with faults.noted():
                paths += matching("data", path, folder) if path else [path]
        self.axes["data"] = paths or None


def from_environment() -> Layer:
    return Layer({key: [os.environ[name]] for key, name in _VARIABLES.items() if os.environ.get(name)})


def from_file(path: Path, faults: Faults) -> Layer:
    tree = _load(path)
    cases = tree.pop(CASES, None)
    layer = _from_tree(tree, path, f"{path}: ", faults)
    if cases is None:
        return layer
    if not isinstance(cases, list) or not cases or not all(isinstance(case, dict) for case in cases):
        faults.append(f"{path}: {CASES} must be a list of mappings, such as [{{data: north, radius: 10}}].")
        return layer
    layer.cases = []
    for number, written in enumerate(cases, start=1):
        place = f"{path}, case {number}: "
        case = _from_tree(written, path, place, faults)
        for key in [key for key in case.axes if not is_trial_key(key)]:
            faults.append(f"{place}{key} says how to run the whole sweep, so it belongs outside {CASES}.")
            del case.axes[key]
        layer.cases.append(case)
    return layer


def from_overrides(overrides: Sequence[str], faults: Faults) -> Layer:
    layer = Layer()
    typed: dict[str, list[str]] = {}
    for text in overrides:
        key, equals, value = text.partition("=")
        key = key.strip().lstrip("+")
        typed.setdefault(key, []).append(value)
        with faults.noted():
            if key.startswith("~"):
                layer.take_back(key[1:])
            elif not equals:
                raise InputError(f'"{text}" is not a setting. Write key=value, such as epsilon=0.05, with no spaces.')
            elif kind_of(key) is Kind.MAPPING:
                layer.put_entry(key, grammar.entry_from_typed(value))
            elif isinstance(parsed := grammar.from_typed(key, value), dict):
                layer.put_tree({key: parsed}, faults)
            else:
                layer.put(key, parsed)
    for key, values in typed.items():
        _warn_if_repeated(key, values)
    layer.expand_patterns(faults)
    return layer


def _flattened(tree: dict[str, Any]) -> dict[str, Any]:
    """Values by dotted name. A file can hold one key twice, once dotted and once nested."""
    written: dict[str, list[Any]] = {}
    for name, branch in tree.items():
        for key, value in groups.flatten({name: branch}).items():
            written.setdefault(key, []).append(value)
    for key, values in written.items():
        _warn_if_repeated(key, list(map(str, values)))
    return {key: values[-1] for key, values in written.items()}


def _warn_if_repeated(key: str, values: Sequence[str]) -> None:
    """As when a shell makes two words of instance=table3_15x15x{3,5}."""
    distinct = list(dict.fromkeys(values))
    if len(distinct) < 2 or key in FAMILIES:
        return
    warning = f"{key} is given {len(values)} times, and only the last counts."
    if key not in RUN_KEYS and kind_of(key) is not Kind.MAPPING:
        warning += f" For all of them, write {key}={','.join(distinct)}"
    log.warning(warning)


def _from_tree(tree: dict[str, Any], file: Path, place: str, faults: Faults) -> Layer:
    """Paths start from the file's own folder."""
    layer = Layer()
    layer.put_tree(tree, faults, place)
    layer.expand_patterns(faults, file.parent)
    for key, paths in layer.axes.items():
        if kind_of(varied_key(key)) is Kind.PATH and isinstance(paths, list):
            layer.axes[key] = [path and _beside(file, path) for path in paths]
    return layer


def _beside(file: Path, path: str) -> str:
    return os.path.normpath(file.parent / os.path.expanduser(path))  # noqa: PTH111 (pathlib raises for ~nobody)


def _tree_of(text: str) -> Any:
    text = quoting.in_yaml(text)
    try:
        return OmegaConf.to_container(OmegaConf.create(text))
    except GrammarParseError:  # A header or a file's name may hold "${", and is text all the same.
        return yaml.safe_load(text)


def _load(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        tree = _tree_of(text)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: this is not valid YAML: {error.problem}.") from None
    except (yaml.YAMLError, OmegaConfBaseException, AssertionError, ValueError, RecursionError):
        tree = None
    if not isinstance(tree, dict):
        raise InputError(f'{path} must hold settings, one to a line, such as "epsilon: 0.05".')
    return {str(key): value for key, value in tree.items()}
