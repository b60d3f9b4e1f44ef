"""`cjko check`: what is read from the user's files and what is left out, with every fault. It solves nothing."""

import itertools
from argparse import Namespace
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cjko import Instance
from cjko.errors import Faults, amount, count, listing
from cjko.files.reading import examine, examine_test_demand
from cjko.files.tables.table_set import TableSet
from cjko.model.diagnostics import describe
from cjko.model.instance import (
    LARGEST_NUMBER,
    Floats,
    column_names,
    decisions_of,
    forecast_factors,
    product_names,
    product_numbers,
    stock_limit,
)
from cjko.model.openings import rows_by_site
from cjko.model.supply import is_chain, product_limit, supplier_limit
from cjko.settings.declarations import DECISIONS, SERVICE
from cjko_sweep.cli.accounts import account_lines
from cjko_sweep.cli.terminal import note, say, table, warn
from cjko_sweep.settings.keys import DEMAND_READING, READING
from cjko_sweep.settings.request import Request, compose

CELLS_NAMED = 50  # Of the bad cells in one column.
_OF_THE_INSTANCE = (*SERVICE, *DECISIONS)


def run(arguments: Namespace) -> int:
    faults = Faults()
    request = compose(arguments.overrides, arguments.config, faults)
    networks = list(_networks(request))
    if not networks and not faults:
        faults.append("Name your files, as in: cjko check data=my_network")
    for given in networks:
        with faults.noted():
            faults += _check(given)
    distinct = list(dict.fromkeys(faults))
    if not distinct:
        say("No faults.")
        return 0
    note(f"Error: {count(len(distinct), 'fault')}:\n" + "\n".join(f"  - {fault}" for fault in distinct))
    return 2


def _networks(request: Request) -> Iterator[dict[str, Any]]:
    """The settings of each different reading that the request makes. Of the service, only the first is shown."""
    seen = []
    for case in request.cases:
        keys = [key for key in ("data", "test_demand", *READING) if key in case.axes]
        for values in itertools.product(*(case.axes[key] for key in keys)):
            given = {key: value for key, value in zip(keys, values, strict=True) if value is not None}
            if "data" in given and given not in seen:
                seen.append(given)
                yield given | {
                    key: value for key in _OF_THE_INSTANCE for value in case.axes.get(key, ())[:1] if value is not None
                }


def _check(given: Mapping[str, Any]) -> list[str]:
    """Print one network with its test demand, and give their faults."""
    table_set = examine(given["data"], cells_named=CELLS_NAMED, **{key: given[key] for key in READING if key in given})
    for account in table_set.accounts.values():
        if account.source:
            say(*account_lines(account.table, account, table_set), "")
    if table_set.left_out:
        say(f"Files and sheets left out: {', '.join(table_set.left_out)}.", "")
    if table_set.instance is None:
        _show_remarks(table_set)
        return table_set.reading.faults
    instance = replace(table_set.instance, **{key: given[key] for key in _OF_THE_INSTANCE if key in given})
    say(*describe(instance), *_totals(instance))
    for warning in warnings_about(instance):
        warn(warning)
    say("")
    conflicts = _obstacles(instance) if _has_rules(instance) else []
    return [*conflicts, *(_check_test(given, instance) if "test_demand" in given else [])]


def warnings_about(instance: Instance) -> list[str]:
    return [*instance.warnings, *(_unserved(instance) or _too_small(instance))]


def _has_rules(instance: Instance) -> bool:
    """Whether it asks for more than the paper's model, so that what rules out a plan counts as a fault."""
    return bool(decisions_of(instance)) or is_chain(instance)


def _obstacles(instance: Instance) -> list[str]:
    """What rules out a plan even at radius 0."""
    from cjko.formulation.obstacles import obstacle  # Few checks need to wait for the solvers' libraries.

    reason = obstacle(instance, 0.0)
    return [reason] if reason else []


def _too_small(instance: Instance) -> list[str]:
    """There is surely room if the sites that reach any one customer could hold everyone's demand."""
    usable = stock_limit(instance) * [[status != "closed"] for status in instance.status]
    within_reach = np.einsum("jt,jit->it", usable, np.isfinite(instance.transport_cost))
    is_roomy = (within_reach >= (instance.demand @ forecast_factors(instance)).max(axis=0)).all()
    if _has_rules(instance) or (is_roomy and not instance.sizes):
        return []
    advice = "With capacity below demand there is no plan. Check that both are in one unit, and for the same time."
    return [f"{reason} {advice}" for reason in _obstacles(instance)]


def _check_test(given: Mapping[str, Any], instance: Instance) -> list[str]:
    options = {key: given[key] for key in DEMAND_READING if key in given}
    table_set, history = examine_test_demand(given["test_demand"], instance, cells_named=CELLS_NAMED, **options)
    if table_set.accounts["demand"].source:
        say(*account_lines("test_demand", table_set.accounts["demand"], table_set), "")
    if history is not None:
        mean = history.values.sum(axis=1).mean()
        say(f"Test demand: {count(len(history.values), 'scenario')}, with {amount(mean)} in each on average.")
    _show_remarks(table_set)
    return table_set.reading.faults


def _show_remarks(table_set: TableSet) -> None:
    say(*dict.fromkeys(table_set.reading.notes))
    for warning in dict.fromkeys(table_set.reading.warnings):
        warn(warning)


def _totals(instance: Instance) -> list[str]:
    totals = instance.demand.sum(axis=1)
    lines = [
        f"Demand is {amount(totals.sum())} in all. A scenario has {amount(totals.mean())} on average, "
        f"and from {amount(totals.min())} to {amount(totals.max())}.",
        f"The sites can hold {_room(instance, stock_limit(instance)[:, -1])} together.",
    ]
    if instance.supplier_capacity is not None:
        lines.append(f"The suppliers can send {_supply(instance, instance.supplier_capacity[:, -1])} together.")
    if instance.products:
        lines += ["", _product_table(instance)]
    return lines


def _product_table(instance: Instance) -> str:
    header = ["product", "space", "customers", "mean demand", "most", "sites can hold"]
    if instance.suppliers:
        header.append("suppliers can send")
    rows = []
    for product, name in enumerate(product_names(instance)):
        columns = product_numbers(instance) == product
        totals = instance.demand[:, columns].sum(axis=1)
        space = 1.0 if instance.product_space is None else instance.product_space[product]
        row = [name, amount(space), f"{columns.sum():,}", amount(totals.mean()), amount(totals.max())]
        row.append(_room(instance, product_limit(instance)[:, product, -1]))
        if instance.suppliers:
            row.append(_supply(instance, supplier_limit(instance)[:, product, -1]))
        rows.append(row)
    return table(header, rows, left=(0,))


def _room(instance: Instance, limits: Floats) -> str:
    """What the sites that may open can hold together, given the limit of each."""
    usable = limits * [status != "closed" for status in instance.status]
    largest = sorted((usable[rows].max() for rows in rows_by_site(instance).values()), reverse=True)
    return _limit(sum(largest[: instance.max_sites]))


def _supply(instance: Instance, limits: Floats) -> str:
    return _limit(limits[np.array(instance.supplier_status) != "closed"].sum())


def _limit(total: float) -> str:
    return "any amount" if total >= LARGEST_NUMBER else amount(total)


def _unserved(instance: Instance) -> list[str]:
    usable = instance.transport_cost[[status != "closed" for status in instance.status]] < float("inf")
    served = usable.sum(axis=(0, 2)) > 0
    names = [f'"{name}"' for name, is_served in zip(column_names(instance), served, strict=True) if not is_served]
    return [f"No usable lane leads to {listing(names)}, so there can be no plan."] if names else []
