"""The values that one key takes in a grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from cjko.errors import Faults, InputError, suggest
from cjko_sweep.settings import groups
from cjko_sweep.settings.keys import RUN_RULES, rule_for

MOST_TRIALS = 1_000_000


@dataclass(frozen=True)
class Steps:
    """A range() that has been counted but not listed, since it may be far too long."""

    size: int
    values: Any  # Hydra's iterator, which steps in decimals.


@dataclass(frozen=True)
class Link:
    """`${key}`: in each trial, the value of another key."""

    key: str


Axis = Sequence[Any] | Steps | Link


def size_of(axis: Axis) -> int:
    return 1 if isinstance(axis, Link) else axis.size if isinstance(axis, Steps) else len(axis)


def check_size(size: int) -> None:
    if size > MOST_TRIALS:
        raise InputError(f"The grid has {size:,} trials, and the limit is {MOST_TRIALS:,}. Split it into several.")


def checked_values(key: str, axis: Sequence[Any] | Steps, faults: Faults) -> Sequence[Any]:
    """The distinct values that keep the key's rule, in canonical form. The others are noted as faults."""
    rule, valid, before = rule_for(key), dict[Any, None](), len(faults)
    if not size_of(axis):
        faults.append(f"{key} has no values.")
    elif key in RUN_RULES and size_of(axis) > 1:
        faults.append(f"{key} takes one value, and cannot be swept.")
        return []
    values = axis.values if isinstance(axis, Steps) else axis
    if isinstance(values, range) and values and rule.accepts(values[0]) and rule.accepts(values[-1]):
        return values if isinstance(rule.convert(values[0]), int) else [rule.convert(value) for value in values]
    for value in values:
        try:
            valid[_in_group(key, rule.apply(key, value))] = None
        except InputError as error:
            faults += error.args
            if isinstance(axis, Steps) and len(faults) > before + 2:
                break
    return list(valid)


def _in_group(key: str, value: Any) -> Any:
    if key in ("instance", "experiment") and value is not None and value not in (known := groups.options(key)):
        raise InputError(f'{key} is "{value}". Give one of {", ".join(known)}.{suggest(value, known)}')
    return value
