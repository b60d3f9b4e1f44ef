"""Files that are either whole or absent, and CSV that spreadsheets open safely."""

import csv
import io
import os
import secrets
from collections.abc import Iterable, Sequence
from pathlib import Path

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_atomically(path: Path, content: bytes) -> None:
    """Write beside the file, then rename, so that a crash or a full disk leaves the old file as it was."""
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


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
