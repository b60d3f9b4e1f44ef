"""What the user asked for: the environment, then an experiment, then their file, then the command line."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from cjko.errors import Faults, InputError
from cjko_sweep.settings import groups
from cjko_sweep.settings.axes import Axis, Link, check_size, checked_values, size_of
from cjko_sweep.settings.keys import BALL, FACTORS, READING, REPLICATES, RUN_RULES, TRIAL_RULES
from cjko_sweep.settings.layers import Layer, from_environment, from_file, from_overrides

Axes = Mapping[str, Sequence[Any]]


@dataclass(frozen=True)
class Request:
    """Checked settings.

    Attributes:
        axes: The values of the trial keys that the user set.
        links: Trial keys that follow another key.
        options: Every key that says how to run.
        factors: The levels for `cjko tune`.
        typed: The keys that were set on the command line.
    """

    axes: Axes
    links: Mapping[str, str]
    options: Mapping[str, Any]
    factors: Axes
    typed: frozenset[str]


def compose(overrides: Sequence[str], file: str | PathLike[str] | None, faults: Faults) -> Request:
    """Whatever is wrong is noted in `faults` and left out, so that the data can still be checked."""
    if isinstance(overrides, str) or not all(isinstance(text, str) for text in overrides):
        raise InputError('Give the overrides as a list of texts, such as ["epsilon=0.05,0.1", "seed=range(3)"].')
    typed = from_overrides(overrides, faults)
    own = [*([from_file(Path(file), faults)] if file else []), typed]
    given = _merged([_base(), from_environment(), *_experiment(own, faults), *own], faults)
    check_size(math.prod(size_of(axis) for key, axis in given.items() if key in TRIAL_RULES))

    axes, links, factors, defaults = {}, {}, {}, groups.defaults()
    options = {key: defaults[key] for key in RUN_RULES}
    for key, axis in given.items():
        if isinstance(axis, Link):
            with faults.noted():
                links[key] = _checked_link(key, axis, given)
        elif key.startswith(FACTORS + "."):
            factor = key.removeprefix(FACTORS + ".")
            if factor in RUN_RULES or size_of(axis) > 3:
                faults.append(f"{key}: a factor is a key that a sweep can vary, with two or three levels.")
            else:
                factors[factor] = checked_values(factor, axis, faults)
        elif key in TRIAL_RULES:
            axes[key] = checked_values(key, axis, faults)
        else:
            options[key] = next(iter(checked_values(key, axis, faults)), options[key])
    if "data" not in axes:
        faults += [f"{key} applies to data=, {_instead(key)}" for key in READING if any(axes.get(key, ()))]
    return Request(axes, links, options, factors, frozenset(typed.axes))


def _instead(key: str) -> str:
    return "and instance.periods to a generated instance." if key == "periods" else "and not to a generated instance."


def _base() -> Layer:
    return Layer({key: levels for key, levels in groups.defaults().items() if key.startswith(FACTORS)})


def _experiment(layers: list[Layer], faults: Faults) -> list[Layer]:
    axis = next((layer.axes["experiment"] for layer in reversed(layers) if "experiment" in layer.axes), None)
    if isinstance(axis, list) and len(axis) == 1 and axis[0] in groups.options("experiment"):
        return [from_file(groups.CONF / "experiment" / f"{axis[0]}.yaml", faults)]
    return []


def _merged(layers: list[Layer], faults: Faults) -> dict[str, Axis]:
    """A later layer replaces a key, and also the keys that are its alternatives."""
    merged: dict[str, Axis] = {}
    for layer in layers:
        stated = {key: axis for key, axis in layer.axes.items() if axis is not None and axis != [None]}
        generated = [key for key in stated if key.split(".")[0] == "instance"]
        if stated.keys() >= set(BALL):
            faults.append("epsilon and radius both set the size of the ball. Give one of them.")
        if "data" in stated and generated:
            faults.append(f"data takes the place of a generated instance, so {generated[0]} cannot be set with it.")
        replaced = [
            *(BALL if stated.keys() & set(BALL) else ()),
            *(["instance"] if "data" in stated else ["data", "test_demand", *READING] if "instance" in stated else ()),
            *(key for key, axis in layer.axes.items() if axis is None or (axis == [None] and key in ("data", *BALL))),
        ]
        if "data" in merged and "data" not in (*stated, *replaced) and generated:
            faults.append(f"{generated[0]} applies to a generated instance, and data is set.")
        merged = {k: v for k, v in merged.items() if not any(k == old or k.startswith(old + ".") for old in replaced)}
        merged |= {key: axis for key, axis in layer.axes.items() if axis is not None and key not in replaced} | stated
    return merged


def _checked_link(key: str, link: Link, given: Mapping[str, Axis]) -> str:
    if key not in REPLICATES or link.key not in REPLICATES or isinstance(given.get(link.key), Link):
        raise InputError(f"{key} is ${{{link.key}}}. Only a seed can follow another key, which must be a plain seed.")
    return link.key
