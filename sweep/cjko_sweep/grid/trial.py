"""A trial: the settings of one solve."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any

from cjko_sweep.settings.keys import BALL, TRIAL_RULES

# `network` and `test` are digests of the data, and stand for it in the id. `given` lists the keys that the user set,
# `ball` is the one of epsilon and radius among them, and `fold` is the part of a history that calibration fits on.
_NOT_IN_ID = frozenset({"instance", "data", "test_demand", "epsilon", "ball", "given", "fold"})
_as_json = json.JSONEncoder(sort_keys=True).encode


class Trial:
    """Flat settings, such as `trial["ga.population"]`. A key that does not apply gives None.

    Attributes:
        id: A digest of everything that decides the result. Stored sweeps are found by it, so it must never change.
        shared: The settings that it has in common with its neighbours in the grid, held once for all of them.
        own: The rest.
    """

    __slots__ = ("id", "own", "shared")

    def __init__(self, shared: Mapping[str, Any], own: Mapping[str, Any]) -> None:
        self.shared, self.own = shared, own
        decisive = {key: value for key, value in self.settings.items() if key not in _NOT_IN_ID}
        self.id = hashlib.sha256(_as_json(decisive).encode()).hexdigest()[:20]

    def __getitem__(self, key: str) -> Any:
        return self.own[key] if key in self.own else self.shared.get(key)

    @property
    def settings(self) -> dict[str, Any]:
        return {key: value for key, value in {**self.shared, **self.own}.items() if value is not None}

    def section(self, prefix: str) -> dict[str, Any]:
        return {key.removeprefix(prefix): value for key, value in self.settings.items() if key.startswith(prefix)}

    def label(self, keys: Iterable[str]) -> str:
        """Such as `epsilon=0.05 seed=3`."""
        return " ".join(f"{key}={shown(self[key])}" for key in keys if self[key] is not None)

    def params(self) -> dict[str, Any]:
        """The settings as a record of what was run."""
        return {key: value for key, value in self.settings.items() if key not in ("ball", "given")}

    def config(self) -> dict[str, Any]:
        """The settings as a user would write them to get this trial again."""
        implied = {"instance", *BALL} - {self["ball"]}
        stated = {**self.shared, **self.own}
        return {key: stated[key] for key in TRIAL_RULES if key in stated and key not in implied}


def shown(value: Any) -> str:
    """A setting as a user would type it."""
    if isinstance(value, float):
        return f"{value:.10g}"
    return json.dumps(value) if value is None or isinstance(value, bool) else str(value)
