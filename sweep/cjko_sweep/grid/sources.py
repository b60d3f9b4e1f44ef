"""The networks and test demand that trials refer to. Each is read once, and known by a digest of its content."""

import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

import cjko
from cjko.files.reading import read_test_demand
from cjko.model.generator import generated_name
from cjko.model.instance import SERVICE, Floats, Instance, check_size
from cjko_sweep.grid.trial import Trial
from cjko_sweep.settings.keys import DEMAND_READING, READING, SIZE

_ARRAYS = ("opening_cost", "storage_cost", "capacity", "transport_cost", "shortage_penalty", "demand")
_COORDINATES = ("site_coordinates", "customer_coordinates")


@dataclass
class Sources:
    """Attributes: `networks` and `tests` by digest; `test_labels`, the dates of each test; `warnings` from reading."""

    networks: dict[str, Instance] = field(default_factory=dict)
    tests: dict[str, Floats] = field(default_factory=dict)
    test_labels: dict[str, tuple[str, ...]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    _known: dict[str, dict[str, Any]] = field(default_factory=dict)
    _paths: dict[str, str] = field(default_factory=dict)

    def resolve(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The settings that name the given network and test demand, with the network's own service."""
        key = json.dumps([given.get(key) for key in ("data", "test_demand", *SIZE, *READING)])
        if key not in self._known:
            settings = self._read(given) if given.get("data") else _generated(given)
            self._known[key] = settings | (self._read_test(given, settings) if given.get("test_demand") else {})
        return self._known[key]

    def add_network(self, instance: Instance) -> str:
        arrays = [getattr(instance, name) for name in (*_ARRAYS, *_COORDINATES)]
        names = [instance.sites, instance.customers, instance.scenarios, instance.status]
        self.networks.setdefault(digest := _digest(arrays, names), instance)
        return digest

    def add_test(self, demand: Floats) -> str:
        self.tests.setdefault(digest := _digest([demand], []), demand)
        return digest

    def inputs(self, trial: Trial) -> tuple[Instance | None, Floats | None]:
        return self.networks.get(trial["network"]), self.tests.get(trial["test"])

    def _read(self, given: Mapping[str, Any]) -> dict[str, Any]:
        reading = {key: given[key] for key in READING if given.get(key) is not None}
        instance, path = cjko.read(given["data"], **reading), _absolute(given["data"])
        self.warnings += instance.warnings
        name = instance.name if self._paths.setdefault(instance.name, path) == path else given["data"]
        digest = self.add_network(replace(instance, name=name))
        return {"instance": name, "data": path, "network": digest, **reading, **_service(instance)}

    def _read_test(self, given: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
        if "network" in settings:
            instance = self.networks[settings["network"]]
        else:
            instance = replace(cjko.generate(settings["instance.customers"], 1, 1, 1), name=settings["instance"])
        options = {key: given.get(key) for key in DEMAND_READING}
        history, warnings = read_test_demand(given["test_demand"], instance, **options)
        self.warnings += warnings
        self.test_labels[digest := self.add_test(history.values)] = history.scenarios
        return {"test_demand": _absolute(given["test_demand"]), "test": digest}


def instance_of(trial: Trial, network: Instance | None) -> Instance:
    """The trial's instance: the network that was read, or else a generated one, with the trial's service."""
    instance = network or cjko.generate(**trial.section("instance."))
    return replace(instance, name=trial["instance"], **{key: trial[key] for key in SERVICE})


def coordinates(instance: Instance) -> dict[str, list[list[float] | None]]:
    """What a map needs and a plan does not hold: latitude and longitude, where they are known."""
    places = {"sites": instance.site_coordinates, "customers": instance.customer_coordinates}
    return {
        kind: [None if np.isnan(place).any() else place.tolist() for place in rows]
        for kind, rows in places.items()
        if rows is not None
    }


def _generated(given: Mapping[str, Any]) -> dict[str, Any]:
    customers, sites, periods, scenarios = (given[key] for key in SIZE)
    check_size(sites, customers, periods, scenarios)
    sizes = {key: given[key] for key in SIZE}
    return {"instance": generated_name(customers, sites, periods), **sizes, **_service(cjko.generate(1, 1, 1, 1))}


def _service(instance: Instance) -> dict[str, Any]:
    return {key: getattr(instance, key) for key in SERVICE}


def _absolute(path: str) -> str:
    return os.path.normpath(Path(path).expanduser().absolute())


def _digest(arrays: list[Floats | None], names: list[tuple[str, ...]]) -> str:
    digest = hashlib.sha256(json.dumps([names, [None if a is None else a.shape for a in arrays]]).encode())
    for array in arrays:
        if array is not None:
            digest.update(np.ascontiguousarray(array, "<f8").data)
    return digest.hexdigest()[:20]
