"""Finding the trials that the first release stored under other ids than they would get now.

It put keys in the id that the solver does not use, as in `solver=robust ga.population=20`. And its range() stepped in
binary, which gave 0.30000000000000004 for 0.3. Such a trial keeps its id, and the values that it was run with.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cjko_sweep.grid.blocks import TrialGrid
from cjko_sweep.grid.building import is_used
from cjko_sweep.grid.trial import decisive, digest_of
from cjko_sweep.settings.keys import BALL
from cjko_sweep.store.folder import Store


def as_stored(grid: TrialGrid, store: Store) -> TrialGrid:
    """The grid, with each trial that is missing from the store replaced by its stored twin, if it has one."""
    marker = store.read("sweep.json")
    if marker is None or marker.get("exact_ids"):
        return grid
    stored = store.ids()
    missing = []
    for trial in grid:
        if trial.id in stored:
            stored.remove(trial.id)
        else:
            missing.append(trial)
    twins = _twins(store, stored) if missing else {}
    changes = {}
    if not twins:
        missing = []
    for trial in missing:
        values = trial.params()
        if twin := twins.get(_loose_id(values)):
            changes[trial.id] = {key: twin[key] for key in (*decisive(twin), *BALL) if twin[key] != values.get(key)}
    if changes:
        return TrialGrid([replace(block, as_stored=changes) for block in grid.blocks])
    return grid


def _twins(store: Store, trial_ids: set[str]) -> dict[str, Mapping[str, Any]]:
    """Their values by loose id. Among equals, one with a result comes before one that failed."""
    records = [record for trial_id in sorted(trial_ids) if (record := store.record(trial_id))]
    twins: dict[str, Mapping[str, Any]] = {}
    for record in sorted(records, key=lambda record: record["status"] in ("failed", "timeout")):
        twins.setdefault(_loose_id(record["settings"]), record["settings"])
    return twins


def _loose_id(values: Mapping[str, Any]) -> str:
    is_own = "solver_source" in values  # Its options were filtered when it was stored.
    used = {key: value for key, value in decisive(values).items() if is_own or is_used(key, values["solver"])}
    return digest_of({key: f"{value:.12g}" if isinstance(value, float) else value for key, value in used.items()})
