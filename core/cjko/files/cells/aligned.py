"""Text whose columns are set apart by spaces, as old systems and textbooks print tables."""

import re

import numpy as np
import pyarrow as pa

from cjko.errors import InputError
from cjko.files.cells.grid import Grid, check_extent

_GAP = re.compile(r" {2,}")
_RULE = re.compile(r"[-=_+ ]*[-=_]{3}[-=_+ ]*")
_NUMBER = re.compile(r"(?<!\S)-?\d")
_THOUSANDS_COMMA = re.compile(r"(?<=\d),(?=\d+(?:[,.]\d+)*(?:  |$))")
_SAMPLE = 200_000
_LINES_SAMPLED = 200
_LONGEST_LINE = 5000  # Of a table whose columns are found by their positions.


def is_aligned(text: str, delimiter: str) -> bool:
    """Whether spaces split more of the first lines than the delimiter does, which may be only a thousands comma."""
    lines = [line.strip() for line in text[:_SAMPLE].splitlines()[:_LINES_SAMPLED]]
    lines = [line for line in lines if line and not _RULE.fullmatch(line)]
    gapped = sum("  " in line for line in lines)
    if gapped > 1:
        return gapped > sum(delimiter in _THOUSANDS_COMMA.sub("", line) for line in lines)
    if len(lines) < 2 or delimiter in lines[0]:
        return False
    widths = {len(_words(line)) for line in lines}
    return len(widths) == 1 and widths != {1} and bool(_NUMBER.search(lines[-1]))


def aligned_grid(source: str, text: str) -> Grid:
    """A line without a wide gap above or below the table is a title or a remark, and stays in one piece."""
    lines = ["" if _RULE.fullmatch(line) else line.rstrip() for line in text.splitlines()]
    gapped = [number for number, line in enumerate(lines) if "  " in line.lstrip()]
    span = range(_first_row(lines, gapped[0]), gapped[-1] + 1) if len(gapped) > 1 else range(len(lines))
    inside = [number for number in span if lines[number]]
    rows = [_GAP.split(lines[number].lstrip()) for number in inside]
    if len(set(map(len, rows))) > 1 or len(rows[0]) == 1:
        rows = [_words(lines[number]) for number in inside]
    if len(set(map(len, rows))) > 1:
        rows = _by_position(source, [lines[number] for number in inside], inside)
    width = len(rows[0])
    check_extent(source, len(lines), width)
    cells = np.full((len(lines), width), "", dtype=object)
    cells[:, 0] = lines
    for number in range(span.stop, len(lines)):  # Long cells may leave only one space in the last rows too.
        if len(_words(lines[number])) == width and _NUMBER.search(lines[number]):
            cells[number] = _words(lines[number])
    cells[inside] = rows
    return Grid.of(source, " ", pa.array(cells.ravel(), pa.large_string()), np.arange(cells.size).reshape(cells.shape))


def _words(line: str) -> list[str]:
    return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', line)]


def _first_row(lines: list[str], first_gapped: int) -> int:
    """Long headers may leave only one space between them."""
    if first_gapped and len(lines[first_gapped - 1].split()) == len(_GAP.split(lines[first_gapped].lstrip())):
        return first_gapped - 1 if _NUMBER.search(lines[first_gapped]) else first_gapped
    return first_gapped


def _by_position(source: str, lines: list[str], numbers: list[int]) -> list[list[str]]:
    """Columns end where every line has a space, unless that is the one space in "Fixed Cost" or "New York"."""
    width = max(map(len, lines))
    advice = "Save it with commas or tabs between them."
    if width > _LONGEST_LINE:
        raise InputError(f"{source} has spaces between its columns, and their number varies. {advice}")
    check_extent(source, len(lines), width // 10)
    filled = np.array([line.ljust(width) for line in lines]).view("U1").reshape(len(lines), width) != " "
    edges = np.flatnonzero(np.diff(filled.any(axis=0), prepend=False, append=False)).reshape(-1, 2).tolist()
    spans = edges[:1]
    for start, end in edges[1:]:
        here = filled[:, start:end].any(axis=1)
        before = filled[:, spans[-1][0] : spans[-1][1]].any(axis=1)
        is_whole = here[0] and here[1:].any() and before[0] and before[1:].any()
        if start - spans[-1][1] == 1 and not is_whole:
            spans[-1][1] = end
        else:
            spans.append([start, end])
    rows = [[line[start:end].strip() for start, end in spans] for line in lines]
    for number, row in zip(numbers, rows, strict=True):
        for cell in row:
            if "  " in cell or re.search(r"\d [-\d]", cell):
                raise InputError(
                    f'{source}, row {number + 1}: the columns are set apart by spaces, and do not line up at "{cell}". '
                    f"{advice}"
                )
    return rows
