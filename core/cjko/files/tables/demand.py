"""The table `demand` in any of its layouts, and later demand to test a plan on, which is read in the same way."""

from pathlib import Path

from cjko.errors import InputError
from cjko.files.cells.text import read_json
from cjko.files.names import Names
from cjko.files.tables.demand_columns import for_columns_of
from cjko.files.tables.gather import gather_demand
from cjko.files.tables.history import History, KnownNames
from cjko.files.tables.long_demand import read_long
from cjko.files.tables.naming import NAMING_COLUMNS
from cjko.files.tables.products import products_named_in, with_products_apart, without_other_products
from cjko.files.tables.roles import absence_error, by_names, headed
from cjko.files.tables.row_filters import likely_forecast, likely_summaries, refuse_other_measures, rows_that_count
from cjko.files.tables.scenario_length import for_one_scenario
from cjko.files.tables.table import Table
from cjko.files.tables.table_set import TableSet
from cjko.files.tables.tall_demand import read_tall
from cjko.files.tables.wide_demand import read_wide
from cjko.files.values import headers
from cjko.files.values.dates import spacing_of
from cjko.files.values.labels import is_label
from cjko.model.dates import dates_of
from cjko.model.instance import Instance, demand_for, product_names

_READERS = {"long": read_long, "wide": read_wide, "tall": read_tall}


def read_demand(table: Table, known: KnownNames, every: str | None, periods: int) -> History:
    """`every` sums dated demand by day, week or month. `periods` is how many the plan has."""
    if known.products is None and table.declared.names_column("product"):
        known = known._replace(products=products_named_in(table))
    table = with_products_apart(rows_that_count(table), known.products, known.likely)
    if known.products is not None and table.products is None:
        raise absence_error(table, "product", [])
    table = without_other_products(table, known.products)
    layout = table.account.layout = _layout(table, known)
    if layout != "long" and table.declared_for("site"):
        raise InputError(f"tables.demand.site needs long demand, and {table.source} is {layout}. Give a table current.")
    history = _READERS[layout](table, known, every)
    refuse_other_measures(table, history.scenarios)
    if "probability" not in table.account.roles:
        table.reading.warnings += likely_summaries(table.source, history.scenarios, history.values)
    table.reading.warnings += likely_forecast(table, history.scenarios, periods)
    return history


def _layout(table: Table, known: KnownNames) -> str:
    declared = table.declared
    likely = known.likely
    if declared.layout and not declared.borrowed:
        return declared.layout
    if table.declared_for("demand") or table.declared_for("site"):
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


def read_later_demand(table_set: TableSet, path: Path, instance: Instance, every: str | None) -> History | None:
    """None if the file could not be loaded, which is among the faults of the reading."""
    customers = Names("customer", dict.fromkeys(instance.customers), f'the network "{instance.name}"')
    if path.suffix.lower() == ".json":
        saved = read_json(path, table_set.reading.encoding)
        history = History(
            demand_for(instance, f"{path}: demand", saved.get("demand"), saved.get("customers")), (), customers
        )
    else:
        gather_demand(table_set, path, customers.names)
        if "demand" not in table_set.grids:
            return None
        history = _from_table(table_set, instance, customers, every)
    own = spacing_of(dates_of(history.scenarios))
    fitted = spacing_of(instance.dates)
    if own and fitted and not 2 / 3 < own.days / fitted.days < 3 / 2:
        table_set.reading.warnings.append(
            f"{path.name} has one scenario per {own.interval}, and the history one per {fitted.interval}, "
            "so the test is not a fair one. Give both the same interval, as with demand_every."
        )
    labels = history.scenarios or tuple(str(number + 1) for number in range(len(history.values)))
    return history._replace(scenarios=labels)


def _from_table(table_set: TableSet, instance: Instance, customers: Names, every: str | None) -> History:
    """A declared header that this file lacks is guessed, and so are the header's row and the layout."""
    declared = table_set.declared["demand"]
    products = None
    if instance.products:
        products = Names("product", product_names(instance), customers.source)
    elif table_set.has_products:
        raise InputError(f"tables.demand.product is given, and {customers.source} has no products. Leave it out.")
    table = table_set.table("demand", customers)
    history = read_demand(table, KnownNames(customers, customers, products), every, periods=1)
    history = for_one_scenario(history, table, instance.scenario_length, every)
    if products is not None:
        history = for_columns_of(instance, history, table)
    table_set.say_passed_over(["demand"])
    if "demand" in declared.scale:
        factor = declared.scale["demand"]
        table_set.reading.warnings.append(f"{table.source} is multiplied by {factor:,.10g}, as the history is.")
    return history
