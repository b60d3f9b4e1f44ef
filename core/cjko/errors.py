"""The errors that cjko raises on purpose, and helpers for wording them."""

import difflib
import re
import shlex
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager


class Error(Exception):
    """Base class of every error that cjko raises on purpose. Its text is meant for the user."""


class InputError(Error, ValueError):
    """Settings, arrays or files that cannot be used. Each argument is one fault."""

    def __str__(self) -> str:
        if len(self.args) == 1:
            return str(self.args[0])
        lines = [*self.args[:30], *([f"and {len(self.args) - 30:,} more"] if len(self.args) > 30 else [])]
        return f"{len(self.args):,} faults:\n" + "\n".join(f"  - {line}" for line in lines)


class SolverError(Error):
    """A user's own solver raised an exception, or returned something that is no plan for the instance."""


def raise_together(faults: Iterable[str]) -> None:
    """Raise one InputError that lists every distinct fault, if there is any."""
    if distinct := list(dict.fromkeys(faults)):
        raise InputError(*distinct)


class Faults(list[str]):
    """Collects what is wrong with some input, so that the user learns all of it at once."""

    @contextmanager
    def noted(self, place: str = "") -> Iterator[None]:
        """Note an InputError from the block, and go on after it."""
        try:
            yield
        except InputError as error:
            self.extend(f"{place}{fault}" for fault in error.args)


@contextmanager
def gathering() -> Iterator[Faults]:
    """Raise every fault that the block noted, when it ends."""
    faults = Faults()
    with faults.noted():
        yield faults
    raise_together(faults)


def suggest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """' Did you mean "…"?' with the nearest known word, or nothing if none is near."""
    folded = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(word.casefold(), folded, n=1, cutoff=cutoff)
    return f' Did you mean "{folded[nearest[0]]}"?' if nearest else ""


def listing(items: Sequence[object], most: int = 6) -> str:
    """The first few items, and how many more there are."""
    shown = ", ".join(str(item) for item in items[:most])
    if len(items) <= most:
        return shown
    return f"{shown} and {len(items) - most:,} more"


def shell_word(text: str) -> str:
    """The text as one word of a command to paste: into a POSIX shell, or on Windows into PowerShell.

    The Command Prompt reads it too, unless it holds a sign that PowerShell would obey between double quotes.
    """
    if sys.platform != "win32":
        return shlex.quote(text)
    if re.fullmatch(r"[\w+=:./\\-]+", text):
        return text
    if re.search(r'[$`"“”„]|\\$', text):
        return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", text) + "'"
    return f'"{text}"'


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def amount(value: float) -> str:
    """A quantity as a person would write it, whatever its scale."""
    if abs(value) >= 1e5:
        return f"{value:,.0f}"
    if abs(value) >= 10:
        return f"{value:,.2f}".rstrip("0").rstrip(".")
    return f"{value:.4g}"
