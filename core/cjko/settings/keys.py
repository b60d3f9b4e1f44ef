"""How a setting is declared: as a field of a frozen dataclass, with its default, its check and its meaning.

A field that is itself such a class is a section. So `settings.ga.population` in code is `ga.population` to a user.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from enum import Enum, auto
from typing import Any, TypeVar

from cjko.settings.checks import Check

Settings = TypeVar("Settings")


class Kind(Enum):
    """How a key's value is written."""

    VALUE = auto()  # In Hydra's grammar.
    TEXT = auto()  # As typed, whatever that grammar would make of it.
    PATH = auto()  # As typed. In a config file, it starts from the file's folder.
    FAMILY = auto()  # KEY.NAME, for names of the user's choice. Each is a key of its own.
    MAPPING = auto()  # KEY.A.B, gathered into one nested mapping. A list in it is a value, and is not swept.


@dataclass(frozen=True, kw_only=True)
class Key:
    """One setting.

    Attributes:
        meaning: For the help and the docs.
        otherwise: What applies when it is not given, in words, where the default does not say so.
        in_id: Whether its value is part of a trial's id. A path is not: the content that it leads to stands for it.
        solvers: The built-in solvers that use it, if some do not.
    """

    name: str = ""
    default: Any
    check: Check
    meaning: str
    otherwise: str | None = None
    kind: Kind = Kind.VALUE
    in_id: bool = True
    solvers: tuple[str, ...] | None = None


def setting(default: Any, check: Check, meaning: str, **traits: Any) -> Any:
    """Declare a field as a setting. `traits` are the other attributes of `Key`."""
    key = Key(default=default, check=check, meaning=meaning, **traits)
    if key.kind is Kind.FAMILY:
        return field(default_factory=dict, metadata={"key": key})
    return field(default=default, metadata={"key": key})


def section(declared: type) -> Any:
    """Declare a field as a section, whose keys start with the field's name."""
    return field(default_factory=declared, metadata={"section": declared})


def keys_of(declared: type, prefix: str = "") -> dict[str, Key]:
    """Every key of a class of settings, by its dotted name."""
    return {key.name: key for key in _keys(declared, prefix)}


def _keys(declared: type, prefix: str) -> Iterator[Key]:
    for member in fields(declared):
        if "section" in member.metadata:
            yield from _keys(member.metadata["section"], f"{prefix}{member.name}.")
        else:
            yield replace(member.metadata["key"], name=prefix + member.name)


def from_flat(declared: type[Settings], values: Mapping[str, Any], prefix: str = "") -> Settings:
    """Typed settings from checked values by dotted name. A key that is missing has its default."""
    given = {}
    for member in fields(declared):  # type: ignore[arg-type]
        name = prefix + member.name
        if "section" in member.metadata:
            given[member.name] = from_flat(member.metadata["section"], values, f"{name}.")
        elif member.metadata["key"].kind is Kind.FAMILY:
            start = f"{name}."
            given[member.name] = {key.removeprefix(start): values[key] for key in values if key.startswith(start)}
        elif name in values:
            given[member.name] = values[name]
    return declared(**given)
