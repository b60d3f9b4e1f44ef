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

# Bar the lanes that are longer than this.
# max_km: 250

# Sum dated orders into scenarios by day, week or month.
# demand_every: week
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
    doubts = {name: dict(account.doubts) for name, account in table_set.accounts.items()}
    if table_set.declared["demand"].table == "customers":  # The demand is one of their columns.
        for found in (entries, doubts):
            found["customers"] |= {key: value for key, value in found.pop("demand").items() if key == "demand"}
    lines = [_TABLES]
    for name in entries:
        stated = entries[name] | (given.get("tables", {}).get(name) or {})
        if stated or doubts[name]:
            lines += _table_lines(table_set.accounts[name], stated, doubts[name])
    return "\n".join([*parts, "\n".join(lines) + "\n", SETTINGS])


def _entries(account: Account) -> dict[str, Any]:
    """What is sure about a table."""
    entries: dict[str, Any] = {}
    if account.file and not account.lender:
        entries["file"] = account.file
    if account.sheet is not None and not account.lender:
        entries["sheet"] = account.sheet
    if account.header_row not in (None, 1):
        entries["header_row"] = account.header_row
    if VALUES in account.roles and account.roles[VALUES].evidence is Evidence.GUESS:
        return entries
    if account.layout and account.roles.keys() & {"customer", VALUES}:
        entries["layout"] = account.layout
    for role, (headers, evidence) in account.ordered_roles:
        is_row = role == "probability" and account.layout == "tall"
        if role != VALUES and evidence is not Evidence.GUESS and not is_row:
            entries[role] = headers[0] if len(headers) == 1 else headers
    if "demand" in account.doubts and VALUES in account.doubts:  # Each of the two goes with a layout of its own.
        entries.pop("layout", None)
    return {key: value for key, value in entries.items() if key not in account.doubts}


def _table_lines(account: Account, entries: Mapping[str, Any], doubts: Mapping[str, list[Any]]) -> Iterator[str]:
    yield f"  {account.table}:"
    for key, value in entries.items():
        yield f"    {key}: {_yaml(value)}"
    for key, choices in doubts.items():
        if key in entries:
            continue
        if key in account.roles and account.roles[key].headers[0] not in choices:
            choices = [account.roles[key].headers[0], *choices]
        which = "this line if it is right" if len(choices) == 1 else "one of these lines"
        yield f"    # In doubt. Take the # off {which}."
        for choice in choices[:_MOST_CHOICES]:
            group, _, member = key.partition(".")
            yield f"    # {group}: {_yaml({member: choice} if member else choice)}"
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
    style = '"' if isinstance(value, str) and value not in (NONE, "long", "wide", "tall") else None
    return yaml.safe_dump(value, default_style=style, allow_unicode=True, width=math.inf).partition("\n")[0]
