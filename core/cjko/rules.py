"""What values each setting may take. The Python API and the command line share these rules."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from cjko.errors import InputError, raise_together, suggest


@dataclass(frozen=True)
class Rule:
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


def number(wanted: str, accepts: Callable[[float], bool]) -> Rule:
    return Rule(wanted, lambda value: _finite(value) and accepts(value), lambda value: float(value) + 0.0)


def whole(least: int, most: float = math.inf) -> Rule:
    def accepts(value: Any) -> bool:
        return _finite(value) and (isinstance(value, Integral) or value % 1 == 0) and least <= value <= most

    span = f"of {least} or more" if most == math.inf else f"from {least} to {most:,}"
    return Rule(f"a whole number {span}", accepts, int)


def choice(*names: str) -> Rule:
    return Rule("one of " + ", ".join(names), lambda value: isinstance(value, str) and value in names, str, names)


def optional(rule: Rule) -> Rule:
    return Rule(
        rule.wanted,
        lambda value: value is None or rule.accepts(value),
        lambda value: None if value is None else rule.convert(value),
        rule.choices,
    )


FLAG = Rule("true or false", lambda value: isinstance(value, bool | np.bool_), bool)
TEXT = Rule("some text", lambda value: isinstance(value, str) and value != "" and "\0" not in value, str)
POSITIVE = number("a number above 0", lambda value: value > 0)
NOT_NEGATIVE = number("a number from 0 to 1e30", lambda value: 0 <= value <= 1e30)
SHARE = number("a share above 0 and at most 1, such as 0.9", lambda value: 0 < value <= 1)
PROBABILITY = number("a probability from 0 to 1", lambda value: 0 <= value <= 1)
EFFORT = number("a number from 0.01 to 1,000", lambda value: 0.01 <= value <= 1000)

SOLVERS = ("ga", "paper", "saa", "robust", "oa")
MOST_PERIODS = 100

RULES: dict[str, Rule] = {
    "instance.customers": whole(1, 100_000),
    "instance.sites": whole(1, 100_000),
    "instance.periods": whole(1, MOST_PERIODS),
    "instance.scenarios": whole(1, 1_000_000),
    "instance.seed": whole(0),
    "instance.history_seed": optional(whole(0)),
    "coverage": SHARE,
    "coverage_per": choice("horizon", "period"),
    "reliability": SHARE,
    "integer_stock": FLAG,
    "cost_per_km": optional(NOT_NEGATIVE),
    "max_km": optional(NOT_NEGATIVE),
    "periods": optional(whole(1, MOST_PERIODS)),
    "demand_every": optional(choice("day", "week", "month")),
    "encoding": optional(TEXT),
    "decimal": optional(choice("point", "comma")),
    "date_order": optional(choice("day_first", "month_first", "year_first")),
    "epsilon": optional(NOT_NEGATIVE),
    "radius": optional(NOT_NEGATIVE),
    "cjko.steps": whole(1, 10_000),
    "cjko.method": choice("closed_form", "cobyla"),
    "solver": choice(*SOLVERS),
    "seed": whole(0, 2**63 - 1),
    "time_limit": optional(POSITIVE),
    "ga.generations": whole(1),
    "ga.population": whole(2, 100_000),
    "ga.crossover_rate": PROBABILITY,
    "ga.mutation_rate": PROBABILITY,
    "ga.crossover": choice("one_point", "two_point", "uniform"),
    "ga.mutation": choice("pairwise", "swap", "inversion"),
    "ga.stall": optional(whole(0)),
}


def checked(prefix: str = "", /, **values: Any) -> dict[str, Any]:
    """The values in canonical form, or one error that names every value that breaks its rule."""
    canonical, faults = {}, []
    for name, value in values.items():
        try:
            canonical[name] = RULES[prefix + name].apply(prefix + name, value)
        except InputError as fault:
            faults.append(str(fault))
    raise_together(faults)
    return canonical


def check_fields(frozen: Any, *names: str, prefix: str = "") -> None:
    """Check the named fields of a frozen dataclass, and leave them in canonical form."""
    for name, value in checked(prefix, **{name: getattr(frozen, name) for name in names}).items():
        object.__setattr__(frozen, name, value)
