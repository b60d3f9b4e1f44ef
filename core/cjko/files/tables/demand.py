"""The table `demand`: wide, with a column per customer, or long, with a row per order."""

from datetime import datetime
from typing import NamedTuple

import numpy as np

from cjko.errors import InputError, count, listing
from cjko.files.names import Names, tidy
from cjko.files.tables import headers
from cjko.files.tables.dates import Spacing, parse_dates, period_end, period_start
from cjko.files.tables.grid import Grid, Reading
from cjko.files.tables.numbers import quantities, readings
from cjko.files.tables.table import Table, counts_rows, find_table, is_total, name_column, positions_in, refuse_repeats
from cjko.model.instance import Floats, Ints, check_size


class History(NamedTuple):
    values: Floats  # N×I
    scenarios: tuple[str, ...]  # Dates in ISO form, or labels, or none.
    customers: Names


def read_demand(grid: Grid, customers: Names | None, likely: Names, every: str | None, reading: Reading) -> History:
    """Columns follow `customers` if they are given. `likely` holds names that other tables give to customers."""
    table = find_table(grid, headers.DEMAND, likely, reading)
    titles = table.header.words()
    others = table.keep_columns([n for n, title in enumerate(titles) if not (customers and title in customers)])
    keys = {headers.header_key(title) for title in others.header.words()}
    by_row = bool(keys & {*headers.DEMAND["customer"]})
    if by_row and keys & {*headers.DEMAND["demand"]}:
        return _long(table, customers, every)
    across = sum(title in likely for title in titles[1:])
    if not across and table.body[0].text(0) in likely and not counts_rows(table.body[:, 0]):
        return _wide(table.transposed(), customers, likely, every)
    if by_row and not across:
        return _long(table, customers, every)
    return _wide(table, customers, likely, every)


def _long(table: Table, customers: Names | None, every: str | None) -> History:
    fields = table.fields(headers.DEMAND, ("date", "customer", "demand"))
    totals = _totals(fields["date"]) | (_totals(fields["customer"]) & fields["date"].blank)
    if totals.any():
        table.reading.notes.append(f"{table.source}: passed over {count(int(totals.sum()), 'totals row')}.")
        fields = {role: cells[~totals] for role, cells in fields.items()}
    customers, customer = _match(fields["customer"], customers)
    amounts = table.numbers(fields["demand"], "demand")
    title = table.header.text(table.columns_for(headers.DEMAND).get("date", 0))
    labels, scenario = _scenarios(fields["date"], title, every, table.reading, orders=True)
    check_size(1, len(customers), 1, len(labels))
    pairs, shape = scenario * len(customers) + customer, (len(labels), len(customers))
    order = np.argsort(amounts)  # So that rounding in the sums does not depend on the order of the rows.
    values = np.asarray(np.bincount(pairs[order], amounts[order], minlength=shape[0] * shape[1]), dtype=float)
    orders = np.bincount(pairs, minlength=values.size)
    several, absent = orders > 1, int((orders == 0).sum())
    values[several] = _without_rounding_dust(values[several])
    table.reading.notes.append(
        f"{table.source}: {count(len(pairs), 'row')}. {count(int(several.sum()), 'pair')} of date and customer had "
        f"several rows, which were added up ({count(int(orders[several].sum()), 'row')} in all). "
        f"{count(absent, 'absent pair')} taken as zero."
    )
    return History(values.reshape(shape), labels, customers)


def _wide(table: Table, customers: Names | None, likely: Names, every: str | None) -> History:
    titles, reading = table.header.words(), table.reading
    labels = [n for n, title in enumerate(titles) if title not in likely and _is_label(table, n, title)]
    totals = [n for n, title in enumerate(titles) if is_total(title) and title not in (customers or likely)]
    columns = sorted(set(range(len(titles))) - {*labels, *totals})
    if not columns:
        raise InputError(f"{table.header.place(0)}: no column is a customer's. The header has {listing(titles)}.")
    body = table.body
    if (is_sum := _totals(body[:, [*labels, 0][0]])).any() and not is_sum.all():
        body = body[~is_sum]
    if totals or len(body) < len(table.body):
        reading.notes.append(f"{table.source}: passed over the totals.")
    customers, customer = _match(table.header[columns], customers)
    refuse_repeats(customer, table.header[columns], lambda n: f'customer "{titles[columns[n]]}"')
    values = np.empty((len(body), len(columns)))
    values[:, customer] = quantities(
        body[:, columns], lambda n: f'the demand of "{titles[columns[n % len(columns)]]}"', reading
    )
    if not labels:
        _refuse_regrouping(table.source, every)
        return History(values, (), customers)
    label = min(labels, key=lambda n: _label_rank(body[:, n], titles[n]))
    names, scenario = _scenarios(body[:, label], titles[label], every, reading, orders=False)
    summed = np.zeros((len(names), len(columns)))
    np.add.at(summed, scenario, values)
    return History(summed if len(names) == len(values) else _without_rounding_dust(summed), names, customers)


def _is_label(table: Table, column: int, title: str) -> bool:
    cells, key = table.body[:, column], headers.header_key(title)
    if key in headers.DEMAND["date"] or (column < 2 and key in headers.COUNTERS):
        return True
    if not title:
        table.refuse_numbers_without_header(column)
        return True
    wordy = not readings(cells[:100]).numeric.any() and not cells[:100].blank.all()
    return column < 2 and (wordy or (column == 0 and len(cells) > 4 and counts_rows(cells)))


def _label_rank(cells: Grid, title: str) -> tuple[bool, bool, int]:
    key, dates = headers.header_key(title), headers.DEMAND["date"]
    return key != "date", bool(readings(cells[:5]).numeric.any()), dates.index(key) if key in dates else len(dates)


def _totals(cells: Grid) -> np.ndarray:
    texts, codes = cells.distinct()
    return np.array([is_total(text) for text in texts], dtype=bool)[codes]


def _match(cells: Grid, customers: Names | None) -> tuple[Names, Ints]:
    if customers is None:
        names, codes = name_column(cells, "customer")
        return Names("customer", names, cells.source), codes
    positions = positions_in(customers, cells)
    if absent := [f'"{customers.names[n]}"' for n in np.setdiff1d(np.arange(len(customers)), positions)]:
        raise InputError(
            f"{cells.source} has no demand for {listing(absent)}, which {customers.source} lists. "
            "Add it, as 0 if there was none."
        )
    return customers, positions


def _scenarios(
    cells: Grid, title: str, every: str | None, reading: Reading, orders: bool
) -> tuple[tuple[str, ...], Ints]:
    """The scenarios' labels, and the scenario of each row. Only `orders` share one without `every`."""
    texts, codes = cells.distinct()
    firsts, key = np.unique(codes, return_index=True)[1], headers.header_key(title)
    named_date = key in headers.DEMAND["date"][:-2]
    dates = parse_dates(texts, lambda n: cells.place(firsts[n]), reading, named_date=named_date, regrouped=bool(every))
    if dates is None:
        _refuse_regrouping(cells.source, every)
        if key == "date" and not readings(cells[:5]).numeric.all():
            reading.warnings.append(f'{cells.place(0)}: "{texts[0]}" is not a date, so the rows keep their order.')
        if not orders:
            return tuple(tidy(texts[code]) or str(row + 1) for row, code in enumerate(codes)), np.arange(len(codes))
        names, codes = name_column(cells, "date")
        order = np.argsort([int(name) for name in names]) if all(map(str.isdecimal, names)) else np.arange(len(names))
        return tuple(names[n] for n in order), np.argsort(order)[codes]
    if every:
        _warn_of_partial_ends(dates, every, cells.source, reading)
    if every or orders:
        starts = [period_start(moment, every or "day") for moment in dates]
        moments = sorted(set(starts))
        numbers = {moment: number for number, moment in enumerate(moments)}
        scenario = np.array([numbers[start] for start in starts])[codes]
    else:
        order = np.argsort(np.array(dates, dtype="datetime64[s]")[codes], kind="stable")
        moments, scenario = [dates[code] for code in codes[order]], np.argsort(order)
        if len(set(moments)) < len(moments):
            twice = next(n for n in range(1, len(moments)) if moments[n] == moments[n - 1])
            raise InputError(
                f'{cells.place(order[twice])}: the date "{cells.text(order[twice])}" is listed again, after row '
                f"{cells.rows[order[twice - 1]]}. Keep one, or add them up with demand_every=day."
            )
    timed = any(moment.time() != datetime.min.time() for moment in moments)
    labels = tuple(moment.isoformat(" ") if timed else moment.date().isoformat() for moment in moments)
    reading.notes.append(f"{cells.source}: dated {labels[0]} to {labels[-1]}. {Spacing(moments).describe()}".strip())
    return labels, scenario


def _refuse_regrouping(source: str, every: str | None) -> None:
    if every:
        raise InputError(f"demand_every={every} needs dates, and {source} has none.")


def _warn_of_partial_ends(dates: list[datetime], every: str, source: str, reading: Reading) -> None:
    first, last, step = min(dates), max(dates), Spacing(sorted(set(dates))).days
    if step > 1.5 * {"day": 1, "week": 7, "month": 31}[every]:
        reading.warnings.append(f"{source}: the dates are usually {step:.0f} days apart, which is more than a {every}.")
    slack = max(step, 1)
    for end, missing in [("first", first - period_start(first, every)), ("last", period_end(last, every) - last)]:
        if missing.days >= slack:
            reading.warnings.append(
                f"{source}: the {end} {every} lacks {count(missing.days, 'day')}, so it may be low."
            )


def _without_rounding_dust(sums: Floats) -> Floats:
    """0.1 + 0.2 as 0.3, so that split orders give the very plan that their totals give."""
    scale = 10.0 ** np.clip(12 - np.ceil(np.log10(np.maximum(sums, 1e-9))), 0, 22)
    return np.round(sums * scale) / scale
