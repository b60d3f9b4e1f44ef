"""The config.yaml that `cjko init` writes."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import yaml

from cjko.files.tables.account import VALUES, Account, Evidence
from cjko.files.tables.declaration import NONE
from cjko.files.tables.table_set import TableSet

OPENING = """\
# Settings for every cjko command: cjko calibrate --config config.yaml
# Paths start from this file's folder. key=value on the command line overrides a line here.
"""
SETTINGS = """\
# The least probability that no site runs short.
reliability: 0.9

# The least share of each customer's demand to serve.
coverage: 1

# false for goods that are measured in fractions, such as tonnes.
integer_stock: true

# How far the future may differ from the history, in units of demand. `cjko calibrate` finds it for you.
# Put its answer here for `cjko solve`. A list, such as [0, 5, 10], makes a grid for `cjko sweep`.
# radius: 5

# Limits on the number of sites, and whether each customer must be served from one site.
# min_sites: 2
# max_sites: 4
# single_source: true

# Price each unit by the lane's distance, or without lanes by that between the coordinates.
# cost_per_km: 0.02

# Likewise for the lanes from a table of suppliers to the sites.
# inbound_cost_per_km: 0.01

# Bar the lanes that are longer than this.
# max_km: 250

# Sum dated orders into scenarios by day, week or month.
# demand_every: week

# The time that one scenario covers, where no dates show it. Costs such as "Rent per year" are converted to it.
# scenario_length: week

# The years over which investments and closing costs are spread, and the yearly interest.
# lifetime: 15
# interest: 0.08

# The least share of the demand to serve within a distance.
# service_km: 150
# service_share: 0.8
"""
_TABLES = """\
# Where each table is, and which column has which role. Files start from data. What is not said here is guessed.
tables:"""
_MOST_CHOICES = 60


def config_for(data: str, table_set: TableSet, given: Mapping[str, Any]) -> str:
    """What is sure is a setting, and what is in doubt is a choice in comments. `given` are the user's own settings."""
    if "${oc.env:" in data:
        data = data.replace("${", "\\${")
    parts = [OPENING, f"data: {_yaml(data)}\n"]
    parts += [f"{key}: {_yaml(value)}\n" for key, value in given.items() if key != "tables"]
    entries = {name: _entries(account) for name, account in table_set.accounts.items()}
    if not any(account.source or account.doubts for account in table_set.accounts.values()):
        return "\n".join(parts)
    doubts = doubts_in(table_set)
    entries = _under_their_keys(entries, table_set)
    lines = [_TABLES]
    for name in entries:
        stated = entries[name] | (given.get("tables", {}).get(name) or {})
        if stated or doubts[name]:
            lines += _table_lines(table_set.accounts[name], stated, doubts[name])
    return "\n".join([*parts, "\n".join(lines) + "\n", SETTINGS])


def doubts_in(table_set: TableSet) -> dict[str, dict[str, Any]]:
    """For each table, the choices for each key that would settle a doubt."""
    return _under_their_keys({name: account.doubts for name, account in table_set.accounts.items()}, table_set)


def _under_their_keys(found: Mapping[str, Mapping[str, Any]], table_set: TableSet) -> dict[str, dict[str, Any]]:
    """Demand that is a column of the customers is declared with them."""
    moved = {name: dict(keys) for name, keys in found.items()}
    if table_set.declared["demand"].table == "customers":
        of_demand = moved.pop("demand")
        moved["customers"] |= {key: value for key, value in of_demand.items() if key.endswith("demand")}
    return moved


def _entries(account: Account) -> dict[str, Any]:
    """What is sure about a table."""
    entries: dict[str, Any] = {}
    for key, names in [("file", account.files), ("sheet", account.sheets)]:
        if names and not account.lender:
            entries[key] = names[0] if len(names) == 1 else list(names)
    if account.range:
        entries["range"] = account.range
    elif account.header_row not in (None, 1) and not account.parts:
        entries["header_row"] = account.header_row
    is_guess = VALUES in account.roles and account.roles[VALUES].evidence is Evidence.GUESS
    if is_guess or _is_unsure_of_source(account):
        return {key: value for key, value in entries.items() if key not in account.doubts}
    if account.layout and account.roles.keys() & {"customer", VALUES}:
        entries["layout"] = account.layout
    for role, (headers, evidence) in account.ordered_roles:
        is_row = role == "probability" and account.layout == "tall"
        is_made = account.parts and account.table == "sites"  # Some of its headers may come from the files' names.
        if (
            role != VALUES
            and evidence is not Evidence.GUESS
            and not is_row
            and not (is_made and evidence is Evidence.HEADER)
        ):
            entries[role] = headers[0] if len(headers) == 1 else headers
    if "demand" in account.doubts and VALUES in account.doubts:  # Each of the two goes with a layout of its own.
        entries.pop("layout", None)
    return {key: value for key, value in entries.items() if key not in account.doubts}


def _is_unsure_of_source(account: Account) -> bool:
    """The headers of one file would be wrong for the other."""
    return any(len(account.doubts.get(key, ())) > 1 for key in ("file", "sheet", "range"))


def _table_lines(account: Account, entries: Mapping[str, Any], doubts: Mapping[str, list[Any]]) -> Iterator[str]:
    yield f"  {account.table}:"
    for key, value in entries.items():
        yield f"    {key}: {value if key == 'layout' else _yaml(value)}"
    for key, choices in doubts.items():
        if key in entries:
            continue
        if key in account.roles and account.roles[key].headers[0] not in choices:
            choices = [account.roles[key].headers[0], *choices]
        which = "this line if it is right" if len(choices) == 1 else "one of these lines"
        yield f"    # In doubt. Take the # off {which}."
        for choice in choices[:_MOST_CHOICES]:
            group, _, member = key.partition(".")
            yield f"    # {group}: {choice if key == 'layout' else _yaml({member: choice} if member else choice)}"
    offered = [choice for choices in doubts.values() for choice in choices] + list(entries.values())
    unused = [header for header in account.unused if header not in offered]
    if unused and account.roles:
        more = ", …" if len(unused) > _MOST_CHOICES else ""
        yield f"    # Its other columns are {', '.join(map(_yaml, unused[:_MOST_CHOICES]))}{more}"


def _yaml(value: Any) -> str:
    """On one line, with every text in quotes, so that a header such as "no" or "007" stays what it is."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_yaml(key)}: {_yaml(member)}" for key, member in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_yaml, value)) + "]"
    style = '"' if isinstance(value, str) and value != NONE else None
    return yaml.safe_dump(value, default_style=style, allow_unicode=True, width=math.inf).partition("\n")[0]
