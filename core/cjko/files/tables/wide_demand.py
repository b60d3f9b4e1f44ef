"""Wide demand: a row for each scenario, and a column for each customer."""

import numpy as np

from cjko.errors import InputError, count, suggest
from cjko.files.names import Names
from cjko.files.tables.account import VALUES, Evidence
from cjko.files.tables.history import History, KnownNames, Placing, added_up, match_customers, placing_of
from cjko.files.tables.naming import LEFT_OUT, refuse_repeats
from cjko.files.tables.outline import counts_rows
from cjko.files.tables.probabilities import likely_probabilities, weighted
from cjko.files.tables.products import say_product
from cjko.files.tables.roles import find_roles, refuse_numbers_without_header, spare_columns
from cjko.files.tables.row_filters import without_summaries
from cjko.files.tables.scenarios import note_no_dates, scenarios_of, when_of
from cjko.files.tables.table import Table
from cjko.files.values import headers
from cjko.model.instance import Ints


def read_wide(table: Table, known: KnownNames, every: str | None) -> History:
    stated = table.resolve("columns", table.declared.columns)
    columns = stated or [column for column in table.columns if table.titles[column] in known.likely]
    probability = find_roles(table, ["probability"], {}, taken=set(columns)).get("probability")
    spare = spare_columns(table, columns if probability is None else [*columns, probability])
    dates = table.declared_for("date")
    date_evidence = Evidence.DECLARED
    labelling = [column for column in spare if column not in (dates or ()) and _is_label(table, column)]
    table.account.columns_left_out |= {table.labels[column]: "as another label of the rows" for column in labelling}
    if dates is None:
        dates = labelling
        date_evidence = Evidence.HEADER
    columns = [column for column in columns if column not in dates]
    if not stated:
        unknown = _other_numbers(table, [column for column in spare if column not in dates])
        if not known.likely:  # The table that names the customers has a fault of its own, which is reported.
            columns = unknown
        elif unknown and columns:
            table.reading.faults.append(_no_evidence(table, columns, unknown, known.likely))
            known = known._replace(listed=None)  # A customer whose name is misspelt is not also missing.
    if not columns:
        table.doubt("customer", table.labels)
        example = "".join(f' such as "{name}"' for name in known.likely.names[:1])
        raise InputError(
            f"{table.place}: no column is a customer's, and none lists customers{example}. "
            f"The header has {table.quoted(table.columns, 12)}."
        )

    table = without_summaries(table, dates or [0], ())
    customers, customer = match_customers(table, table.header[columns], known)
    for column in np.array(columns)[customer == LEFT_OUT]:
        table.leave_column(column, "with their customer")
    columns = np.array(columns)[customer != LEFT_OUT].tolist()
    customer = customer[customer != LEFT_OUT]
    if stated:
        evidence = Evidence.DECLARED
    elif known.likely:
        evidence = Evidence.NAMES
    else:
        evidence = Evidence.GUESS
    table.take(VALUES, columns, evidence)
    titles = [table.titles[column] for column in columns]
    refuse_repeats(customer, table.header[columns], lambda n: f'customer "{titles[n]}"', "Keep one.", table.reading)
    amounts = table.numbers("demand", columns, what=lambda n: f'the demand of "{titles[n % len(titles)]}"')
    placing = placing_of(table, known, customer[None], customers)
    shares_dates = placing.products is not None  # Each product has a row for each date.
    if dates:
        when = when_of(table, dates, date_evidence, orders=shares_dates)
        labels, scenario = scenarios_of(when, every, table.reading, orders=shares_dates)
    else:
        note_no_dates(table.source, every, table.reading)
        labels = ()
        scenario = np.zeros(len(amounts), np.int64) if shares_dates else np.arange(len(amounts))
    if not every:
        _check_rows_of_products(table, placing, scenario)
    sums, _ = added_up(amounts, scenario[:, None], placing.column, (int(scenario.max()) + 1, placing.width))
    history = placing.history(sums, labels, customers)
    if probability is None:
        return history
    return weighted(history, table, table.body[:, probability], scenario)


def _check_rows_of_products(table: Table, placing: Placing, scenario: Ints) -> None:
    """Each product should have one row in each scenario."""
    product = placing.product
    products = placing.products
    if table.products is None or product is None or products is None:
        return
    keys = np.where(product >= 0, scenario * len(products) + product, -1)
    advice = "Give each product one row for each date or scenario, and name those in a column date."
    refuse_repeats(
        keys, table.products, lambda row: f"the row{say_product(products, product[row])}", advice, table.reading
    )
    absent = (int(scenario.max()) + 1) * len(products) - len(keys)
    if absent > 0:
        table.reading.warnings.append(
            f"{table.source} lacks {count(absent, 'row')} of some product in some scenario, which is taken as zero."
        )


def _is_label(table: Table, column: int) -> bool:
    """Whether the column says which scenario a row is."""
    key = table.keys[column]
    corner = column == 0 and key in headers.DEMAND["customer"]  # It speaks of the header beside it.
    if corner or key in headers.DEMAND["date"] or (column < 2 and key in headers.COUNTERS):
        return True
    if not table.titles[column]:
        refuse_numbers_without_header(table, column)
        return not table.holds_numbers(column)
    if column == 0:
        return table.holds_words(0) or (len(table.body) > 4 and counts_rows(table.body[:, 0]))
    return column == 1 and key not in headers.REMARKS and table.holds_words(1)


def _other_numbers(table: Table, others: list[int]) -> list[int]:
    """The columns that could be a customer's, though their header names none."""
    unknown = []
    for column in others:
        if headers.is_total(table.titles[column]):
            table.leave_column(column, "as totals")
        elif table.labels[column] not in table.account.columns_left_out and table.holds_numbers(column):
            unknown.append(column)
    return unknown


def _no_evidence(table: Table, named: list[int], unknown: list[int], likely: Names) -> str:
    message = f"{table.place}: {likely.source} has no customer {table.quoted(unknown)}."
    weights = likely_probabilities(table, unknown[:5], np.arange(len(table.body)))
    if weights:
        return f"{message} If it holds probabilities, add {table.doubt('probability', [table.labels[weights[0]]])}"
    if unknown == [0] and "date" not in table.declared.roles:
        message += f" If it says which scenario a row is, add {table.doubt('date', table.labels[:1])}\n   "
    present = Names("customer", table.titles, table.source)
    absent = [name for name in likely.names if name not in present]
    title = table.titles[unknown[0]]
    hint = suggest(title, absent, cutoff=0.4) or suggest(title, likely.names)
    return (
        f"{message}{hint} Correct the name, or keep to the others with {table.doubt('columns', [table.spans(named)])}"
    )
