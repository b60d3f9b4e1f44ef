"""What the user asked for: the environment, then an experiment, then their file, then the command line."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from cjko.errors import Faults, InputError
from cjko.settings.keys import from_flat
from cjko_sweep.settings import groups
from cjko_sweep.settings.axes import (
    Axis,
    Interval,
    Link,
    NestedValue,
    Steps,
    check_size,
    checked_interval,
    checked_values,
    size_of,
)
from cjko_sweep.settings.keys import BALL, FACTORS, READING, REPLICATES, RUN_KEYS, SPACE, is_trial_key, varied_key
from cjko_sweep.settings.layers import Layer, from_environment, from_file, from_overrides
from cjko_sweep.settings.redaction import redact
from cjko_sweep.settings.running import RunSettings

Axes = Mapping[str, Sequence[Any]]
_MOST_CHOICES = 10_000


@dataclass(frozen=True)
class Case:
    """One entry of `cases`: values of trial keys that go together.

    Attributes:
        axes: The values of the trial keys that the user set.
        links: The keys that follow another.
    """

    axes: Axes
    links: Mapping[str, str]


@dataclass(frozen=True)
class Request:
    """What the user asked a command for, after its settings were checked."""

    cases: Sequence[Case]
    run: RunSettings
    typed: frozenset[str]
    arguments: Sequence[str]

    @property
    def axes(self) -> Axes:
        """Of the first case, for the commands that take only one."""
        return self.cases[0].axes

    def with_axes(self, axes: Axes) -> "Request":
        return replace(self, cases=[replace(self.cases[0], axes=axes), *self.cases[1:]])


def keys_set_in(cases: Iterable[Case]) -> set[str]:
    return {key for case in cases for key in case.axes}


def compose(
    overrides: Sequence[str],
    file: str | PathLike[str] | None,
    faults: Faults,
    supplied: Mapping[str, Sequence[str]] | None = None,
) -> Request:
    """Whatever is wrong is noted in `faults` and left out, so that the data can still be checked.

    `supplied` has more values for `data` and `solver`: the names of those that the caller holds in memory.
    """
    if isinstance(overrides, str) or not all(isinstance(text, str) for text in overrides):
        raise InputError('Give the overrides as a list of texts, such as ["epsilon=0.05,0.1", "seed=range(3)"].')
    supplied = supplied or {}
    typed = from_overrides(overrides, faults)
    written = [from_file(Path(file), faults)] if file else []
    below = [_default_factors(), from_environment(), *_experiment([*written, typed], faults), *written]
    case_layers = next((layer.cases for layer in reversed([*below, typed]) if layer.cases is not None), None)
    merged = []
    for case in case_layers or [Layer()]:
        layers = [*below, case, typed]
        merged.append(_merged([*layers, _supplied_layer(supplied, layers)], faults))
    check_size(sum(math.prod(size_of(axes[key]) for key in axes if is_trial_key(key)) for axes in merged))
    cases = [_checked_case(axes, supplied, faults) for axes in merged]
    arguments = [redact(text) for text in overrides if not text.lstrip("+ ").startswith("tracking")]
    arguments += ["--config", str(file)] if file else []
    return Request(cases, _run_settings(merged[0], supplied, faults), frozenset(typed.axes), arguments)


def _default_factors() -> Layer:
    return Layer({key: levels for key, levels in groups.defaults().items() if key.startswith(FACTORS)})


def _experiment(layers: list[Layer], faults: Faults) -> list[Layer]:
    axis = _latest(layers, "experiment")
    if len(axis) == 1 and axis[0] in groups.options("experiment"):
        return [from_file(groups.CONF / "experiment" / f"{axis[0]}.yaml", faults)]
    return []


def _latest(layers: list[Layer], key: str) -> list[Any]:
    axis = next((layer.axes[key] for layer in reversed(layers) if key in layer.axes), None)
    return axis if isinstance(axis, list) else []


def _supplied_layer(supplied: Mapping[str, Sequence[str]], layers: list[Layer]) -> Layer:
    """Instances join the `data` of the command line. Solvers join the others, unless `solver` picks among them."""
    layer = Layer()
    if instances := supplied.get("data"):
        typed = layers[-1].axes
        layer.axes = {key: axis for key, axis in typed.items() if key.split(".")[0] == "instance"}  # To be refused.
        layer.axes["data"] = [*_latest(layers[-1:], "data"), *instances]
    solvers = supplied.get("solver", ())
    named = _latest(layers, "solver")
    if solvers and not any(name in solvers for name in named):
        layer.axes["solver"] = [*named, *solvers]
    return layer


def _merged(layers: list[Layer], faults: Faults) -> dict[str, Axis]:
    """A later layer replaces a key, and also the keys that are its alternatives."""
    merged: dict[str, Axis] = {}
    for layer in layers:
        stated = {key: axis for key, axis in layer.axes.items() if axis is not None and axis != [None]}
        replaced = _replaced_by(layer, stated)
        generated = [key for key in stated if key.split(".")[0] == "instance"]
        if stated.keys() >= set(BALL):
            faults.append("epsilon and radius both set the size of the ball. Give one of them.")
        if generated and "data" in stated:
            faults.append(f"data takes the place of a generated instance, so {generated[0]} cannot be set with it.")
        elif generated and "data" in merged and "data" not in replaced:
            faults.append(f"{generated[0]} applies to a generated instance, and data is set.")
        for old in replaced:
            merged = {key: axis for key, axis in merged.items() if key != old and not key.startswith(f"{old}.")}
        for key, axis in layer.axes.items():
            if axis is not None and (key in stated or key not in replaced):
                merged[key] = axis.over(merged.get(key)) if isinstance(axis, NestedValue) else axis
    return merged


def _replaced_by(layer: Layer, stated: Mapping[str, Axis]) -> list[str]:
    replaced = [key for key, axis in layer.axes.items() if axis is None or (axis == [None] and key in ("data", *BALL))]
    if stated.keys() & set(BALL):
        replaced += BALL
    if "data" in stated:
        replaced.append("instance")
    elif "instance" in stated:
        replaced += ["data", "test_demand", *READING]
    return replaced


def _checked_case(given: Mapping[str, Axis], supplied: Mapping[str, Sequence[str]], faults: Faults) -> Case:
    axes: dict[str, Sequence[Any]] = {}
    links = {}
    for key, axis in given.items():
        if isinstance(axis, Link):
            with faults.noted():
                links[key] = _checked_link(key, axis, given)
        elif isinstance(axis, NestedValue):
            axes[key] = [dict(axis.entries)]
        elif is_trial_key(key) and not isinstance(axis, Interval):
            axes[key] = checked_values(key, axis, faults, supplied.get(key, ()))
    if "data" not in axes:
        faults += [f"{key} applies to data=, {_instead(key)}" for key in READING if any(axes.get(key, ()))]
    return Case(axes, links)


def _instead(key: str) -> str:
    if key == "periods":
        return "and instance.periods to a generated instance."
    return "and not to a generated instance."


def _checked_link(key: str, link: Link, given: Mapping[str, Axis]) -> str:
    if key not in REPLICATES or link.key not in REPLICATES or isinstance(given.get(link.key), Link):
        raise InputError(f"{key} is ${{{link.key}}}. Only a seed can follow another key, which must be a plain seed.")
    return link.key


def _run_settings(given: Mapping[str, Axis], supplied: Mapping[str, Sequence[str]], faults: Faults) -> RunSettings:
    values = {key: value for key, value in groups.defaults().items() if key in RUN_KEYS}
    for key, axis in given.items():
        if isinstance(axis, Link | NestedValue) or is_trial_key(key):
            continue
        factor = varied_key(key)
        if key.startswith(f"{SPACE}.") or isinstance(axis, Interval):
            with faults.noted():
                values[key] = _checked_domain(key, axis, faults)
        elif factor == key:
            values[key] = next(iter(checked_values(key, axis, faults)), values[key])
        elif is_trial_key(factor) and size_of(axis) <= 3:
            values[key] = checked_values(factor, axis, faults, supplied.get(factor, ()))
        else:
            faults.append(
                f"{key}: a factor is a key that a sweep can vary, with two or three levels. "
                f"For more values, give {SPACE}.{factor}."
            )
    return from_flat(RunSettings, values)


def _checked_domain(key: str, axis: Sequence[Any] | Steps | Interval, faults: Faults) -> Sequence[Any] | Interval:
    """The values of one key that an adaptive tuning may try."""
    if isinstance(axis, Interval):
        return checked_interval(key, axis)
    if size_of(axis) > _MOST_CHOICES:
        raise InputError(f"{key} has {size_of(axis):,} values, and the limit is {_MOST_CHOICES:,}. Give an interval().")
    if size_of(axis) == 1:
        raise InputError(f"{key} has one value, which leaves nothing to search. Give several, or an interval().")
    return list(checked_values(key, axis, faults))
