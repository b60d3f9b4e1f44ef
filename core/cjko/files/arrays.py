"""Instances stored as bare arrays: JSON, and OR-Library's capacitated location files."""

import re
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

import numpy as np

from cjko.errors import InputError, raise_together, suggest
from cjko.files.cells.text import read_json, read_text
from cjko.model.instance import Instance, check_size

_KEYS = [field.name for field in fields(Instance) if field.name not in ("generator_seed", "notes", "warnings")]
_REQUIRED = [field.name for field in fields(Instance) if field.default is MISSING]


def read_json_instance(path: Path, encoding: str | None) -> Instance:
    document = read_json(path, encoding)
    unknown = [key for key in document if key not in _KEYS]
    raise_together(
        [f'{path}: the key "{key}" is not known.{hint}' for key in unknown if (hint := suggest(key, _KEYS, 0.75))]
        or [f'{path} lacks "{key}".' for key in _REQUIRED if key not in document]
    )
    given: dict[str, Any] = {key: value for key, value in document.items() if key in _KEYS and value is not None}
    given |= {key: document[key] for key in _REQUIRED} | {"transport_cost": _barred(document["transport_cost"])}
    given["name"] = str(given.get("name", path.stem))
    try:
        return Instance(**given, warnings=tuple(f'{path.name}: passed over the key "{key}".' for key in unknown))
    except InputError as fault:
        raise InputError(f"{path}: {fault}") from None


def _barred(costs: Any) -> Any:
    """JSON has no infinity, so null bars a lane."""
    return [_barred(cost) for cost in costs] if isinstance(costs, list) else np.inf if costs is None else costs


def read_orlib(path: Path, encoding: str | None) -> Instance:
    """J and I; capacity and opening cost per site; then per customer its demand and the J costs of serving it all."""
    text = read_text(path, encoding)
    if not (head := re.match(r"\s*([1-9]\d{0,8})\s+([1-9]\d{0,8})\s", text)):
        raise InputError(
            f"{path} is not a network. Give a folder of tables, a workbook, a .json file or an OR-Library file."
        )
    sites, customers = int(head[1]), int(head[2])
    check_size(sites, customers, 1, 1)
    if wrong := re.search(r"(?<!\S)(?!(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?(?!\S))\S+", text):
        line = len(re.findall(r"\r\n?|\n", text[: wrong.start()])) + 1
        raise InputError(f'{path}, line {line}: "{wrong[0][:60]}" is not a number of 0 or more.')
    numbers, wanted = np.array(text.split()[2:], dtype=np.float64), 2 * sites + customers * (1 + sites)
    if len(numbers) != wanted:
        raise InputError(
            f"{path}: {sites} sites and {customers} customers need {wanted:,} numbers, not {len(numbers):,}."
        )
    by_site, by_customer = numbers[: 2 * sites].reshape(sites, 2), numbers[2 * sites :].reshape(customers, -1)
    demand = by_customer[:, 0]
    return Instance(
        capacity=by_site[:, :1],
        opening_cost=by_site[:, 1:],
        storage_cost=np.zeros((sites, 1)),
        transport_cost=by_customer[:, 1:].T / np.where(demand > 0, demand, 1.0),
        shortage_penalty=np.zeros(customers),
        demand=demand[None],
        reliability=1.0,
    )
