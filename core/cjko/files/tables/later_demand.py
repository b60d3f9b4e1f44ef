"""Demand to test a plan on. It mostly comes from the same export as the history, so it is read in the same way."""

from dataclasses import replace
from pathlib import Path

from cjko.files.cells.text import read_json
from cjko.files.names import Names
from cjko.files.tables.demand import read_demand
from cjko.files.tables.gather import gather_demand
from cjko.files.tables.history import History, KnownCustomers
from cjko.files.tables.survey import Survey
from cjko.files.values.spacing import spacing_of
from cjko.model.dates import dates_of
from cjko.model.instance import Instance, demand_for


def read_later_demand(survey: Survey, path: Path, instance: Instance, every: str | None) -> History | None:
    """None if the file could not be loaded, which the survey has noted."""
    customers = Names("customer", instance.customers, f'the network "{instance.name}"')
    if path.suffix.lower() == ".json":
        saved = read_json(path, survey.reading.encoding)
        history = History(
            demand_for(instance, f"{path}: demand", saved.get("demand"), saved.get("customers")), (), customers
        )
    else:
        gather_demand(survey, path, customers.names)
        if "demand" not in survey.grids:
            return None
        history = _from_table(survey, customers, every)
    own = spacing_of(dates_of(history.scenarios))
    fitted = spacing_of(instance.dates)
    if own and fitted and not 2 / 3 < own.days / fitted.days < 3 / 2:
        survey.reading.warnings.append(
            f"{path.name} has one scenario per {own.interval}, and the history one per {fitted.interval}, "
            "so the test is not a fair one. Give both the same interval, as with demand_every."
        )
    labels = history.scenarios or tuple(str(number + 1) for number in range(len(history.values)))
    return history._replace(scenarios=labels)


def _from_table(survey: Survey, customers: Names, every: str | None) -> History:
    """A declared header that this file lacks is guessed, and so are the header's row and the layout."""
    declared = survey.declared["demand"]
    survey.declared["demand"] = replace(declared, header_row=0 if declared.header_row == 0 else None, borrowed=True)
    table = survey.table("demand", customers)
    history = read_demand(table, KnownCustomers(customers, customers), every, periods=1)
    survey.say_passed_over(["demand"])
    if "demand" in declared.scale:
        factor = declared.scale["demand"]
        survey.reading.warnings.append(f"{table.source} is multiplied by {factor:,.10g}, as the history is.")
    return history
