"""Which trials solve the same problem: a network, with all that decides which plans are certified and their cost."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

from cjko.errors import listing
from cjko.files.best_known import BestKnown
from cjko.files.names import tidy
from cjko_sweep.grid.grouping import grouped
from cjko_sweep.grid.trial import Trial, decisive, digest_of, shown
from cjko_sweep.settings.keys import BALL, READING, SIZE, in_order, is_method

# Beside the keys of the method, these change nothing about a problem. What reading changes is in the network's digest.
_BESIDE_THE_PROBLEM = frozenset({"seed", "cjko.steps", "test", "start_plan", "solver_source", *READING})
_SAME_BALL = 1e-4  # A published radius is rounded.


class Matches(NamedTuple):
    """The best-known cost of each problem that has one, by its digest, and what to tell the user of the others."""

    costs: dict[str, float]
    warnings: list[str]


def problems_of(trials: Iterable[Trial]) -> list[str]:
    """A digest of what each trial solves. It is worked out once for all the seeds."""
    known: dict[object, str] = {}
    problems = []
    for trial in list(trials):
        setting = id(trial.shared), *(value for key, value in trial.own.items() if key != "seed")
        if setting not in known:
            known[setting] = digest_of(_defining(trial))
        problems.append(known[setting])
    return problems


def problem_names(examples: Mapping[str, Trial]) -> dict[str, str]:
    """For each problem, given one of its trials: the instance, and the settings that tell it from the others."""
    ball = "epsilon" if all(trial["ball"] == "epsilon" for trial in examples.values()) else "radius"
    keys = set()
    for namesakes in grouped(examples.values(), lambda trial: trial["instance"]).values():
        keys |= differing([trial.params() for trial in namesakes])
    keys &= {key for trial in examples.values() for key in (*_defining(trial), *READING)}
    keys -= {*BALL, *SIZE[:3], "network", "tables"}
    if len({trial["radius"] for trial in examples.values()}) > 1:
        keys.add(ball)
    names = {
        problem: f"{trial['instance']} {trial.label(in_order(keys))}".strip() for problem, trial in examples.items()
    }
    uses = Counter(names.values())
    return {problem: name if uses[name] == 1 else f"{name} ({problem[:6]})" for problem, name in names.items()}


def differing(settings: Sequence[Mapping[str, Any]]) -> set[str]:
    """The keys that do not have one value in all of these."""
    keys = {key for each in settings for key in each}
    return {key for key in keys if len({repr(each.get(key, ...)) for each in settings}) > 1}


def match_best_known(table: Sequence[BestKnown], examples: Mapping[str, Trial]) -> Matches:
    """A row that fits several problems is used for none, since it can be right for only one."""
    if not table:
        return Matches({}, [])
    by_name = grouped(table, lambda entry: entry.instance)
    fits: dict[BestKnown, list[str]] = {}
    lacking = []
    for problem, trial in examples.items():
        spellings = (trial["instance"], PurePath(trial["data"] or "").name)
        entries = [entry for name in spellings for entry in by_name.get(tidy(name), ()) if _holds_at(entry, trial)]
        if entries:
            most_exact = min(entries, key=lambda entry: entry.radius is None and entry.epsilon is None)
            fits.setdefault(most_exact, []).append(problem)
        else:
            lacking.append(f"{trial['instance']} at {trial['ball']}={shown(trial[trial['ball']])}")
    warnings = []
    if lacking:
        warnings.append(f"best_known has no row for {listing(lacking, 3)}.")
    if unclear := [entry.instance for entry, problems in fits.items() if len(problems) > 1]:
        warnings.append(
            f"The row of best_known for {listing(unclear, 3)} fits several problems here, so it is used for none. "
            "Give the table a column radius or epsilon, and vary nothing else about the problem."
        )
    return Matches({problems[0]: entry.cost for entry, problems in fits.items() if len(problems) == 1}, warnings)


def _defining(trial: Trial) -> dict[str, Any]:
    values = decisive(trial.params())
    return {key: value for key, value in values.items() if key not in _BESIDE_THE_PROBLEM and not is_method(key)}


def _holds_at(entry: BestKnown, trial: Trial) -> bool:
    if entry.radius is not None:
        return math.isclose(entry.radius, trial["radius"], rel_tol=_SAME_BALL)
    return entry.epsilon is None or math.isclose(entry.epsilon, trial["epsilon"], rel_tol=_SAME_BALL)
