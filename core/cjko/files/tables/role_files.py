"""Files that hold one role of the sites and are named for it, such as capacity.csv with a column for each size."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from cjko.files.cells.grid import Grid
from cjko.files.tables.table import Table
from cjko.files.values import headers

_ROLES = ("opening_cost", "capacity", "storage_cost", "handling_cost", "investment", "closing_cost")
_TOO_VAGUE = ("cap", "fixed", "opening", "storage", "holding", "handling")
_PERIOD = re.compile(r"(?i)(fy ?)?(19|20)\d\d|(period|year|stage|phase|t) ?\d+")


def role_named(name: str) -> str | None:
    """The role of the sites that a name such as "Plant capacities" or "fixed_cost" speaks of."""
    words = [word.replace("capacities", "capacity") for word in headers.header_words(name)]
    phrases = {"".join(words[start : start + length]) for start in range(len(words)) for length in (1, 2, 3)}
    roles = [role for role in _ROLES if (phrases - set(_TOO_VAGUE)).intersection(headers.SITES[role])]
    return roles[0] if len(roles) == 1 else None


def as_columns_of_sites(table: Table, name: str) -> Table:
    """Such a file as the columns site, size or period, and its role. Any other is left as it is."""
    role = role_named(name)
    known = {synonym for synonyms in headers.SITES.values() for synonym in synonyms}
    others = table.columns[1:]
    is_plain = all(table.keys[column] not in known and table.holds_numbers(column) for column in others)
    is_declared = any(column for header in table.declared.headers for column in table.find(header))
    if not role or not others or not is_plain or is_declared or not table.account.header_row:
        return table

    corner = table.titles[0]
    names_sites = table.keys[0] in headers.SITES["site"] or corner in table.declared.roles.get("site", ())
    is_bare = re.sub(r"[\W_]", "", name.casefold()) in headers.SITES[role]
    remarks = ["" if is_bare else name, "" if names_sites else corner, table.titles[1] if len(others) == 1 else ""]
    units = ", ".join(re.sub(r"[()\[\]]", "", text) for text in remarks if text)  # Any of them may state one.
    titles = [corner if names_sites else "site", f"{role} ({units})" if units else role]
    body = table.body
    site = np.repeat(body.index[:, 0], len(others))
    columns = [site, body.index[:, 1:].ravel()]
    if len(others) > 1:
        are_periods = all(_PERIOD.fullmatch(table.titles[column]) for column in others)
        titles.append("period" if are_periods else "size")
        columns.append(np.tile(table.header.index[1:], len(body)))
    table.reading.notes.append(f"{table.source}: as its name says, it holds the {' by '.join([role, *titles[2:]])}.")

    index = np.vstack([len(body.pool) + np.arange(len(titles)), np.column_stack(columns)])
    cells = pa.concat_arrays([body.pool, pa.array(titles, pa.large_string())])
    typed = np.append(body.typed, np.zeros(len(titles), bool))
    numbers = np.append(table.header.rows[0], np.repeat(body.rows[:, 0], len(others)))
    grid = Grid.of(body.source, body.delimiter, cells, index, typed)
    grid = replace(grid, rows=np.broadcast_to(numbers[:, None], index.shape))
    return replace(table, header=grid[0], body=grid[1:], letters=table.letters[: len(titles)])
