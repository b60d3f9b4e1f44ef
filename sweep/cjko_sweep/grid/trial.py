"""A trial: the settings of one solve, and the id that follows from them."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

from cjko.settings.declarations import TrialSettings
from cjko.settings.keys import from_flat
from cjko_sweep.settings.keys import BALL, OPTIONS, TRIAL_KEYS, in_order, is_trial_key

# Digests that stand for the content behind a path or a name: of `data`, `test_demand`, `start` and `solver`.
CONTENT = ("network", "test", "start_plan", "solver_source")
# How the trial came about: the one of epsilon and radius that the user thinks in, the keys that they set, those that
# the solver has no use for, and the part of a history that calibration fits on.
_ORIGIN = ("ball", "given", "unused")
_NOT_IN_ID = frozenset({*_ORIGIN, "fold", *(key.name for key in TRIAL_KEYS.values() if not key.in_id)})

# The first release put these in the id whatever their values. Any other key is left out while it has its default,
# so adding a key changes no stored trial's id.
_ALWAYS_IN_ID = (
    *("instance.customers", "instance.sites", "instance.periods", "instance.scenarios", "instance.seed"),
    *("cjko.steps", "cjko.method", "solver", "seed"),
    *("ga.generations", "ga.population", "ga.crossover_rate", "ga.mutation_rate"),
    *("ga.crossover", "ga.mutation", "ga.stall"),
)
_UNSAID = {name: None if name in _ALWAYS_IN_ID else key.default for name, key in TRIAL_KEYS.items()}
_as_json = json.JSONEncoder(sort_keys=True).encode


class Trial:
    """One solve of a grid, with all its settings.

    Values by dotted name, as in `trial["ga.population"]`, for tables and labels. `settings` has them typed.

    Attributes:
        id: A digest of everything that decides the result. Stored sweeps are found by it, so it must never change.
        shared: The values that it has in common with its neighbours in the grid, held once for all of them.
        own: The rest.
    """

    __slots__ = ("id", "own", "shared")

    def __init__(self, shared: Mapping[str, Any], own: Mapping[str, Any]) -> None:
        self.shared = shared
        self.own = own
        self.id = digest_of(decisive({**shared, **own}))

    def __getitem__(self, key: str) -> Any:
        """None for a key that does not apply to this trial. A key that does not exist is an error."""
        if key in self.own:
            return self.own[key]
        if key in self.shared:
            return self.shared[key]
        if key in CONTENT or key in _NOT_IN_ID or is_trial_key(key):
            return None
        raise KeyError(key)

    @property
    def settings(self) -> TrialSettings:
        return from_flat(TrialSettings, {**self.shared, **self.own})

    def label(self, keys: Iterable[str]) -> str:
        """Such as `epsilon=0.05 seed=3`."""
        present = (key for key in keys if key in self.own or key in self.shared)
        return " ".join(f"{key}={shown(self[key])}" for key in present if _is_stated(key, self[key]))

    def params(self) -> dict[str, Any]:
        """The values as a record of what was run."""
        stated = {**self.shared, **self.own}
        return {key: value for key, value in stated.items() if key not in _ORIGIN and _is_stated(key, value)}

    def config(self) -> dict[str, Any]:
        """The settings as a user would write them to get this trial again."""
        stated = {**self.shared, **self.own}
        config = {key: stated[key] for key in _written_keys(tuple(stated), self["ball"])}
        # In a config file, a text with a comma would be taken for a list of values.
        return {key: [value] if _is_option(key) and "," in str(value) else value for key, value in config.items()}


def decisive(values: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the values that make up an id."""
    return {
        key: value
        for key, value in values.items()
        if key not in _NOT_IN_ID and (_is_option(key) if value is None else value != _UNSAID.get(key))
    }


def digest_of(values: object) -> str:
    return hashlib.sha256(_as_json(values).encode()).hexdigest()[:20]


def shown(value: Any) -> str:
    """A setting as a user would type it."""
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, bool | dict | None):
        return json.dumps(value, ensure_ascii=False)
    return str(value)


@cache
def _written_keys(keys: tuple[str, ...], ball: str) -> list[str]:
    implied = {"instance", *BALL} - {ball}
    return in_order(key for key in keys if is_trial_key(key) and key not in implied)


def _is_stated(key: str, value: Any) -> bool:
    return value is not None or _is_option(key)


def _is_option(key: str) -> bool:
    """For these, null is a value like any other: the solver's own default may be something else."""
    return key.startswith(f"{OPTIONS}.")
