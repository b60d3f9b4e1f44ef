"""What the user says about a table: the keys `tables.TABLE.…`, checked."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from numbers import Real
from os import PathLike, fspath
from typing import Any, NamedTuple

from cjko.errors import InputError, gathering, listing, shell_word, suggest
from cjko.files.cells.cell_range import CellRange
from cjko.files.values.headers import BY_PRODUCT, LANE_TABLES, ROLES, TIMED
from cjko.model.dates import PER_YEAR
from cjko.settings.checks import POSITIVE, choice, number, whole

NONE = "none"  # In place of a header or a file: there is no such thing, so do not guess.
SPAN = " .. "  # Between the first and the last of neighbouring columns.

_SETTINGS = ("file", "sheet", "range", "header_row", "layout", "columns", "where", "scale", "per", "missing")
_UNSCALED = ("site", "customer", "supplier", "product", "date", "period", "status", "size", "probability")
_FACTOR = number("a multiplier other than 0, such as 1000", lambda value: 0 < abs(value) <= 1e30)
_YAML_FLAGS = {True: ("true", "yes", "on"), False: ("false", "no", "off")}  # YAML turns each of these into a flag.


class RowCondition(NamedTuple):
    """The values that a row must have in some column, or with `excluded` must not."""

    values: tuple[str, ...]
    excluded: bool = False
    any_of: bool = False  # They are spellings of one value, so that only one of them need occur.


@dataclass(frozen=True)
class Declaration:
    """What the user's keys say about one table. Whatever is None or absent is left to be guessed."""

    table: str
    file: tuple[str, ...] = ()
    sheet: tuple[str, ...] = ()
    range: CellRange | None = None
    header_row: int | None = None
    layout: str | None = None
    columns: tuple[str, ...] = ()
    where: Mapping[str, RowCondition] = field(default_factory=dict)
    scale: Mapping[str, float] = field(default_factory=dict)
    per: Mapping[str, str] = field(default_factory=dict)
    units_per_load: float | None = field(default=None, compare=False)  # For all lanes, even without a table of them.
    missing: tuple[str, ...] = ()
    roles: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    borrowed: bool = False

    @property
    def is_given(self) -> bool:
        return self != Declaration(self.table, borrowed=self.borrowed)

    @property
    def headers(self) -> list[str]:
        """Every header that it names."""
        spans = [end for text in self.columns for end in text.split(SPAN)]
        return [*(header for headers in self.roles.values() for header in headers), *self.columns, *spans, *self.where]

    @property
    def has_no_file(self) -> bool:
        """Whether the user said that there is no such table."""
        return [name.casefold() for name in self.file] == [NONE]

    def names_column(self, role: str) -> bool:
        return self.roles.get(role, (NONE,)) != (NONE,)

    def line(self, key: str, value: object) -> str:
        """The setting as it can be pasted into a shell, whatever a header holds."""
        if isinstance(value, str) and value != NONE and key != "layout" and not key.startswith("per."):
            text = " ".join(value.split()) if key not in ("file", "sheet") else value
            is_plain = text not in ("", "null") and not re.search(r"""["$`\\!,]|^['\[{]""", text)
            if is_plain:
                return f'tables.{self.table}.{key}="{text}"'
            return self.line(key, [text])
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        return f"tables.{self.table}.{key}={shell_word(text)}"


def roles_of(table: str) -> list[str]:
    """Demand may be a column of customers, `scenario` is another word for its `date`, and `site` is never guessed."""
    roles = [*ROLES[table], *{"customers": ["demand"], "demand": ["scenario", "site"]}.get(table, [])]
    if table in BY_PRODUCT:
        roles.append("product")
    return roles


def declarations(tables: Any) -> dict[str, Declaration]:
    """One for every table, from the argument `tables`. Every fault in it is raised at once."""
    found = {table: Declaration(table) for table in ROLES}
    with gathering() as faults:
        for table, given in _mapping("tables", tables, '{"demand": {"customer": "Ship-to ID"}}').items():
            with faults.noted():
                if table not in ROLES:
                    raise InputError(
                        f'There is no table "{table}", only {listing(list(ROLES), len(ROLES))}.{suggest(table, ROLES)}'
                    )
                found[table] = _declaration(table, given)
    return found


def _declaration(table: str, given: Any) -> Declaration:
    settings: dict[str, Any] = {}
    roles: dict[str, tuple[str, ...]] = {}
    with gathering() as faults:
        for key, value in _mapping(f"tables.{table}", given, '{"file": "export.csv"}').items():
            with faults.noted():
                if key in _SETTINGS:
                    settings[key] = _setting(table, key, value)
                elif table in LANE_TABLES and key == "units_per_load" and _is_number(_as_number(value)):
                    settings[key] = POSITIVE.apply(f"tables.{table}.{key}", _as_number(value))
                elif key in roles_of(table):
                    role = "date" if key == "scenario" else key
                    roles[role] = roles.get(role, ()) + _role(f"tables.{table}.{key}", role, value)
                else:
                    known = [*roles_of(table), *_SETTINGS]
                    hint = suggest(key, known) or f" The keys of {table} are {', '.join(known)}."
                    raise InputError(f'There is no key "tables.{table}.{key}".{hint}')
    return _with_one_way_to_numbers(Declaration(table, roles=roles, **settings))


def _with_one_way_to_numbers(declared: Declaration) -> Declaration:
    """A long table has a role for its numbers, and the others have `columns`. One may be given for the other."""
    role = "demand" if declared.table == "demand" else "cost"
    name = f"tables.{declared.table}"
    if declared.table == "demand" and declared.names_column(role):
        if declared.columns:
            raise InputError(f"{name}.demand and {name}.columns both say where the numbers are. Give one of them.")
        if declared.layout in ("wide", "tall"):
            return replace(declared, columns=declared.roles[role], roles={**declared.roles, role: ()})
    if declared.columns and declared.layout == "long":
        if len(declared.columns) > 1 or role in declared.roles:
            raise InputError(f"A long table has one column of numbers. Give {name}.{role} in place of {name}.columns.")
        return replace(declared, columns=(), roles={**declared.roles, role: declared.columns})
    return declared


def _setting(table: str, key: str, value: Any) -> Any:
    name = f"tables.{table}.{key}"
    if key in ("file", "sheet"):
        return (NONE,) if value is False else tuple(filter(None, _texts(name, value)))
    if key == "range":
        return CellRange.parsed(name, _one(name, value))
    if key == "header_row":
        return whole(0).apply(name, _as_number(value))
    if key == "layout":
        extra = ["matrix"] if table in LANE_TABLES else []
        return choice("long", "wide", "tall", *extra).apply(name, value)
    if key == "where":
        conditions = _undotted(_mapping(name, value, '{"Status": ["Shipped", "Open"]}'))
        return {header: _wanted(f"{name}.{header}", values) for header, values in conditions.items()}
    if key == "scale":
        return _scale(table, value)
    if key == "per":
        return _per(table, value)
    if key == "columns" and table not in ("demand", "forecast", *LANE_TABLES):
        raise InputError(f"{name} does not apply, since each column of {table} has a role. Name them by their roles.")
    return _texts(name, value)


def _role(name: str, role: str, value: Any) -> tuple[str, ...]:
    if isinstance(value, bool):  # A matrix has no column of distances, so `distance: true` says that it holds them.
        if value and role not in ("cost", "distance"):
            raise InputError(f'{name} is true. Give the header of a column, in quotes if it is "yes" or "on".')
        return ("true",) if value else (NONE,)
    if role == "date":
        return _texts(name, value)
    return (_one(name, value),)


def _undotted(conditions: dict[str, Any]) -> dict[str, Any]:
    """On the command line, a header such as "Cust. type" is split at its dot like any key."""
    joined: dict[str, Any] = {}
    for header, value in conditions.items():
        if isinstance(value, Mapping) and value and "not" not in value:
            joined |= _undotted({f"{header}.{rest}": member for rest, member in value.items()})
        elif value is not None:
            joined[header] = value
    return joined


def _wanted(name: str, value: Any) -> RowCondition:
    if isinstance(value, Mapping):
        if list(value) != ["not"]:
            raise InputError(f'{name} must be a value, a list of values, or {{"not": …}} with those to leave out.')
        return _wanted(name, value["not"])._replace(excluded=True)
    values = _items(name, value)
    spellings = [_YAML_FLAGS[each] if isinstance(each, bool) else _texts(name, each) for each in values]
    return RowCondition(sum(spellings, ()), any_of=any(isinstance(each, bool) for each in values))


def _scale(table: str, value: Any) -> dict[str, float]:
    name = f"tables.{table}.scale"
    scaled = [role for role in roles_of(table) if role not in (*_UNSCALED, "scenario")]
    factors = _mapping(name, value, f'{{"{scaled[0]}": 1000}}')
    for role in factors:
        if role not in scaled:
            raise InputError(f'There is no key "{name}.{role}". What can be scaled is {", ".join(scaled)}.')
    return {role: _FACTOR.apply(f"{name}.{role}", _as_number(factor)) for role, factor in factors.items()}


def _per(table: str, value: Any) -> dict[str, str]:
    name = f"tables.{table}.per"
    timed = [role for role in roles_of(table) if role in TIMED]
    if not timed:
        raise InputError(f"{name} does not apply, since no number of {table} covers a time.")
    times = _mapping(name, value, f'{{"{timed[0]}": "year"}}')
    for role in times:
        if role not in timed:
            raise InputError(f'There is no key "{name}.{role}". What can cover a time is {", ".join(timed)}.')
    return {role: choice(*PER_YEAR, NONE).apply(f"{name}.{role}", time) for role, time in times.items()}


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _as_number(value: Any) -> Any:
    """The command line keeps 1e3 as it was typed, since it might be a header."""
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:
        return value


def _mapping(name: str, value: Any, example: str) -> dict[str, Any]:
    if value is None:
        return {}
    if not isinstance(value, Mapping):
        raise InputError(f'{name} is "{value}". Give a mapping, such as {example}.')
    return {str(key): member for key, member in value.items() if member is not None}


def _items(name: str, value: Any) -> list[Any]:
    is_list = isinstance(value, Sequence | set) and not isinstance(value, str)
    items = list(value) if is_list else [value]
    if not items:
        raise InputError(f"{name} is an empty list. Give at least one value, or leave the key out.")
    return items


def _texts(name: str, value: Any) -> tuple[str, ...]:
    """A header such as 2024 is text, though YAML makes a number of it."""
    texts = []
    for item in _items(name, value):
        if not isinstance(item, str | Real | date | PathLike):
            raise InputError(f"{name} holds {item!r}. Give text, such as a header.")
        texts.append(fspath(item) if isinstance(item, PathLike) else str(item))
    return tuple(texts)


def _one(name: str, value: Any) -> str:
    first, *others = _texts(name, value)
    if others:
        raise InputError(f"{name} lists {1 + len(others)} values. Give one.")
    return first
