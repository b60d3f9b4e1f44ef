"""A note of which runs an MLflow experiment holds, since asking MLflow for thousands of them is slow.

It is only a cache. It is believed when MLflow has just as many runs as it lists, and rebuilt otherwise.
"""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from cjko_sweep.settings.redaction import redact
from cjko_sweep.store.folder import Store
from cjko_sweep.tracking.content import finished_at
from cjko_sweep.tracking.files import ALL, MISSING, covers, wanted_of

Gaps = dict[str, float]  # By the metric's name.
BEST_KNOWN_GAP = "best_known_gap"
_NAMES = ("bound", "gap", BEST_KNOWN_GAP)


class LedgerEntry(NamedTuple):
    """What the ledger knows of one trial's run in MLflow."""

    run_id: str
    finished: int | None  # The stored result that the run holds in full, by its time. None while the run is unfinished.
    files: str = ALL  # Those that the run has.
    gaps: Gaps | None = None  # Those that the run is known to hold.


class Ledger(dict[str, LedgerEntry]):
    """The runs that an MLflow experiment is known to hold, by trial, kept in a file in the sweep's folder."""

    def __init__(self, store: Store, uri: str, experiment_id: str, created: int | None, files: str) -> None:
        super().__init__()
        self._files = files
        key = hashlib.sha256(f"{redact(uri)} {experiment_id} {created}".encode()).hexdigest()[:12]
        self._store = store
        self._path = store.folder / "tracking" / f"{key}.jsonl"
        with suppress(OSError, ValueError, TypeError):
            lines = [json.loads(line) for line in self._path.read_text().splitlines()]
            self.update((trial, _read_entry(*entry)) for trial, *entry in lines)

    def holds(self, trial: str) -> bool:
        """Whether the trial's run has the result that is stored now, with its files."""
        entry = self.get(trial)
        if entry is None or entry.finished is None or self.lacks_files(trial):
            return False
        return entry.finished == finished_at(self._store, trial)

    def lacks_files(self, trial: str) -> bool:
        return not covers(self[trial].files, wanted_of(trial, self._files))

    def lacking_gaps(self) -> dict[str, Gaps]:
        """By trial, the values of gaps.json that its run lacks, or has otherwise."""
        lacking = {}
        for trial, gaps in stored_gaps(self._store).items():
            if trial in self:
                held = self[trial].gaps or {}
                if changed := {name: value for name, value in gaps.items() if held.get(name) != value}:
                    lacking[trial] = changed
        return lacking

    def add(self, entries: dict[str, LedgerEntry]) -> None:
        self.update(entries)
        with suppress(OSError), self._path.open("a") as file:
            file.write(_lines(entries))

    def replace(self, entries: dict[str, LedgerEntry]) -> None:
        self.clear()
        self.update(entries)
        with suppress(OSError):
            self._path.write_text(_lines(entries))


def _read_entry(run_id: str, finished: int | None, files: str | bool = ALL, gaps: Gaps | None = None) -> LedgerEntry:
    if isinstance(files, bool):  # As earlier releases wrote it.
        files = ALL if files else MISSING
    return LedgerEntry(run_id, finished, files, gaps)


def _lines(entries: dict[str, LedgerEntry]) -> str:
    return "".join(json.dumps([trial, *entry]) + "\n" for trial, entry in entries.items())


def stored_gaps(store: Store) -> dict[str, Gaps]:
    """By trial, the bounds and gaps that it owes to the rest of its sweep. They are known once that has ended."""
    return dict((store.read("gaps.json") or {}).get("trials", {}))


def gaps_among(metrics: Mapping[str, float]) -> Gaps:
    return {name: metrics[name] for name in _NAMES if name in metrics}
