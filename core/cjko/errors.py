"""The errors that cjko raises on purpose, and helpers for wording them."""

import difflib
from collections.abc import Iterable, Sequence


class Error(Exception):
    """Base class of every error that cjko raises on purpose. Its text is meant for the user."""


class InputError(Error, ValueError):
    """A setting, an array or a file that cannot be used."""


def raise_together(faults: Iterable[str]) -> None:
    """Raise one InputError that lists every distinct fault, if there is any."""
    distinct = list(dict.fromkeys(faults))
    if len(distinct) == 1:
        raise InputError(distinct[0])
    if distinct:
        lines = distinct[:30] + ([f"and {len(distinct) - 30:,} more"] if len(distinct) > 30 else [])
        raise InputError(f"{len(distinct):,} faults:\n" + "\n".join(f"  - {line}" for line in lines))


def suggest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """' Did you mean "…"?' with the nearest known word, or nothing if none is near."""
    folded = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(word.casefold(), folded, n=1, cutoff=cutoff)
    return f' Did you mean "{folded[nearest[0]]}"?' if nearest else ""


def listing(items: Sequence[object], most: int = 6) -> str:
    """The first few items, and how many more there are."""
    shown = ", ".join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def amount(value: float) -> str:
    """A quantity as a person would write it, whatever its scale."""
    if abs(value) >= 1e5:
        return f"{value:,.0f}"
    if abs(value) >= 10:
        return f"{value:,.2f}".rstrip("0").rstrip(".")
    return f"{value:.4g}"
