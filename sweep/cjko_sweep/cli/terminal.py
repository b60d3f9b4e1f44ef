"""Results go to standard output, and all else to standard error. Users' text is never taken for markup."""

import logging
import re
import sys
import sysconfig
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from shutil import which

from cjko_sweep.notices import log
from cjko_sweep.settings.redaction import redact

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_NUMERIC = re.compile(r"[-+−–±]|[<≥≤]? ?[\d.]|$")


def say(*lines: str) -> None:
    print(_harmless("\n".join(lines)), flush=True)


def note(text: str) -> None:
    print(_harmless(redact(text)), file=sys.stderr, flush=True)


def warn(text: str) -> None:
    note(f"Warning: {text}")


class _Notices(logging.Handler):
    """Prints what the lower layers log, as notes and warnings on standard error."""

    def emit(self, record: logging.LogRecord) -> None:
        (warn if record.levelno >= logging.WARNING else note)(record.getMessage())


@contextmanager
def showing_notices() -> Iterator[None]:
    """Print what the lower layers say, once, however the caller has set logging up."""
    level = log.level
    propagate = log.propagate
    disabled = log.disabled
    log.addHandler(handler := _Notices())
    log.setLevel(level or logging.INFO)
    log.propagate = log.disabled = False
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        log.propagate = propagate
        log.disabled = disabled


def table(header: Sequence[str], rows: Iterable[Sequence[str]], left: Container[int] = (0,)) -> str:
    """Aligned columns that are never cut short. Numbers go to the right, except in the columns listed in `left`."""
    from rich.cells import cell_len

    body = [[_harmless(cell).replace("\n", " ") for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(header, *body, strict=True)]
    numeric = [at not in left and all(_NUMERIC.match(row[at]) for row in body) for at in range(len(header))]

    def line(cells: Sequence[str]) -> str:
        pads = [" " * (width - cell_len(cell)) for cell, width in zip(cells, widths, strict=True)]
        padded = (pad + cell if right else cell + pad for cell, pad, right in zip(cells, pads, numeric, strict=True))
        return "  ".join(padded).rstrip()

    return "\n".join([line(header), line(["-" * width for width in widths]), *map(line, body)])


def program() -> str:
    """How to call cjko from where the user is: `make sweep` runs one that is not on their PATH."""
    from cjko.errors import shell_word

    found = which("cjko", path=sysconfig.get_path("scripts"))
    if which("cjko") or not found:
        return "cjko"
    script = Path(found)
    word = shell_word(str(script.relative_to(Path.cwd()) if script.is_relative_to(Path.cwd()) else script))
    if sys.platform == "win32" and word.endswith(("'", '"')):
        return f"& {word}"  # PowerShell would only print a quoted path.
    return word


def _harmless(text: str) -> str:
    """Spell out the characters that a terminal would obey."""
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)
