"""Checks of values: what each accepts, and how it words a refusal."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from cjko.errors import InputError, suggest


@dataclass(frozen=True)
class Check:
    """Which values a key accepts, their canonical form, and the words for what is wanted."""

    wanted: str
    accepts: Callable[[Any], bool]
    convert: Callable[[Any], Any]
    choices: tuple[str, ...] = ()

    def apply(self, key: str, value: Any) -> Any:
        """The value in its one canonical type, so that `1` and `1.0` are the same setting."""
        if self.accepts(value):
            return self.convert(value)
        shown = f'"{value}"' if isinstance(value, str) else "null" if value is None else value
        raise InputError(f"{key} is {shown}. Give {self.wanted}.{suggest(str(value), self.choices)}")


def _finite(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and -1e300 < float(str(value)) < 1e300


def number(wanted: str, accepts: Callable[[float], bool]) -> Check:
    return Check(wanted, lambda value: _finite(value) and accepts(value), lambda value: float(value) + 0.0)


def whole(least: int, most: float = math.inf) -> Check:
    def accepts(value: Any) -> bool:
        return _finite(value) and (isinstance(value, Integral) or value % 1 == 0) and least <= value <= most

    span = f"of {least} or more" if most == math.inf else f"from {least} to {most:,}"
    return Check(f"a whole number {span}", accepts, int)


def choice(*names: str) -> Check:
    return Check("one of " + ", ".join(names), lambda value: isinstance(value, str) and value in names, str, names)


def optional(check: Check) -> Check:
    return Check(
        check.wanted,
        lambda value: value is None or check.accepts(value),
        lambda value: None if value is None else check.convert(value),
        check.choices,
    )


FLAG = Check("true or false", lambda value: isinstance(value, bool | np.bool_), bool)
TEXT = Check("some text", lambda value: isinstance(value, str) and value != "" and "\0" not in value, str)
SCALAR = Check(
    "a number, some text, true, false or null",
    lambda value: value is None or isinstance(value, str | bool) or _finite(value),
    lambda value: value,
)
MAPPING = Check("a mapping", lambda value: isinstance(value, Mapping), dict)
POSITIVE = number("a number above 0", lambda value: value > 0)
NOT_NEGATIVE = number("a number from 0 to 1e30", lambda value: 0 <= value <= 1e30)
SHARE = number("a share above 0 and at most 1, such as 0.9", lambda value: 0 < value <= 1)
PROBABILITY = number("a probability from 0 to 1", lambda value: 0 <= value <= 1)

MOST_PERIODS = 100
