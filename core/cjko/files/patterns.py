"""A pattern, such as orlib/cap*.txt, as the paths that it matches."""

import glob
import os
import re
from pathlib import Path

from cjko.errors import InputError

_WILDCARD = re.compile(r"[*?]|\[.+\]")


def matching(key: str, text: str, folder: Path = Path()) -> list[str]:
    """The paths from `folder`, with cap9 before cap10. A path that exists, or has no wildcard, stands for itself."""
    pattern = os.path.expanduser(text)  # noqa: PTH111 (pathlib raises for ~nobody)
    if not _WILDCARD.search(pattern) or os.path.lexists(folder / pattern):
        return [text]
    matches = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207 (pathlib takes no absolute pattern)
    if not matches:
        raise InputError(f'{key} is "{text}", and no file or folder matches that.')
    return sorted(matches, key=in_natural_order)


def in_natural_order(text: str) -> list[str]:
    """A key to sort by, which compares the numbers in a text by their values."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", text)]
