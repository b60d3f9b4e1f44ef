"""Tall demand: a row for each customer, and a column for each scenario."""

import numpy as np

from cjko.errors import InputError, count
from cjko.files.tables.account import VALUES, Evidence, Role
from cjko.files.tables.declaration import NONE
from cjko.files.tables.history import History, KnownNames, added_up, match_customers, placing_of
from cjko.files.tables.naming import LEFT_OUT, refuse_repeats
from cjko.files.tables.probabilities import weighted
from cjko.files.tables.products import advice_on_products, warn_of_products
from cjko.files.tables.roles import find_roles, refuse_numbers_without_header, spare_columns, sure_quantities
from cjko.files.tables.scenarios import TimeColumns, scenarios_of
from cjko.files.tables.table import Table
from cjko.files.values import headers
from cjko.files.values.dates import is_written_date
from cjko.files.values.labels import is_label, is_no_demand, is_serial, is_summary, measure_of
from cjko.model.instance import Ints


def read_tall(table: Table, known: KnownNames, every: str | None) -> History:
    stated = table.resolve("columns", table.declared.columns)
    labelled = [column for column in table.columns[1:] if is_label(table.titles[column])]
    names = find_roles(table, ["customer"], {"customer": known.likely}, set(stated or labelled), True)["customer"]
    columns = stated or _on_evidence(table, names)
    table.take(VALUES, columns, Evidence.DECLARED if stated else Evidence.LABELS)
    table.warn_of_units("demand", table.titles[columns[0]])

    texts = table.body[:, names].words()
    is_probability = np.array([_is_probability(table, text) and text not in known.likely for text in texts])
    probabilities = table.body[is_probability][:1, columns]
    table = table.without_rows(is_probability, "as probabilities")
    is_total = [headers.is_total(text) and text not in known.likely for text in table.body[:, names].words()]
    table = table.without_rows(np.array(is_total), "as totals")
    customers, customer = match_customers(table, table.body[:, names], known)
    table = table.without_rows(customer == LEFT_OUT, "with their customer")
    customer = customer[customer != LEFT_OUT]
    placing = placing_of(table, known, customer, customers)
    _check_repeats(table, names, placing.column)
    warn_of_products(table, spare_columns(table, [names, *columns]))

    titles = [table.titles[column] for column in columns]
    amounts = table.numbers("demand", columns, what=lambda n: f'the demand under "{titles[n % len(titles)]}"')
    when = TimeColumns(table.header[columns], table.titles[names], [], table.keys[names] in headers.TIMES)
    labels, scenario = scenarios_of(when, every, table.reading, orders=False)
    sums, _ = added_up(amounts, scenario, placing.column[:, None], (len(labels), placing.width))
    history = placing.history(sums, labels, customers)
    if not len(probabilities) or table.declared.roles.get("probability") == (NONE,):
        return history
    row = probabilities.row_name(probabilities.rows[0, 0])
    table.account.roles["probability"] = Role([f"row {row}"], Evidence.LABELS)
    return weighted(history, table, probabilities[0], scenario)


def _on_evidence(table: Table, names: int) -> list[int]:
    """The columns under dates and labels. If the corner or the user says that the header holds those, then all."""
    spare = [
        column for column in spare_columns(table, [names]) if table.labels[column] not in table.account.columns_left_out
    ]
    columns = [column for column in spare if is_label(table.titles[column])]
    others = []
    for column in sorted(set(spare) - set(columns)):
        title = table.titles[column]
        if headers.is_total(title) or (is_summary(title) and _are_serial(table, columns)):
            table.leave_column(column, "as totals and the like")
        elif table.holds_numbers(column) and not headers.is_identifier(title) and not headers.is_coordinate(title):
            if column > names:
                refuse_numbers_without_header(table, column)
            others += [column] if table.keys[column] else []
    is_vouched = table.keys[names] in headers.DEMAND["date"] or (table.declared.layout == "tall" and not columns)
    if is_vouched and not _are_serial(table, columns):
        columns = sorted(columns + [column for column in others if not is_no_demand(table.titles[column])])
        others = [column for column in others if column not in columns]
    _refuse_doubt(table, columns, others)
    if not all(is_written_date(table.titles[column]) for column in columns):
        table.reading.notes.append(f"{table.source}: took {table.quoted(columns)} as scenarios.")
    return columns


def _refuse_doubt(table: Table, columns: list[int], others: list[int]) -> None:
    """Other numbers can be left out only from beside a series, which shows where it ends."""
    by_measure: dict[frozenset[str], list[int]] = {}
    for column in columns:
        by_measure.setdefault(measure_of(table.titles[column]), []).append(column)
    quantities = sure_quantities(table, others)
    is_amid = any(columns[0] < column < columns[-1] for column in others) if columns else False
    if (
        columns
        and len(by_measure) == 1
        and not quantities
        and not is_amid
        and (not others or _are_serial(table, columns))
    ):
        return
    everything = sorted(columns + others)
    if not everything:
        raise InputError(f"{table.place}: no column holds demand. The header has {table.quoted(table.columns, 12)}.")
    choices = [*by_measure.values(), *([everything] if others else [])]
    lines = table.doubt("columns", [table.spans(choice) for choice in choices])
    if quantities:
        lines += " or " + table.doubt("demand", [table.labels[column] for column in quantities])
    raise InputError(
        f"{table.place}: it is not clear which of {table.quoted(everything)} hold demand. Say which, as in {lines}"
    )


def _are_serial(table: Table, columns: list[int]) -> bool:
    return bool(columns) and all(is_serial(table.titles[column]) for column in columns)


def _is_probability(table: Table, name: str) -> bool:
    """Here the probabilities are a row. Those that are declared as none are left out."""
    stated = [text for text in table.declared.roles.get("probability", ()) if text != NONE]
    return name in stated or headers.header_key(name) in headers.DEMAND["probability"]


def _check_repeats(table: Table, names: int, customer: Ints) -> None:
    """A customer may have a row for each product. Such rows add up once the user has said how to read the table."""
    cells = table.body[:, names]
    repeats = int((customer >= 0).sum()) - len(np.unique(customer[customer >= 0]))
    if repeats and table.declared.is_given:
        remarks = table.reading.notes if table.declared.layout else table.reading.warnings
        same = "customer" if table.products is None else "customer and product"
        remarks.append(f"{table.source}: {count(repeats, 'row')} added to an earlier one of the same {same}.")
    elif repeats:
        advice = f"Keep one, or add them up with {table.doubt('layout', ['tall'])}"
        advice += advice_on_products(table)
        refuse_repeats(customer, cells, lambda row: f'customer "{cells.text(row)}"', advice, table.reading)
