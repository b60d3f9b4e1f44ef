"""The sites' and the suppliers' costs and capacities, converted from the times that they cover to one scenario."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cjko.errors import InputError, amount, listing
from cjko.files.tables.declaration import NONE
from cjko.files.tables.places import Sites
from cjko.files.tables.scenario_length import ScenarioLength, converted
from cjko.files.tables.table import Table
from cjko.files.values.headers import states_a_scale
from cjko.files.values.units import has_unclear_time, time_in
from cjko.model.dates import PER_YEAR
from cjko.model.instance import LARGEST_NUMBER, Flags, Floats

_RECURRING = ("opening_cost", "capacity", "storage_cost")
_ONE_OFF = ("investment", "closing_cost")
_MOSTLY_RECORDED = 0.9
_ASK_FOR_LENGTH = "Say what time one scenario of demand covers, such as scenario_length=week"


class Timing(NamedTuple):
    """What a conversion needs: the scenario's length, the terms for one-off costs, and whether demand was summed."""

    length: ScenarioLength | None
    lifetime: float | None
    interest: float
    is_summed: bool


class SiteCosts(NamedTuple):
    """The fields of the instance that have these names."""

    opening_cost: Floats
    capacity: Floats
    storage_cost: Floats
    closing_cost: Floats | None


class Figures(NamedTuple):
    """The numbers of one role by option and period, and whether they are due again in each period."""

    values: Floats
    recurs: bool


def annuity(lifetime: float, interest: float) -> float:
    """The share of a one-off cost that is due each year: r / (1 − (1 + r)^−L)."""
    if interest == 0:
        return 1 / lifetime
    return float(interest / -np.expm1(-lifetime * np.log1p(interest)))


def site_costs(sites: Sites, existing: Flags, timing: Timing) -> SiteCosts:
    """`existing` marks the options that are open today."""
    arrays = dict(sites.arrays)
    arrays["investment"] = arrays["investment"] * ~existing[:, None]
    arrays["closing_cost"] = _closing_costs(sites, existing)
    figures = {}
    for role in (*_RECURRING, *_ONE_OFF):
        figures[role] = figures_per_scenario(sites.table, role, sites.titles.get(role, ""), arrays[role], timing)

    investment, is_spread = figures["investment"]
    if is_spread:  # Its yearly sum is fixed when the site opens.
        investment = investment * np.arange(len(sites.periods), 0, -1)
    closing_cost = _from_each_period_on(figures["closing_cost"])[:, 0]
    return SiteCosts(
        opening_cost=_from_each_period_on(figures["opening_cost"]) + investment,
        capacity=figures["capacity"].values,
        storage_cost=_from_each_period_on(figures["storage_cost"]),
        closing_cost=closing_cost if closing_cost.any() else None,
    )


def _from_each_period_on(figures: Figures) -> Floats:
    """An instance charges a cost once, so one that recurs is summed over the periods that remain."""
    if not figures.recurs:
        return figures.values
    return np.cumsum(figures.values[:, ::-1], axis=1)[:, ::-1]


def _closing_costs(sites: Sites, existing: Flags) -> Floats:
    """Only what is open today can close. A site that is barred and has a closing cost is taken to be."""
    costs = sites.arrays["closing_cost"]
    elsewhere = np.isin(sites.site, sites.site[existing]) & ~existing  # Other sizes of a site that exists.
    status = np.array(sites.status)
    is_new = (status == "") & ~elsewhere & costs.any(axis=1)
    if is_new.any():
        names = listing([f'"{sites.names.names[site]}"' for site in np.unique(sites.site[is_new])])
        sites.table.reading.warnings.append(
            f"{sites.table.source}: the closing cost of {names} is not used. "
            f"Give the status existing to each {sites.names.noun} that is open today."
        )
    return np.asarray(costs * (existing | ((status == "closed") & ~elsewhere))[:, None])


def figures_per_scenario(table: Table, role: str, title: str, values: Floats, timing: Timing) -> Figures:
    """The `values` are those of the column with this title. Those of a cost have the periods across."""
    limited = values < LARGEST_NUMBER
    if not values[limited].any():
        return Figures(values, recurs=False)
    what = f'{table.source}: {role} ("{title}")'
    time = table.time_of(role, title)
    if time:
        per_year = PER_YEAR[time]
        what += f" is per {time}"
    elif role in _ONE_OFF and timing.lifetime:
        per_year = annuity(timing.lifetime, timing.interest)
        what += f" is spread over {timing.lifetime:g} years at {100 * timing.interest:g}% interest"
    else:
        _warn_of_no_time(table, role, title, what, timing)
        return Figures(values, recurs=False)

    if timing.length is None:
        if role in table.declared.per or not time:
            raise InputError(f"{what}, and the demand states no time. {_ASK_FOR_LENGTH}.")
        table.reading.warnings.append(
            f"{what}, and the demand states no time, so it is taken as it stands. That is right only if the demand is "
            f"a {time}'s. {_ASK_FOR_LENGTH}."
        )
        return Figures(values, recurs=True)
    factor = per_year / timing.length.per_year
    result = np.where(limited, converted(np.where(limited, values, 0), factor), values)
    first = int(np.argmax(limited & (values > 0)))
    note = f"{what}, as the demand is."
    if factor != 1:
        example = f"{amount(values.flat[first])} becomes {amount(result.flat[first])}"
        note = f"{what}. It is multiplied by {factor:.5g}, so {example} per {timing.length.name}."
    if role != "capacity" and values.shape[1] > 1:
        note += " It is paid in each period."
    table.reading.notes.append(note)
    return Figures(result, recurs=True)


def _warn_of_no_time(table: Table, role: str, title: str, what: str, timing: Timing) -> None:
    time = time_in(title)
    is_scaled_only = role in table.declared.scale and role not in table.declared.per
    if is_scaled_only and time and timing.length and time != timing.length.name:
        # A factor such as 1000 has likely seen to the header's thousands alone.
        remarks = table.reading.warnings if states_a_scale(title) else table.reading.notes
        remarks.append(
            f"{what} has a scale, so it is taken as per {timing.length.name}, and not converted from a {time}. "
            f"To convert it too, add {table.declared.line(f'per.{role}', time)}"
        )
    if is_settled(table, role):
        return
    if role in _ONE_OFF:
        table.reading.warnings.append(
            f"{what} is paid once, and is set in full against one scenario's transport. "
            "To spread it over the years, give lifetime, such as lifetime=10."
        )
    elif has_unclear_time(title):
        table.reading.warnings.append(
            f"{what} states a time that cannot be converted, so it is taken as it stands. "
            f"Give tables.{table.declared.table}.per.{role} or tables.{table.declared.table}.scale.{role}."
        )


def is_settled(table: Table, role: str) -> bool:
    """Whether the user has said what time the role's numbers cover, or has scaled them."""
    return role in table.declared.per or role in table.declared.scale


def stated_times(sites: Sites) -> dict[str, str | None]:
    """The time that each recurring role with a column covers, or None if it states none."""
    return {role: sites.table.time_of(role, sites.titles[role]) for role in _RECURRING if role in sites.titles}


def warn_of_clashes(lists: Sequence[Sites], timing: Timing) -> None:
    """Of times that likely do not agree. The `lists` are the sites, and the suppliers if there are any."""
    warnings = lists[0].table.reading.warnings
    one_off = [role for sites in lists for role in _ONE_OFF if role in sites.titles]
    if timing.lifetime and not one_off:
        warnings.append(
            f"lifetime has no effect, since {lists[0].table.source} has no investment or closing_cost. "
            "Name the column of a one-off cost with tables.sites.investment."
        )
    if timing.interest and not timing.lifetime:
        warnings.append("interest has no effect without lifetime.")
    if timing.length is None:
        return
    name = timing.length.name
    is_mixed = any(time not in (None, name) for sites in lists for time in stated_times(sites).values())
    for sites in lists:
        table = sites.table
        unstated = [role for role, time in stated_times(sites).items() if not time and not is_settled(table, role)]
        if "opening_cost" in unstated and sites.arrays["opening_cost"].any() and (timing.is_summed or is_mixed):
            choices = dict.fromkeys([name if name in PER_YEAR else NONE, "year", "month"])
            warnings.append(
                f"{table.source} states no time for {listing(unstated)}, so each is taken as per {name}, like the "
                f"demand. To settle it, add a line such as {table.doubt('per.opening_cost', list(choices))}"
            )
    is_converted = is_mixed or (timing.lifetime and one_off)
    if is_converted and timing.length.recorded < _MOSTLY_RECORDED:
        warnings.append(
            f"Costs are converted to one {name} of the calendar, and the history has only "
            f"{timing.length.recorded:.0%} of those. If the others had no demand, transport weighs too much. "
            "Sum by a longer time with demand_every, or give them a demand of 0."
        )
