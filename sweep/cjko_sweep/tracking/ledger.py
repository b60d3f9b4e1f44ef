"""A note of which runs an MLflow experiment holds, since asking MLflow for thousands of them is slow.

It is only a cache. It is believed when MLflow has just as many runs as it lists, and rebuilt otherwise.
"""

import json
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple


class Entry(NamedTuple):
    run_id: str
    finished: int | None  # The stored result that the run holds in full, by its time. None while the run is unfinished.


class Ledger(dict[str, Entry]):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        with suppress(OSError, ValueError, TypeError):
            lines = [json.loads(line) for line in path.read_text().splitlines()]
            self.update((trial, Entry(run_id, finished)) for trial, run_id, finished in lines)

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
