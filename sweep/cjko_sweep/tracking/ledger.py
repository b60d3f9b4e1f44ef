"""A note of which runs an MLflow experiment holds, since asking MLflow for thousands of them is slow.

It is only a cache. It is believed when MLflow has just as many runs as it lists, and rebuilt otherwise.
"""

import hashlib
import json
from contextlib import suppress
from typing import NamedTuple

from cjko_sweep.settings.redaction import redact
from cjko_sweep.store.folder import Store
from cjko_sweep.tracking.content import finished_at
from cjko_sweep.tracking.gaps import Gaps, stored_gaps


class Entry(NamedTuple):
    run_id: str
    finished: int | None  # The stored result that the run holds in full, by its time. None while the run is unfinished.
    has_files: bool = True
    gaps: Gaps | None = None  # Those that the run is known to hold.


class Ledger(dict[str, Entry]):
    def __init__(self, store: Store, uri: str, experiment_id: str, created: int | None) -> None:
        super().__init__()
        key = hashlib.sha256(f"{redact(uri)} {experiment_id} {created}".encode()).hexdigest()[:12]
        self._store = store
        self._path = store.folder / "tracking" / f"{key}.jsonl"
        with suppress(OSError, ValueError, TypeError):
            lines = [json.loads(line) for line in self._path.read_text().splitlines()]
            self.update((trial, Entry(*entry)) for trial, *entry in lines)

    def holds(self, trial: str) -> bool:
        """Whether the trial's run has the result that is stored now, with its files."""
        entry = self.get(trial)
        if entry is None or entry.finished is None or not entry.has_files:
            return False
        return entry.finished == finished_at(self._store, trial)

    def lacking_gaps(self) -> dict[str, Gaps]:
        """By trial, the values of gaps.json that its run lacks, or has otherwise."""
        lacking = {}
        for trial, gaps in stored_gaps(self._store).items():
            if trial in self:
                held = self[trial].gaps or {}
                if changed := {name: value for name, value in gaps.items() if held.get(name) != value}:
                    lacking[trial] = changed
        return lacking

    def add(self, entries: dict[str, Entry]) -> None:
        self.update(entries)
        with suppress(OSError), self._path.open("a") as file:
            file.write(_lines(entries))

    def replace(self, entries: dict[str, Entry]) -> None:
        self.clear()
        self.update(entries)
        with suppress(OSError):
            self._path.write_text(_lines(entries))


def _lines(entries: dict[str, Entry]) -> str:
    return "".join(json.dumps([trial, *entry]) + "\n" for trial, entry in entries.items())
