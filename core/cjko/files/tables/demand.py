"""The table `demand`: wide, with a column per customer, or long, with a row per order."""

from typing import NamedTuple

import numpy as np

from cjko.errors import InputError, count, listing, suggest
from cjko.files.cells.grid import Grid, Reading
from cjko.files.names import Names
from cjko.files.tables.scenarios import note_no_dates, scenarios_of
from cjko.files.tables.summaries import likely_summaries, without_summaries
from cjko.files.tables.table import Table, counts_rows, find_table, is_total, name_column, positions_in, refuse_repeats
from cjko.files.tables.when import when_of
from cjko.files.values import headers
from cjko.files.values.numbers import is_money, quantities, readings
from cjko.model.instance import Floats, Ints, check_size


class History(NamedTuple):
    values: Floats  # N×I
    scenarios: tuple[str, ...]  # Dates in ISO form, or labels, or none.
    customers: Names


def read_demand(grid: Grid, customers: Names | None, likely: Names, every: str | None, reading: Reading) -> History:
    """Columns follow `customers` if they are given. `likely` holds names that other tables give to customers."""
    history = _in_any_layout(find_table(grid, headers.DEMAND, likely, reading), customers, likely, every)
    reading.warnings += likely_summaries(grid.source, history.scenarios, history.values)
    return history


def _in_any_layout(table: Table, customers: Names | None, likely: Names, every: str | None) -> History:
    titles = table.header.words()
    others = table.keep_columns([n for n, title in enumerate(titles) if not (customers and title in customers)])
    keys = {headers.header_key(title) for title in others.header.words()}
    by_row = bool(keys & {*headers.DEMAND["customer"]})
    if by_row and keys & {*headers.DEMAND["demand"]}:
        return _long(table, customers, likely, every)
    across = sum(title in likely for title in titles[1:])
    if not across and table.body[0].text(0) in likely and not counts_rows(table.body[:, 0]):
        return _wide(table.transposed(), customers, likely, every)
    if by_row and not across:
        return _long(table, customers, likely, every)
    return _wide(table, customers, likely, every)


def _long(table: Table, customers: Names | None, likely: Names, every: str | None) -> History:
    titles, reading = table.header.words(), table.reading
    keys = list(map(headers.header_key, titles))
    times = [n for n, key in enumerate(keys) if key in headers.DEMAND["date"]] or [0]
    named = table.columns_for(headers.DEMAND).get("customer", times[0])
    table = without_summaries(table, list(dict.fromkeys([*times, named])), likely)
    when = when_of(table, times, orders=True)
    table = table.keep_columns([n for n in range(len(titles)) if n not in when.columns[1:]])
    fields = table.fields(headers.DEMAND, ("date", "customer", "demand"))
    _refuse_money(table, fields["demand"])
    customers, customer = _match(fields["customer"], customers, likely, reading)
    amounts = table.numbers(fields["demand"], "demand")
    labels, scenario = scenarios_of(when, every, reading, orders=True)
    check_size(1, len(customers), 1, len(labels))
    pairs, shape = scenario * len(customers) + customer, (len(labels), len(customers))
    order = np.argsort(amounts)  # So that rounding in the sums does not depend on the order of the rows.
    values = np.asarray(np.bincount(pairs[order], amounts[order], minlength=shape[0] * shape[1]), dtype=float)
    orders = np.bincount(pairs, minlength=values.size)
    several, absent = orders > 1, int((orders == 0).sum())
    values[several] = _without_rounding_dust(values[several])
    reading.notes.append(
        f"{table.source}: {count(len(pairs), 'row')}. {count(int(several.sum()), 'pair')} of date and customer had "
        f"several rows, which were added up ({count(int(orders[several].sum()), 'row')} in all). "
        f"{count(absent, 'absent pair')} taken as zero."
    )
    return History(values.reshape(shape), labels, customers)


def _refuse_money(table: Table, cells: Grid) -> None:
    """Beside a column of units under some unknown name, "Amount" or "Sales" would pass for the demand."""
    titles, roles = table.header.words(), table.columns_for(headers.DEMAND)
    chosen = titles[roles["demand"]]
    if headers.header_key(chosen) not in headers.UNITS_OR_MONEY or not is_money([chosen, *cells[:20].words()]):
        return
    for column, title in enumerate(titles):
        is_id = headers.header_key(title).endswith(("no", "nr", "number", "id", "code"))
        if column not in roles.values() and not is_id and readings(table.body[:20, column]).numeric.all():
            raise InputError(
                f'{table.header.place(0)}: "{chosen}" holds money, and "{title}" holds numbers too. '
                'Call the column that holds the demand "demand".'
            )


def _wide(table: Table, customers: Names | None, likely: Names, every: str | None) -> History:
    titles, reading = table.header.words(), table.reading
    labels = [n for n, title in enumerate(titles) if title not in likely and _is_label(table, n, title)]
    totals = [n for n, title in enumerate(titles) if is_total(title) and title not in likely]
    columns = sorted(set(range(len(titles))) - {*labels, *totals})
    if not columns:
        raise InputError(f"{table.header.place(0)}: no column is a customer's. The header has {listing(titles)}.")
    if totals:
        reading.notes.append(f"{table.source}: passed over the totals.")
    table = without_summaries(table, labels or [0], ())
    customers, customer = _match(table.header[columns], customers, likely, reading)
    refuse_repeats(customer, table.header[columns], lambda n: f'customer "{titles[columns[n]]}"')
    values = np.empty((len(table.body), len(columns)))
    values[:, customer] = quantities(
        table.body[:, columns], lambda n: f'the demand of "{titles[columns[n % len(columns)]]}"', reading
    )
    if not labels:
        note_no_dates(table.source, every, reading)
        return History(values, (), customers)
    names, scenario = scenarios_of(when_of(table, labels, orders=False), every, reading, orders=False)
    summed = np.zeros((len(names), len(columns)))
    np.add.at(summed, scenario, values)
    return History(summed if len(names) == len(values) else _without_rounding_dust(summed), names, customers)


def _is_label(table: Table, column: int, title: str) -> bool:
    cells, key = table.body[:, column], headers.header_key(title)
    corner = column == 0 and key in headers.DEMAND["customer"]  # Of a table that had its customers down.
    if corner or key in headers.DEMAND["date"] or (column < 2 and key in headers.COUNTERS):
        return True
    if not title:
        table.refuse_numbers_without_header(column)
        return True
    wordy = not readings(cells[:100]).numeric.any() and not cells[:100].blank.all()
    return column < 2 and (wordy or (column == 0 and len(cells) > 4 and counts_rows(cells)))


def _match(cells: Grid, customers: Names | None, likely: Names, reading: Reading) -> tuple[Names, Ints]:
    if customers is None:
        names, codes = name_column(cells, "customer")
        strangers = [number for number, name in enumerate(names) if name not in likely]
        for number in strangers[:5] if 2 * len(strangers) <= len(names) else ():
            place, name = cells.place(int((codes == number).argmax())), names[number]
            reading.warnings.append(f'{place}: no lane names the customer "{name}".{suggest(name, likely.names)}')
        return Names("customer", names, cells.source), codes
    positions = positions_in(customers, cells)
    if absent := [f'"{customers.names[n]}"' for n in np.setdiff1d(np.arange(len(customers)), positions)]:
        raise InputError(
            f"{cells.source} has no demand for {listing(absent)}, which {customers.source} lists. "
            "Add it, as 0 if there was none."
        )
    return customers, positions


def _without_rounding_dust(sums: Floats) -> Floats:
    """0.1 + 0.2 as 0.3, so that split orders give the very plan that their totals give."""
    scale = 10.0 ** np.clip(12 - np.ceil(np.log10(np.maximum(sums, 1e-9))), 0, 22)
    return np.round(sums * scale) / scale
