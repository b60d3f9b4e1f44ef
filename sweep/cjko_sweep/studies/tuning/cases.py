"""The cases of a tuning: one for each problem, at some settings, and split into those searched and those held out."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from cjko.errors import InputError, count
from cjko_sweep.settings.keys import BALL
from cjko_sweep.settings.request import Case


class Split(NamedTuple):
    """The problems that the search sees, and those that only the confirmation does."""

    searched: list[Case]
    held_out: list[Case]


def at_levels(cases: Iterable[Case], levels: Mapping[str, Any]) -> list[Case]:
    """The cases, with each of these keys at one value."""
    replaced = BALL if levels.keys() & set(BALL) else ()
    fixed = {key: [level] for key, level in levels.items()}
    changed = []
    for case in cases:
        kept = {key: values for key, values in case.axes.items() if key not in replaced}
        changed.append(replace(case, axes=kept | fixed))
    return changed


def with_seeds(cases: Iterable[Case], seeds: Sequence[int]) -> list[Case]:
    return [replace(case, axes={**case.axes, "seed": seeds}) for case in cases]


def one_for_each_problem(cases: Iterable[Case]) -> list[Case]:
    """In each of these, only the seed has several values."""
    single = []
    for case in cases:
        varied = {key: values for key, values in case.axes.items() if key != "seed" and len(values) > 1}
        for values in itertools.product(*varied.values()):
            single += at_levels([case], dict(zip(varied, values, strict=True)))
    return single


def hold_out(problems: Mapping[str, Case], share: float) -> Split:
    """The problems come by their digests, which choose among them at random, whatever the order they were given in."""
    number = max(1, round(share * len(problems))) if share else 0
    if number and number >= len(problems):
        raise InputError(
            f"tune.holdout is {share:g}, which leaves none of the {count(len(problems), 'problem')} to tune on. "
            "Give more instances, or a smaller share."
        )
    held = set(sorted(problems)[:number])
    searched = [case for digest, case in problems.items() if digest not in held]
    return Split(searched, [case for digest, case in problems.items() if digest in held])
