"""Long demand: a row for each order, with its date, its customer and its quantity."""

import numpy as np

from cjko.errors import InputError, amount, count, gathering, listing
from cjko.files.tables.account import Evidence
from cjko.files.tables.declaration import NONE
from cjko.files.tables.history import History, KnownNames, Shipments, added_up, match_customers, placing_of
from cjko.files.tables.naming import LEFT_OUT, kinds_of_rows
from cjko.files.tables.probabilities import likely_probabilities, weighted
from cjko.files.tables.products import warn_of_products
from cjko.files.tables.roles import Found, find_quantity, find_roles, headed, refuse_near_misses, spare_columns
from cjko.files.tables.row_filters import without_summaries
from cjko.files.tables.scenarios import note_no_dates, scenarios_of, when_of
from cjko.files.tables.table import Table
from cjko.files.values import headers
from cjko.files.values.dates import is_written_date
from cjko.files.values.numbers import refuse_cells
from cjko.model.instance import Flags, Floats, Ints


def read_long(table: Table, known: KnownNames, every: str | None) -> History:
    found, dates, evidence = _columns(table, known)
    table = without_summaries(table, [*dates, found["customer"]], known.likely)
    customers, customer = match_customers(table, table.body[:, found["customer"]], known)
    table = table.without_rows(customer == LEFT_OUT, "with their customer")
    customer = customer[customer != LEFT_OUT]
    placing = placing_of(table, known, customer, customers)
    column = placing.column
    amounts = table.numbers("demand", found["demand"], signed=True)
    if dates:
        when = when_of(table, dates, evidence, orders=True)
        dates = when.columns
        labels, scenario = scenarios_of(when, every, table.reading, orders=True)
    else:
        _say_undated(table, every)
        labels = ()
        scenario = np.zeros(len(customer), dtype=np.int64)

    sums, orders = added_up(amounts, scenario, column, (len(labels) or 1, placing.width))
    spare = spare_columns(table, [*found.values(), *dates])
    if evidence is not Evidence.DECLARED and orders.max(initial=0) > 1:
        _refuse_mixed_scenarios(table, spare, dates, scenario * placing.width + column)
    warn_of_products(table, spare)
    history = placing.history(sums, labels, customers)
    if "site" in found:
        history = history._replace(shipments=Shipments(table.body[:, found["site"]], column, amounts))
    if (amounts < 0).any() and column.min() >= 0:
        is_export = bool(every) or table.declared.is_given or orders.max() > 1
        history = _with_returns(history, table, found["demand"], amounts, sums[scenario, column] < 0, is_export)
    if "probability" in found:
        history = weighted(history, table, table.body[:, found["probability"]], scenario)
    elif "probability" not in table.declared.roles:
        _warn_of_probabilities(table, likely_probabilities(table, spare, scenario))
    if labels or len(column) > placing.width:
        _note_sums(table, orders if history.has_rows is None else orders[:, history.has_rows])
    return history


def _note_sums(table: Table, orders: Ints) -> None:
    """`orders` counts the rows of each scenario and column."""
    noun, parts = ("pair", "date and customer") if table.products is None else ("set", "date, customer and product")
    table.reading.notes.append(
        f"{table.source}: {count(len(table.body), 'row')}. {count(int((orders > 1).sum()), noun)} of {parts} "
        f"had several rows, which were added up ({count(int(orders[orders > 1].sum()), 'row')} in all). "
        f"{count(int((orders == 0).sum()), f'absent {noun}')} taken as zero."
    )


def _columns(table: Table, known: KnownNames) -> tuple[Found, list[int], Evidence]:
    """The column of each role, and apart from them those of the date, with the evidence for these."""
    dates = None
    evidence = Evidence.DECLARED
    found = {}
    with gathering() as faults:
        with faults.noted():
            dates = table.declared_for("date")
        stated = [
            n
            for role in ("customer", "demand", "site")
            for text in table.declared.roles.get(role, ())
            for n in table.find(text)
        ]
        free = [column for column in table.columns if column not in stated]
        if dates is None:
            dates = headed(table, "date", free)
            evidence = Evidence.HEADER
        table.take("date", dates[:1] if evidence is Evidence.HEADER else dates, evidence)
        taken = {*dates, *stated, *headed(table, "demand", free)}
        with faults.noted():
            found = find_roles(table, ["customer", "probability"], {"customer": known.likely}, taken)
        with faults.noted():
            for column in table.declared_for("site") or ():
                found["site"] = column
                table.take("site", [column], Evidence.DECLARED)
        with faults.noted():
            found["demand"] = find_quantity(table, spare_columns(table, [*dates, *found.values()]))
        if not dates and evidence is Evidence.HEADER and "customer" in found:
            dates = _unheaded_dates(table, found)
            evidence = Evidence.LABELS
    refuse_near_misses(table, found | ({"date": dates[0]} if dates else {}), ["probability"])
    return found, dates, evidence


def _unheaded_dates(table: Table, found: Found) -> list[int]:
    """Without a known header, the one column that holds dates. None is needed if each customer has one row."""
    spare = spare_columns(table, found.values())
    dated = [column for column in spare if _holds_dates(table, column)]
    is_once = kinds_of_rows(table, [found["customer"]]).max() + 1 == len(table.body)
    is_repeated = len(table.body[:, 0].distinct()[0]) < len(table.body) or len(table.body) == 1
    if 0 in spare and not table.titles[0] and (0 in dated or (not dated and (is_repeated or not is_once))):
        return [0]
    if is_once:
        return []
    if len(dated) == 1:
        table.reading.warnings.append(f"{table.source}: took {table.quoted(dated)} as date, since it holds dates.")
        return dated
    candidates = dated or spare
    lines = table.doubt("date", [*(table.labels[column] for column in candidates), NONE])
    could_be = f" It could be {table.quoted(candidates)}." if candidates else ""
    raise InputError(
        f"{table.place}: there is no column date, and customers have several rows.{could_be} "
        f"With none, all rows add up to one scenario. Add {lines}"
    )


def _holds_dates(table: Table, column: int) -> bool:
    texts = table.sample(column).distinct()[0]
    return not table.holds_numbers(column) and 2 * sum(map(is_written_date, texts)) > len(texts)


def _say_undated(table: Table, every: str | None) -> None:
    if every:
        note_no_dates(table.source, every, table.reading)
    table.reading.notes.append(f"{table.source}: the demand is one column without dates, so it is one scenario.")


def _refuse_mixed_scenarios(table: Table, spare: list[int], dates: list[int], pairs: Ints) -> None:
    """Orders of one date add up. The scenarios of one date do not."""
    for column in (column for column in spare if table.keys[column] == "scenario"):
        texts, codes = table.body[:, column].distinct()
        if len(np.unique(pairs * len(texts) + codes)) > len(np.unique(pairs)):
            both = [table.labels[each] for each in (column, *dates)]
            raise InputError(
                f"{table.place}: one date has several values of {table.quoted([column])}, which would be added up. "
                f"Keep one with where, or keep them apart with {table.doubt('date', [both])}"
            )


def _with_returns(
    history: History, table: Table, column: int, amounts: Floats, short: Flags, is_export: bool
) -> History:
    """A return is netted within its scenario and customer. `short` marks the rows of those that end below zero."""
    cells = table.body[:, column]
    returned = amounts < 0
    if not (amounts > 0).any():
        line = table.doubt("scale.demand", [-1])
        raise InputError(f"{table.source}: no demand is above 0. If goods that leave count as negative, add {line}")
    if not is_export:  # With one row for each pair, -999 is more likely a code than a return.
        advice = f"It cannot be negative. If it is a return, add {table.doubt('layout', ['long'])}"
        refuse_cells(cells, lambda _: "demand", returned, advice, table.reading)
        return history
    table.reading.notes.append(
        f"{table.source}: {count(int(returned.sum()), 'return')} of {amount(-amounts[returned].sum())} in all, "
        "netted within their date and customer."
    )
    if short.any():
        rows = [cells.row_name(row) for row in cells.rows[returned & short]]
        table.reading.warnings.append(
            f"{table.source}: the returns in row {listing(rows)} exceed the orders of their date and customer, by "
            f"{amount(-history.values[history.values < 0].sum())} in all. Demand cannot be negative, so it is 0 there."
        )
    return history._replace(values=np.maximum(history.values, 0))


def _warn_of_probabilities(table: Table, columns: list[int]) -> None:
    if columns and not headers.is_identifier(table.titles[columns[0]]):
        lines = table.doubt("probability", [*(table.labels[column] for column in columns), NONE])
        table.reading.warnings.append(
            f"{table.source}: all scenarios count equally, though {table.quoted(columns)} could hold their "
            f"probabilities. To settle it, add {lines}"
        )
