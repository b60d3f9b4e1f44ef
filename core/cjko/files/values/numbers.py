"""Numbers as people write them: decimal commas, thousands separators and currency signs."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cjko.errors import InputError
from cjko.files.cells.grid import Grid, Reading
from cjko.files.values import headers
from cjko.files.values.currencies import CODE, CURRENCY
from cjko.model.instance import LARGEST_NUMBER, Flags, Floats

# Coordinates are pasted from maps, and ids and dates are no numbers, so their marks say nothing of the others'.
_NO_EVIDENCE = {name for role in ("site", "lat", "lon") for name in headers.SITES[role]} | {
    name for role in ("customer", "date") for name in headers.DEMAND[role]
}
# The words for each power of ten. Without a currency beside them, few of them can mean nothing else.
_POWERS = {
    3: r"[kK]|[Tt]housand|[Tt]sd\.?",
    6: r"[mM]|MM|mm|[mM]n|[mM]ln|[mM]io\.?|[mM]illion",
    9: r"B|[bB]n|[bB]illion",
}
_BARE_POWERS = {3: r"[kK]|[Tt]housand", 6: r"M|[mM]io\.?|[mM]illion", 9: r"[bB]n|[bB]illion"}
_FULL_WIDTH = rb"\xef\xbc[\x90-\x99]"  # The digits of East Asian keyboards, in UTF-8.
_ANGLE = re.compile(
    r"(?P<before>[NSEW]?) *(?P<minus>-?)\+?(?P<degrees>[\d.]+(?:E-?\d+)?) *"
    r"(?:[°º] *(?:(?P<minutes>[\d.]+) *['′’] *(?:(?P<seconds>[\d.]+) *(?:[\"″”]|''))?)?)? *(?P<after>[NSEW]?)"
)


def _grammar(decimal: str, thousands: str) -> str:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+|[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    return rf"^[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?$"


class DecimalValues(NamedTuple):
    """Each cell's value with a decimal point and with a decimal comma. NaN where it cannot be read that way."""

    point: Floats
    comma: Floats

    @property
    def numeric(self) -> Flags:
        return ~(np.isnan(self.point) & np.isnan(self.comma))

    def only(self, decimal: str) -> Flags:
        """The cells that can be read with this decimal mark alone."""
        return self.numeric & np.isnan(self.comma if decimal == "point" else self.point)


def readings(cells: Grid, are_amounts: bool = False) -> DecimalValues:
    """$3M is always a number. 3M could be a name, so it is one only in cells that are known to be amounts."""
    encoded = cells.texts().dictionary_encode()
    texts = encoded.dictionary
    codes = encoded.indices.to_numpy()
    if _occurs(_FULL_WIDTH, texts):
        texts = pc.if_else(pc.match_substring_regex(texts, "[０-９]"), pc.utf8_normalize(texts, "NFKC"), texts)
    if _occurs(rb"-", texts):
        texts = pc.replace_substring_regex(texts, r"^([\d.,]*\d)-$", r"-\1")  # Accounting systems put the sign last.
    if _occurs(rb"[^-+0-9.,eE ]", texts):
        for pattern, replacement in [
            (r"^([-+]?)T€ *(.*\d)$|^(.*\d) ?T(?:€|EUR)$", r"\1\2\3e3"),  # German for thousands of euros.
            (r"[\x{a0}\x{2009}\x{202f}]", " "),
            (rf"^{CURRENCY} *- *$|^- *{CURRENCY}$", "0"),  # The accounting format's zero.
            (r"^\((.*)\)$|^[−–](.*)$", r"-\1\2"),
            *(_as_exponents(are_amounts) if _occurs(rb"[kKmMbBtT]", texts) else ()),
            (rf"^([-+]?){CURRENCY} *| *{CURRENCY}$|^'", r"\1"),
        ]:
            texts = pc.replace_substring_regex(texts, pattern, replacement)
    point = _parse(texts, ".", ",")[codes]
    comma = _parse(texts, ",", ".")[codes]
    comma = np.where(cells.typed[cells.index.ravel()], point, comma)
    return DecimalValues(point.reshape(cells.index.shape), comma.reshape(cells.index.shape))


def _as_exponents(are_amounts: bool) -> Iterator[tuple[str, str]]:
    """The replacements that make 300e3 of $300K, 300 k€ and k€ 300."""
    for power, word in _POWERS.items():
        yield rf"^([-+]?)(?:{word})[€£$] *(.*\d)$", rf"\1\2e{power}"
        yield rf"^([-+]?{CURRENCY}.*\d) ?(?:{word})$|^(.*\d) ?(?:{word}) ?(?:\p{{Sc}}|{CODE})$", rf"\1\2e{power}"
        if are_amounts:
            yield rf"^(.*\d) ?(?:{_BARE_POWERS[power]})$", rf"\1e{power}"


def _parse(texts: pa.Array, decimal: str, thousands: str) -> Floats:
    fitting = pc.if_else(pc.match_substring_regex(texts, _grammar(decimal, thousands)), texts, None)
    for mark, replacement in [(thousands, ""), (" ", ""), ("'", ""), ("’", ""), (decimal, ".")]:
        if mark != replacement and _occurs(re.escape(mark.encode()), fitting):
            fitting = pc.replace_substring(fitting, mark, replacement)
    return np.asarray(fitting.cast(pa.float64()).to_numpy(zero_copy_only=False))


def _occurs(pattern: bytes, texts: pa.Array) -> bool:
    """False if no cell can hold it. One search of the array's bytes is much faster than one of each cell."""
    return bool(re.search(pattern, texts.buffers()[2] or b""))


def quantities(
    cells: Grid,
    what: Callable[[int], str],
    reading: Reading,
    *,
    scale: float = 1.0,
    signed: bool = False,
    are_amounts: bool = False,
) -> Floats:
    """The numbers times `scale`, and NaN where blank. `what` names the quantity in the cell at a position.

    A cell that holds no usable number is noted among the reading's faults.
    """
    found = readings(cells, are_amounts)
    refuse_cells(cells, what, ~found.numeric & ~cells.blank, "Give a number, such as 800.", reading)
    with reading.faults.noted():
        decimal = _decimal_mark(cells, found, what, reading)
        values = (found.point if decimal == "point" else found.comma) * scale + 0.0
        for bad, advice in [
            (np.isnan(values) & found.numeric, f"Write it with a decimal {decimal} like the other numbers."),
            ((values < 0) & (not signed), "It cannot be negative."),
            (np.abs(values) > LARGEST_NUMBER, f"Give at most {LARGEST_NUMBER:g}."),
        ]:
            refuse_cells(cells, what, bad, advice, reading)
        return values
    return np.full(cells.index.shape, np.nan)


def degrees(cells: Grid, what: str, limit: float, reading: Reading, scale: float = 1.0) -> Floats:
    """Coordinates, NaN where blank. They have no thousands, so either mark is a decimal one."""
    texts, codes = cells.distinct()
    values = np.array([_degrees(text) for text in texts])[codes] * scale
    wrong = ~cells.blank & ~(np.abs(values) <= limit)
    refuse_cells(cells, lambda _: what, wrong, f"Give degrees from -{limit:g} to {limit:g}, such as 47.5.", reading)
    return values


def _degrees(text: str) -> float:
    """A minus and a W say the same thing twice, as in -74.0° W."""
    plain = text.upper().replace(",", ".").replace("−", "-")
    plain = re.sub(r"^\((.*)\)$|^(.*\d)-$", r"-\1\2", plain)  # As an accounting format shows a negative number.
    found = _ANGLE.fullmatch(re.sub(r"(?<=[NS])O[RU]TH|(?<=[EW])[AE]ST", "", plain))
    if not found or (found["before"] and found["after"]):
        return np.nan
    try:
        size = float(found["degrees"]) + float(found["minutes"] or 0) / 60 + float(found["seconds"] or 0) / 3600
    except ValueError:
        return np.nan
    is_negative = found["minus"] or found["before"] + found["after"] in ("S", "W")
    return -size if is_negative else size


def refuse_cells(cells: Grid, what: Callable[[int], str], bad: Flags, advice: str, reading: Reading) -> None:
    """Note a fault for each of the first bad cells, and count the others."""
    positions = np.flatnonzero(bad)
    reading.faults += [f"{_quote(cells, what, position)}. {advice}" for position in positions[: reading.cells_named]]
    if len(positions) > reading.cells_named:
        reading.faults.append(f"{cells.source} has {len(positions) - reading.cells_named:,} more such cells.")


def _quote(cells: Grid, what: Callable[[int], str], position: int) -> str:
    text = cells.text(position)
    return f"{cells.place(position)}: {what(position)} is " + (f'"{text[:60]}"' if text else "blank")


def _decimal_mark(cells: Grid, found: DecimalValues, what: Callable[[int], str], reading: Reading) -> str:
    """1.234 and 1,234 can each be read in two ways. The nearest numbers that cannot be decide."""
    if reading.decimal:
        return reading.decimal
    points = int(found.only("point").sum())
    commas = int(found.only("comma").sum())
    unclear = np.flatnonzero(np.abs(found.point - found.comma) > 0)
    if points or commas or not len(unclear):
        return "point" if points >= commas else "comma"
    example = int(unclear[0])
    both = f"{found.point.flat[example]:g} or {found.comma.flat[example]:g}"
    doubt = f"{_quote(cells, what, example)}, which could mean {both}."
    mark, is_guess = _mark_nearby(cells, cells.text(example), reading.grids)
    if is_guess:
        reading.warnings.append(f"{doubt} It was read as the first. If that is wrong, give decimal=comma.")
    elif mark and _dwarfed(found, example, mark):
        if cells.text(example).endswith("0"):  # Where 950 has no decimals, a fraction would have no last zero.
            mark = None
        else:
            reading.warnings.append(f"{doubt} It was read with a decimal {mark}. If that is wrong, give decimal=.")
    if mark is None:
        raise InputError(f"{doubt} Give decimal=point or decimal=comma.")
    return mark


def _mark_nearby(cells: Grid, example: str, grids: list[Grid]) -> tuple[str | None, bool]:
    """The mark of the file, or else of those with its delimiter, and whether it is a guess. None if unclear."""
    alike = [grid for grid in grids if grid.delimiter == cells.delimiter]
    marks = _marks(_amounts(grid) for grid in alike if grid.source == cells.source)
    if cells.delimiter == "," and "," not in example and "comma" not in marks:
        return "point", False
    if marks := marks or _marks(_amounts(grid) for grid in alike if grid.source != cells.source):
        return marks.pop() if len(marks) == 1 else None, False
    weak = _marks(alike)
    if weak == {"comma"}:
        return "comma", False
    if cells.delimiter == "," or (cells.delimiter != ";" and weak == {"point"}):
        return "point", True
    return None, False


def _dwarfed(found: DecimalValues, position: int, mark: str) -> bool:
    """Whether this mark makes 1.200 a fraction in a column of whole numbers such as 950."""
    chosen_first = found if mark == "point" else found[::-1]
    chosen, other = (values.reshape(len(values), -1) for values in chosen_first)
    row, column = divmod(position, chosen.shape[1])
    value = chosen[row, column]
    whole = chosen[chosen[:, column] == other[:, column], column]
    return bool(value < other[row, column] and len(whole) and whole.max() < 1000 and np.median(whole) > 30 * value)


def _amounts(grid: Grid) -> Grid:
    """Without the columns whose marks are no evidence."""
    top = grid[:30]
    width = grid.index.shape[1]
    texts, codes = top.distinct()
    telling = np.array([headers.header_key(text) not in _NO_EVIDENCE for text in texts], dtype=bool)[codes]
    return grid[:2000][:, telling.reshape(len(top), width).all(axis=0)]


def _marks(grids: Iterable[Grid]) -> set[str]:
    """The decimal marks that the first rows of these files show beyond doubt."""
    samples = [readings(grid[:2000]) for grid in grids]
    return {mark for mark in ("point", "comma") if any(sample.only(mark).any() for sample in samples)}
