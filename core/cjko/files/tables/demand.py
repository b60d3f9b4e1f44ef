"""The table `demand`, in any of its layouts.

One rule holds in all of them. A number becomes demand only on evidence: a declaration, a known header, a header that
names a customer, or, where the customers run down the table, a header that is a date or a scenario's label.
"""

from cjko.errors import InputError
from cjko.files.names import Names
from cjko.files.tables.history import History, KnownCustomers
from cjko.files.tables.long_demand import read_long
from cjko.files.tables.naming import NAMING_COLUMNS
from cjko.files.tables.roles import by_names, headed
from cjko.files.tables.summaries import likely_forecast, likely_summaries, refuse_other_measures
from cjko.files.tables.table import Table
from cjko.files.tables.tall_demand import read_tall
from cjko.files.tables.where import rows_that_count
from cjko.files.tables.wide_demand import read_wide
from cjko.files.values import headers
from cjko.files.values.labels import is_label

_READERS = {"long": read_long, "wide": read_wide, "tall": read_tall}


def read_demand(table: Table, known: KnownCustomers, every: str | None, periods: int) -> History:
    """`every` sums dated demand by day, week or month. `periods` is how many the plan has."""
    table = rows_that_count(table)
    layout = table.account.layout = _layout(table, known)
    history = _READERS[layout](table, known, every)
    refuse_other_measures(table, history.scenarios)
    if "probability" not in table.account.roles:
        table.reading.warnings += likely_summaries(table.source, history.scenarios, history.values)
    table.reading.warnings += likely_forecast(table, history.scenarios, periods)
    return history


def _layout(table: Table, known: KnownCustomers) -> str:
    declared = table.declared
    likely = known.likely
    if declared.layout and not declared.borrowed:
        return declared.layout
    if table.declared_for("demand"):
        return "long"
    stated = table.declared_for("customer")
    values = table.resolve("columns", declared.columns)
    across = [column for column in values or table.columns[1:] or [0] if table.titles[column] in likely]
    free = [column for column in table.columns if not (known.listed and table.titles[column] in known.listed)]
    customers = stated or headed(table, "customer", free)
    quantities = headed(table, "demand", free)
    if across and not stated and (values or not customers or not quantities):
        _question_direction(table, customers, likely)
        return "wide"
    customers = customers or _named_down(table, likely)
    if not customers:
        return "wide"
    if values:
        return "tall"
    others = [column for column in table.columns if column != customers[0]]
    dates = table.declared_for("date") or headed(table, "date", others)
    labelled = table.keys[customers[0]] in headers.DEMAND["date"] or any(is_label(table.titles[n]) for n in others)
    return "tall" if labelled and not dates else "long"


def _named_down(table: Table, likely: Names) -> list[int]:
    wordy = [column for column in table.columns[:NAMING_COLUMNS] if table.holds_words(column)]
    return by_names(table, wordy, likely) or by_names(table, [0], likely)


def _question_direction(table: Table, customers: list[int], likely: Names) -> None:
    """Customers that are called 1, 2 and 3 look like scenarios, and the other way round."""
    column = customers[0] if customers else 0
    names = table.body[:, column].distinct()[0]
    is_square = len(names) == len(table.body) == len(likely) > 1 and table.keys[0] not in headers.DEMAND["date"]
    if table.titles[column] in likely or not (customers or is_square) or not all(name in likely for name in names):
        return
    message = (
        f"{table.place}: both the header and {table.quoted([column])} name customers. "
        f"Say whether they run down or across: {table.doubt('layout', ['tall', 'wide'])}"
    )
    if customers:
        raise InputError(message)
    table.reading.warnings.append(f"The customers were taken to run across. {message}")
