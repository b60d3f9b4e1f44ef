"""Instances stored as bare arrays: JSON, and OR-Library's capacitated location files."""

import json
import re
from dataclasses import MISSING, fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from cjko.errors import Error, InputError, raise_together, suggest
from cjko.files.cells.text import check_file, read_json, read_text
from cjko.files.writing import write_atomically
from cjko.model.instance import Instance, as_array, check_size

_KEYS = [field.name for field in fields(Instance) if field.init]
_REQUIRED = [field.name for field in fields(Instance) if field.init and field.default is MISSING]
_NAMES = ("sites", "customers", "scenarios")
_UNLESS_SET = ("sizes", "single_source", "products", "suppliers", "supplier_status")
_MAY_BE_INFINITE = (
    "transport_cost",
    "inbound_cost",
    "product_capacity",
    "supplier_capacity",
    "supplier_product_capacity",
)
_HANDLING = "handling_cost"  # It is no field of the instance, since it adds to the transport cost.
_REMARKS = ("notes", "warnings")


def write_json_instance(instance: Instance, path: str | PathLike[str]) -> None:
    """One field to a line, with every digit of every number."""
    path = Path(path).expanduser()
    if path.suffix.lower() != ".json":
        raise InputError(f"An instance is saved as JSON, so give a name that ends in .json in place of {path}.")
    lines = []
    for key in _KEYS:
        value = getattr(instance, key)
        if value is not None and not _only_counts(key, value) and (key not in _UNLESS_SET or value):
            lines.append(f'  "{key}": {json.dumps(_plain(value), ensure_ascii=False)}')
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, ("{\n" + ",\n".join(lines) + "\n}\n").encode(errors="backslashreplace"))
    except OSError as fault:
        raise Error(f"Cannot write {path}: {fault.strerror}.") from fault


def _only_counts(key: str, value: Any) -> bool:
    """Whether these are the names "1", "2", …, which an instance makes up again by itself."""
    return key in _NAMES and all(name == str(number) for number, name in enumerate(value, start=1))


def _plain(value: Any) -> Any:
    """JSON has neither infinity nor NaN, so a barred lane and an unknown coordinate or distance are null."""
    if isinstance(value, np.ndarray):
        return np.where(np.isfinite(value), value.astype(object), np.array(None)).tolist()
    return value.item() if isinstance(value, np.generic) else value


def read_json_instance(path: Path, encoding: str | None) -> Instance:
    document = read_json(path, encoding)
    handling_cost = document.pop(_HANDLING, None)
    given = {key: value for key, value in document.items() if key in _KEYS and _is_usable(key, value)}
    unknown = [key for key, value in document.items() if key not in given and (key not in _KEYS or value is not None)]
    model_keys = [key for key in (*_KEYS, _HANDLING) if key not in (*_REMARKS, "generator_seed", "sizes")]
    hints = {key: suggest(key, model_keys, 0.75) for key in unknown}
    raise_together(f'{path}: the key "{key}" is not known.{hint}' for key, hint in hints.items() if hint)
    raise_together(f'{path} lacks "{key}".' for key in _REQUIRED if key not in document)
    given |= {key: document[key] for key in _REQUIRED}
    given |= {key: _barred(given[key]) for key in _MAY_BE_INFINITE if key in given}
    given["name"] = str(given.get("name", path.stem))
    given["notes"] = tuple(given.get("notes", ()))
    given["warnings"] = (*given.get("warnings", ()), *(f'{path.name}: passed over the key "{key}".' for key in unknown))
    try:
        instance = Instance(**given)
        if handling_cost is None:
            return instance
        return _with_handling(instance, handling_cost)
    except InputError as fault:
        raise InputError(f"{path}: {fault}") from None


def _with_handling(instance: Instance, given: Any) -> Instance:
    """It is one number for each site, or one for each site and period."""
    is_by_period = isinstance(given, list) and any(isinstance(row, list) for row in given)
    axes = {"sites": len(instance.sites)} | ({"periods": instance.periods} if is_by_period else {})
    cost = as_array(_HANDLING, given, **axes).reshape(len(instance.sites), 1, -1)
    return replace(instance, transport_cost=instance.transport_cost + cost)


def _is_usable(key: str, value: Any) -> bool:
    """People write notes of their own into these files, in any form, and those are passed over."""
    if key in _REMARKS:
        return isinstance(value, list) and all(isinstance(line, str) for line in value)
    if key == "generator_seed":
        return type(value) is int and value >= 0
    return value is not None


def _barred(costs: Any) -> Any:
    """JSON has no infinity, so null bars a lane, and lifts a limit."""
    if isinstance(costs, list):
        return [_barred(cost) for cost in costs]
    return np.inf if costs is None else costs


def starts_like_orlib(path: Path) -> bool:
    """Whether its first line is two whole numbers, as the header of no table is."""
    try:
        check_file(path)
        with path.open("rb") as file:
            return bool(re.match(rb"\s*[1-9]\d* +[1-9]\d*\s", file.read(100)))
    except OSError:
        return False


def read_orlib(path: Path, encoding: str | None) -> Instance:
    """J and I; capacity and opening cost per site; then per customer its demand and the J costs of serving it all."""
    text = read_text(path, encoding)
    if not (head := re.match(r"\s*([1-9]\d{0,8})\s+([1-9]\d{0,8})\s", text)):
        raise InputError(
            f"{path} is not a network. Give a folder of tables, a workbook, a .json file or an OR-Library file."
        )
    sites = int(head[1])
    customers = int(head[2])
    check_size(sites, customers, 1, 1)
    if wrong := re.search(r"(?<!\S)(?!(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?(?!\S))\S+", text):
        line = len(re.findall(r"\r\n?|\n", text[: wrong.start()])) + 1
        raise InputError(f'{path}, line {line}: "{wrong[0][:60]}" is not a number of 0 or more.')
    numbers = np.array(text.split()[2:], dtype=np.float64)
    wanted = 2 * sites + customers * (1 + sites)
    if len(numbers) != wanted:
        raise InputError(
            f"{path}: {sites} sites and {customers} customers need {wanted:,} numbers, not {len(numbers):,}."
        )
    by_site = numbers[: 2 * sites].reshape(sites, 2)
    by_customer = numbers[2 * sites :].reshape(customers, -1)
    demand = by_customer[:, 0]
    return Instance(
        capacity=by_site[:, :1],
        opening_cost=by_site[:, 1:],
        storage_cost=np.zeros((sites, 1)),
        transport_cost=by_customer[:, 1:].T / np.where(demand > 0, demand, 1.0),
        shortage_penalty=np.zeros(customers),
        demand=demand[None],
        reliability=1.0,
        name=path.stem,
    )
