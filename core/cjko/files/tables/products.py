"""Several products in the demand."""

from collections.abc import Sequence

from cjko.errors import count, listing
from cjko.files.names import name_key
from cjko.files.tables.table import Table
from cjko.files.values import headers


def warn_of_products(table: Table, spare: Sequence[int]) -> None:
    """Rows of different products add up, which makes sense only if they are counted in one unit."""
    kinds: dict[str, tuple[int, list[str]]] = {}
    for noun, known in [("product", headers.PRODUCT), ("unit", headers.UNIT_OF_MEASURE)]:
        for column in spare:
            is_unit = noun == "unit" and table.keys[column] in known and table.holds_words(column)
            if noun not in kinds and (is_unit or (noun == "product" and table.keys[column] in known)):
                names = {name_key(text): text for text in table.body[:, column].distinct()[0] if text}
                kinds |= {noun: (column, list(names.values()))} if len(names) > 1 else {}
    if not kinds:
        return
    counted = " in ".join(f"{count(len(names), noun)} ({listing(names, 4)})" for noun, (_, names) in kinds.items())
    column, names = next(iter(kinds.values()))
    line = table.declared.line("where", {table.labels[column]: names[0]})
    table.reading.warnings.append(f"{table.source}: {counted} were added together. To keep one, add {line}")
