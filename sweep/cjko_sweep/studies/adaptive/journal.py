"""What a race has decided, written down before it is acted on, so that after a kill it goes on where it stopped."""

import json
from contextlib import suppress
from typing import Any

from cjko_sweep.store.folder import Store

Event = tuple[str, Any]


class Journal:
    """A file with a line of JSON for each event. `events` are those that it held when it was opened."""

    def __init__(self, store: Store, name: str) -> None:
        self._store = store
        self._path = store.folder / "races" / f"{name}.jsonl"
        self.events: list[Event] = []
        with suppress(FileNotFoundError, ValueError, TypeError):  # A kill may have torn the last line.
            for line in self._path.read_bytes().splitlines():
                kind, value = json.loads(line)
                self.events.append((kind, value))
        store.write(f"races/{self._path.name}", b"".join(map(_line, self.events)))

    def note(self, kind: str, value: Any) -> None:
        with self._store.writing(), self._path.open("ab") as file:
            file.write(_line((kind, value)))


def _line(event: Event) -> bytes:
    return json.dumps(event).encode() + b"\n"
