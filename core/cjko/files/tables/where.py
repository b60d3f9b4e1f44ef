"""Which rows count: the key `tables.TABLE.where`."""

import numpy as np

from cjko.errors import InputError, count, listing
from cjko.files.names import name_key, near_twins
from cjko.files.tables.declaration import Wanted
from cjko.files.tables.table import Table
from cjko.model.instance import Flags

_COMPARED = 1000  # Values in which a slip is sought. A column with more holds no categories.


def rows_that_count(table: Table) -> Table:
    """The rows that meet every condition. Each is judged on the whole table, so their order does not matter."""
    unmet = {}
    for header, wanted in table.declared.where.items():
        for column in table.resolve("where", [header]) or ():
            values = " or ".join(f'"{value}"' if value else "blank" for value in wanted.values)
            reason = f'since "{header}" is {"" if wanted.excluded else "not "}{values}'
            unmet[reason] = _has_value(table, column, wanted) == wanted.excluded
            table.leave_column(column, "used only to choose the rows")
    remaining = np.ones(len(table.body), dtype=bool)
    rows = len(table.body)
    for reason, failing in unmet.items():
        table = table.without_rows(failing[remaining], reason)
        remaining &= ~failing
    if unmet:
        table.reading.notes.append(
            f"{table.source}: tables.{table.declared.table}.where keeps {len(table.body):,} of {count(rows, 'row')}."
        )
    return table


def _has_value(table: Table, column: int, wanted: Wanted) -> Flags:
    """A value that no row has is most likely misspelt."""
    texts, codes = table.body[:, column].distinct()
    keys = [name_key(text) for text in texts]
    values = {name_key(value) for value in wanted.values}
    matching = np.array([key in values for key in keys])
    present = set(keys)
    absent = [f'"{value}"' for value in wanted.values if name_key(value) not in present]
    if not matching.any() or (absent and not wanted.any_of):
        found = listing([f'"{text}"' for text in texts], 12)
        message = (
            f"{table.source}: tables.{table.declared.table}.where names {listing(absent)}, which no row has under "
            f'"{table.labels[column]}". That column has {found}.'
        )
        if "," in wanted.values[0]:
            message += " Give several values as a list, in square brackets."
        if not matching.any() and not wanted.excluded:
            raise InputError(message)
        table.reading.warnings.append(message)
    others = [text for text, is_wanted in zip(texts, matching, strict=True) if not is_wanted]
    for text, value in list(near_twins(others[:_COMPARED], () if wanted.any_of else wanted.values).items())[:1]:
        table.reading.warnings.append(
            f'{table.source}: "{text}" under "{table.labels[column]}" is not "{value}", which '
            f"tables.{table.declared.table}.where names. If it means the same, name it too."
        )
    return np.asarray(matching[codes])
