"""The keys in words, for the help and for docs/settings.md. `make docs` runs this module on that page."""

import json
import re
import sys
from collections.abc import Iterable
from pathlib import Path

from cjko.settings.keys import Key, Kind
from cjko_sweep.settings.keys import RUN_KEYS, TRIAL_KEYS

_TABLE = re.compile(r"^\| Key \| Default \| Meaning \|\n(\|.*\n)*", re.MULTILINE)


def written_name(key: Key) -> str:
    return key.name + {Kind.FAMILY: ".NAME", Kind.MAPPING: ".*"}.get(key.kind, "")


def written_default(key: Key) -> str | None:
    """As a user would type it. None if it has no one value."""
    if key.default is None or key.otherwise:
        return None
    if isinstance(key.default, float):
        return f"{key.default:g}"
    if isinstance(key.default, str):
        return key.default
    return json.dumps(key.default)


def with_current_tables(page: str) -> str:
    """The page, with its first table of keys made from those that a sweep can vary, and its second from the rest."""
    tables = iter([_table(TRIAL_KEYS.values()), _table(RUN_KEYS.values())])
    return _TABLE.sub(lambda _: next(tables), page)


def _table(keys: Iterable[Key]) -> str:
    lines = ["| Key | Default | Meaning |", "|---|---|---|"]
    for key in keys:
        typed = written_default(key)
        default = f"`{typed}`" if typed else key.otherwise or "none"
        lines.append(f"| `{written_name(key)}` | {default} | {key.meaning} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(with_current_tables(path.read_text("utf-8")), "utf-8")
