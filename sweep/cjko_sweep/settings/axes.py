"""The values that one key takes in a grid."""

import math
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from cjko.errors import Faults, InputError, suggest
from cjko_sweep.settings import groups
from cjko_sweep.settings.keys import RUN_KEYS, check_for

MOST_TRIALS = 1_000_000


@dataclass(frozen=True)
class Steps:
    """A range() that has been counted but not listed, since it may be far too long."""

    size: int
    values: Iterable[Any]

    @classmethod
    def of(cls, start: float, stop: float, step: float) -> "Steps":
        """It steps exactly, in the decimals that were typed. In binary, 0.1 + 3 × 0.1 falls short of 0.4."""
        first = Fraction(str(start))
        stride = Fraction(str(step))
        size = max(0, math.ceil(round((Fraction(str(stop)) - first) / stride, 9)))
        if isinstance(start, int) and isinstance(stop, int) and isinstance(step, int):
            return cls(size, range(start, stop, step))
        return cls(size, _Decimals(first, stride, size))


@dataclass(frozen=True)
class _Decimals:
    """The values of a range() with decimal steps, worked out exactly."""

    first: Fraction
    stride: Fraction
    size: int

    def __iter__(self) -> Iterator[float]:
        return (float(self.first + position * self.stride) for position in range(self.size))


@dataclass(frozen=True)
class Interval:
    """All the numbers from `low` to `high`, for an adaptive tuning to search.

    Attributes:
        whole: Whether only whole numbers count.
        log: Whether each order of magnitude weighs the same.
    """

    low: float
    high: float
    whole: bool
    log: bool


@dataclass(frozen=True)
class Link:
    """`${key}`: in each trial, the value of another key."""

    key: str


@dataclass(frozen=True)
class NestedValue:
    """A nested mapping, as one value. A later source changes only the entries that it names."""

    entries: Mapping[Any, Any]

    def over(self, earlier: "Axis | None") -> "NestedValue":
        if isinstance(earlier, NestedValue):
            return NestedValue(_merged(earlier.entries, self.entries))
        return self


Axis = Sequence[Any] | Steps | Interval | Link | NestedValue


def size_of(axis: Axis) -> int:
    if isinstance(axis, Interval | Link | NestedValue):
        return 1
    return axis.size if isinstance(axis, Steps) else len(axis)


def check_size(size: int) -> None:
    if size > MOST_TRIALS:
        raise InputError(f"The grid has {size:,} trials, and the limit is {MOST_TRIALS:,}. Split it into several.")


def checked_values(
    key: str, axis: Sequence[Any] | Steps, faults: Faults, supplied: Container[str] = ()
) -> Sequence[Any]:
    """The distinct values that pass the key's check, in canonical form. The others are noted as faults.

    `supplied` names the values that the caller holds in memory, which no check knows of.
    """
    check = check_for(key)
    before = len(faults)
    if not size_of(axis):
        faults.append(f"{key} has no values.")
    elif key in RUN_KEYS and size_of(axis) > 1:
        faults.append(f"{key} takes one value, and cannot be swept.")
        return []
    values = axis.values if isinstance(axis, Steps) else axis
    if isinstance(values, range) and values and check.accepts(values[0]) and check.accepts(values[-1]):
        if isinstance(check.convert(values[0]), int):
            return values
        return [check.convert(value) for value in values]
    valid = {}
    for value in values:
        try:
            if not (isinstance(value, str) and value in supplied):
                value = _in_group(key, check.apply(key, value))
            valid[repr(value)] = value  # To Python, true equals 1.
        except InputError as error:
            faults += error.args
            if isinstance(axis, Steps) and len(faults) > before + 2:
                break
    return list(valid.values())


def checked_interval(key: str, interval: Interval) -> Interval:
    """Both ends pass the key's check. For a key that takes whole numbers, it is an interval of those."""
    check = check_for(key)
    low = check.apply(key, interval.low)
    high = check.apply(key, interval.high)
    if low >= high:
        raise InputError(f"{key} runs from {low:g} to {high:g}. Give the lower end first, and a higher one after it.")
    if interval.log and low <= 0:
        raise InputError(f"{key} starts at {low:g}, and a logarithmic interval must start above 0.")
    return replace(interval, low=low, high=high, whole=interval.whole or isinstance(low, int))


def _in_group(key: str, value: Any) -> Any:
    if key in ("instance", "experiment") and value is not None and value not in (known := groups.options(key)):
        raise InputError(f'{key} is "{value}". Give one of {", ".join(known)}.{suggest(value, known)}')
    return value


def _merged(earlier: Mapping[Any, Any], later: Mapping[Any, Any]) -> dict[Any, Any]:
    merged = dict(earlier)
    for name, value in later.items():
        both_nest = isinstance(value, Mapping) and isinstance(merged.get(name), Mapping)
        merged[name] = _merged(merged[name], value) if both_nest else value
    return merged
