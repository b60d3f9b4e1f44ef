"""Files that are either whole or absent, and CSV that spreadsheets open safely."""

import csv
import errno
import io
import os
import secrets
import sys
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


_RENAME_PAUSES = (0.01, 0.05, 0.2, 0.5, 1.0, 0.0)  # In seconds, after each try.


def write_atomically(path: Path, content: bytes) -> None:
    """Write beside the file, then rename, so that a crash or a full disk leaves the old file as it was."""
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        rename(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def rename(old: Path, new: Path) -> None:
    """Windows refuses while any program has either of them open. A virus scanner or `cjko status` soon lets go."""
    if sys.platform != "win32":
        old.replace(new)
        return
    for pause in _RENAME_PAUSES:
        with suppress(PermissionError):
            old.replace(new)
            return
        time.sleep(pause)
    in_the_way = new if new.exists() else old
    raise PermissionError(errno.EACCES, f"{in_the_way.name} is open in another program, such as Excel, or is read-only")


def csv_bytes(header: Sequence[object], rows: Iterable[Sequence[object]]) -> bytes:
    """UTF-8 with the mark that Excel needs to recognise it."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_as_text, header))
    writer.writerows(map(_as_text, row) for row in rows)
    return text.getvalue().encode("utf-8-sig")


def _as_text(cell: object) -> object:
    """An apostrophe keeps a spreadsheet from running a name as a formula."""
    if isinstance(cell, str) and cell.lstrip(" '").startswith(_FORMULA_STARTS):
        return "'" + cell
    return cell


def without_guard(name: str) -> str:
    """Undo that apostrophe."""
    if name.startswith("'") and name.lstrip(" '").startswith(_FORMULA_STARTS):
        return name[1:]
    return name
