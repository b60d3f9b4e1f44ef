"""The time that one scenario covers: as the user says, or as the demand's header, dates or labels show."""

import re
from typing import NamedTuple

from cjko.errors import InputError
from cjko.files.tables.account import VALUES
from cjko.files.tables.history import History, without_rounding_dust
from cjko.files.tables.table import Table
from cjko.files.values import headers
from cjko.files.values.dates import Spacing, spacing_of
from cjko.model.dates import DAYS_A_YEAR, PER_YEAR, dates_of
from cjko.model.instance import Floats

_EVEN = 0.5  # The share of usual steps between dates that shows their interval.
_SAME_LENGTH = 0.02  # Months and years of the calendar differ a little from their mean.


class ScenarioLength(NamedTuple):
    """The time that one scenario covers.

    Attributes:
        name: One of `PER_YEAR`, or another interval such as "2 weeks".
        per_year: How many scenarios make a year.
        recorded: The share of those between the first date and the last that the history has.
    """

    name: str
    per_year: float
    recorded: float = 1.0


def scenario_length(table: Table, history: History, stated: str | None, every: str | None) -> ScenarioLength | None:
    """`stated` is the key scenario_length, and `every` the key demand_every. None if nothing tells."""
    if stated and every and stated != every:
        raise InputError(f"demand_every={every} makes each scenario a {every}, so leave scenario_length={stated} out.")
    spacing = spacing_of(dates_of(history.scenarios))
    dated = _length_between(spacing) if spacing else None
    own = _time_of_demand(table)
    if not every and dated and (own or stated) not in (None, dated.name):
        _question_dates(table, dated, own, stated)
    name = every or stated or own
    length = ScenarioLength(name, PER_YEAR[name]) if name else dated or _length_by_labels(table, history)
    if length and spacing and (every or (dated and dated.name == length.name)):
        return length._replace(recorded=_share_recorded(history, length))
    return length


def for_one_scenario(history: History, table: Table, length: str | None, every: str | None) -> History:
    """Demand that states another time than the scenario's, converted. Demand that was summed by date needs none."""
    own = _time_of_demand(table)
    if every or not own or not length or own == length:
        return history
    factor = PER_YEAR[own] / PER_YEAR[length]
    table.reading.notes.append(
        f"{table.source}: demand is per {own}, and is multiplied by {factor:.5g} for a {length}."
    )
    return history._replace(values=converted(history.values, factor))


def converted(values: Floats, factor: float) -> Floats:
    """700 a week is 100 a day, and not a hair less, which would cost a whole unit of stock."""
    if factor == 1:
        return values
    return without_rounding_dust(values * factor)


def _time_of_demand(table: Table) -> str | None:
    role = table.account.roles.get("demand")
    if role is None and table.account.layout == "tall":
        role = table.account.roles[VALUES]
    times = {table.time_of("demand", title) for title in (role.headers if role else [""])}
    names = table.account.roles.get("customer")
    if times == {None} and names and not headers.header_key(names.headers[0]):  # A corner such as "(units/month)".
        return table.time_of("demand", names.headers[0])
    return times.pop() if len(times) == 1 else None


def _length_between(spacing: Spacing) -> ScenarioLength | None:
    if spacing.evenness < _EVEN:
        return None
    per_year = DAYS_A_YEAR / spacing.days
    for name, usual in PER_YEAR.items():
        if abs(per_year / usual - 1) < _SAME_LENGTH:
            return ScenarioLength(name, usual)
    return ScenarioLength(spacing.interval, per_year)


def _length_by_labels(table: Table, history: History) -> ScenarioLength | None:
    """Scenarios such as "Week 1", or numbers under the header "Week". Of several columns, the finest counts."""
    role = table.account.roles.get("date")
    keys = {headers.header_key(title) for title in role.headers} if role else set()
    for name, per_year in PER_YEAR.items():
        is_labelled = [bool(re.fullmatch(rf"(?i){name}[ _]?\d+", label)) for label in history.scenarios]
        if keys.intersection(headers.CALENDAR[name]) or (is_labelled and all(is_labelled)):
            return ScenarioLength(name, per_year)
    return None


def _question_dates(table: Table, dated: ScenarioLength, own: str | None, stated: str | None) -> None:
    found = f"{table.source} has one scenario per {dated.name}"
    if own:
        if "demand" not in table.declared.per:
            line = table.doubt("per.demand", [own, *({dated.name} & set(PER_YEAR))])
            table.reading.warnings.append(f"{found}, and by its header each is taken as a {own}'s demand. Add {line}")
    elif stated and PER_YEAR[stated] < dated.per_year:
        raise InputError(
            f"{found}, and scenario_length is {stated}. Leave that out, or sum the demand with demand_every."
        )
    else:
        table.reading.warnings.append(f"{found}, and each is taken as a {stated}'s demand, as scenario_length says.")


def _share_recorded(history: History, length: ScenarioLength) -> float:
    dates = dates_of(history.scenarios)
    assert dates is not None
    moments = sorted(set(dates.tolist()))
    years = (moments[-1] - moments[0]).days / DAYS_A_YEAR
    return float(len(moments) / (years * length.per_year + 1))
