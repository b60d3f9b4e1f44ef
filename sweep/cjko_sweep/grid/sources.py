"""The networks, test demand, plans and solvers that trials refer to. Each is read once, and known by its content."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import cjko
from cjko.errors import InputError
from cjko.files.reading import read_test_demand
from cjko.model.generator import generated_name
from cjko.model.instance import Floats, Instance, check_size, decisions_of
from cjko.model.plan import Plan
from cjko.settings.declarations import DECISIONS, SERVICE, SOLVERS
from cjko.solvers.own import SolverFunction
from cjko_sweep.grid.packing.solver import PackedSolver, pack_function, pack_reference
from cjko_sweep.grid.trial import Trial
from cjko_sweep.settings.keys import DEMAND_READING, READING, SIZE

_ARRAYS = ("opening_cost", "storage_cost", "capacity", "transport_cost", "shortage_penalty", "demand")
_COORDINATES = ("site_coordinates", "customer_coordinates")
_NAMES = ("sites", "customers", "scenarios", "status")
_LABELS = ("name", "notes", "warnings", "scenario_length", "currency", "current", "distances")  # They change no plan.
_NOT_IN_DIGEST = (*SERVICE, *DECISIONS, *_LABELS)  # A trial has the first two as its own settings.
_OTHER_FIELDS = [
    each for each in fields(Instance) if each.name not in (*_ARRAYS, *_COORDINATES, *_NAMES, *_NOT_IN_DIGEST)
]


class TrialInputs(NamedTuple):
    """What a trial needs beside its settings. It reaches the worker through Ray, and never through a disk."""

    network: Instance | None = None
    test: Floats | None = None
    start: Plan | None = None
    solver: PackedSolver | None = None


@dataclass
class Sources:
    """The networks, test demand and own solvers that the trials of a study refer to, each read once.

    Attributes:
        networks, tests, starts: By digest.
        test_labels: The dates of each test.
        packed_solvers: The user's own solvers, by name.
        in_memory: The caller's instances, by the name that stands for them as a value of `data`.
        warnings: From reading.
    """

    networks: dict[str, Instance] = field(default_factory=dict)
    tests: dict[str, Floats] = field(default_factory=dict)
    starts: dict[str, Plan] = field(default_factory=dict)
    test_labels: dict[str, tuple[str, ...]] = field(default_factory=dict)
    packed_solvers: dict[str, PackedSolver] = field(default_factory=dict)
    in_memory: dict[str, Instance] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    _known: dict[str, dict[str, Any]] = field(default_factory=dict)
    _paths: dict[str, str] = field(default_factory=dict)

    @classmethod
    def holding(cls, instances: Iterable[Instance] | None, solvers: Mapping[str, SolverFunction] | None) -> "Sources":
        """With what a caller in Python hands over."""
        return cls(in_memory=_by_name(instances), packed_solvers=_packed(solvers))

    @property
    def supplied(self) -> dict[str, list[str]]:
        """The values of `data` and `solver` that stand for those."""
        return {"data": list(self.in_memory), "solver": list(self.packed_solvers)}

    def resolve(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The values that name the given network, test demand, start and solver, with the network's own service."""
        read_as = repr([given.get("service_km") is None, *(given.get(key) for key in ("data", *SIZE, *READING))])
        if read_as not in self._known:
            self._known[read_as] = self._network(given) if given.get("data") else _generated(given)
        values = dict(self._known[read_as])
        for key, read in {"test_demand": self._test, "start": self._start}.items():
            if path := given.get(key):
                if (known := f"{read_as} {key} {path}") not in self._known:
                    self._known[known] = {key: _absolute(path), **read(given, self._with_names(values))}
                values |= self._known[known]
        if (solver := given["solver"]) not in SOLVERS:
            if solver not in self.packed_solvers:
                self.packed_solvers[solver] = pack_reference(solver)
            values["solver_source"] = self.packed_solvers[solver].digest
        return values

    def add_network(self, instance: Instance, service_km: float | None = None) -> str:
        """The distances count only with a service level, the instance's own or this one."""
        arrays = [getattr(instance, name) for name in (*_ARRAYS, *_COORDINATES)]
        if service_km is not None or instance.service_km is not None:
            arrays.append(instance.distances)
        names: list[object] = [getattr(instance, name) for name in _NAMES]
        for other in _OTHER_FIELDS:  # Like a new key, a new field counts only away from its default.
            value = getattr(instance, other.name)
            if isinstance(value, np.ndarray) or value != other.default:
                names.append([other.name, value.tolist() if isinstance(value, np.ndarray) else value])
        self.networks.setdefault(digest := _digest(arrays, names), instance)
        return digest

    def add_test(self, demand: Floats) -> str:
        self.tests.setdefault(digest := _digest([demand], []), demand)
        return digest

    def packed_solver_of(self, setup: Mapping[str, Any]) -> PackedSolver | None:
        return self.packed_solvers.get(setup["solver"])

    def inputs(self, trial: Trial) -> TrialInputs:
        return TrialInputs(
            network=self.networks.get(trial["network"]),
            test=self.tests.get(trial["test"]),
            start=self.starts.get(trial["start_plan"]),
            solver=self.packed_solvers.get(trial["solver"]),
        )

    def _network(self, given: Mapping[str, Any]) -> dict[str, Any]:
        data = given["data"]
        reading = {key: given[key] for key in READING if given.get(key) is not None}
        if data in self.in_memory:
            instance = self.in_memory[data]
            path = data
            if unread := [key for key in reading if key not in DEMAND_READING or not given.get("test_demand")]:
                self.warnings.append(f"{', '.join(unread)} has no effect on an instance that is already in memory.")
            reading = {key: value for key, value in reading.items() if key not in unread}
        else:
            instance = cjko.read(data, **reading)
            path = _absolute(data)
        self.warnings += instance.warnings
        name = instance.name if self._paths.setdefault(instance.name, path) == path else data
        digest = self.add_network(replace(instance, name=name), given.get("service_km"))
        return {"instance": name, "data": path, "network": digest, **reading, **_service(instance)}

    def _with_names(self, values: Mapping[str, Any]) -> Instance:
        """An instance with the network's sites, customers and periods, to match a file against."""
        if "network" in values:
            return self.networks[values["network"]]
        customers, sites, periods, _ = (values[key] for key in SIZE)
        return cjko.generate(customers, sites, periods, scenarios=1)

    def _test(self, given: Mapping[str, Any], instance: Instance) -> dict[str, str]:
        options = {key: given.get(key) for key in DEMAND_READING}
        history, warnings = read_test_demand(given["test_demand"], instance, **options)
        self.warnings += warnings
        self.test_labels[digest := self.add_test(history.values)] = history.scenarios
        return {"test": digest}

    def _start(self, given: Mapping[str, Any], instance: Instance) -> dict[str, str]:
        plan = cjko.read_plan(Path(given["start"]).expanduser(), instance)
        arrays = [array for each in fields(plan) if (array := getattr(plan, each.name)) is not None]
        self.starts.setdefault(digest := _digest(arrays, []), plan)
        return {"start_plan": digest}


def instance_of(trial: Trial, network: Instance | None) -> Instance:
    """The trial's instance: the network that was read, or else a generated one, with the trial's service."""
    instance = network or cjko.generate(**asdict(trial.settings.instance))
    decisions = {name: key.default if trial[name] is None else trial[name] for name, key in DECISIONS.items()}
    return replace(instance, name=trial["instance"], **{key: trial[key] for key in SERVICE}, **decisions)


def labels_digest(instance: Instance) -> str | None:
    """Of those fields outside a network's own digest that its report shows. None if it has none of them."""
    arrays = [instance.current, instance.distances]
    words = [instance.scenario_length, instance.currency]
    if all(label is None for label in (*arrays, *words)):
        return None
    return _digest(arrays, words)


def coordinates(instance: Instance) -> dict[str, list[list[float] | None]]:
    """What a map needs and a plan does not hold: latitude and longitude, where they are known."""
    places = {"sites": instance.site_coordinates, "customers": instance.customer_coordinates}
    places["suppliers"] = instance.supplier_coordinates
    return {
        kind: [None if np.isnan(place).any() else place.tolist() for place in rows]
        for kind, rows in places.items()
        if rows is not None
    }


def _by_name(instances: Iterable[Instance] | None) -> dict[str, Instance]:
    """Namesakes are numbered, so that the results tell them apart."""
    if instances is None:
        return {}
    listed = list(instances) if isinstance(instances, Iterable) else []
    if not listed or not all(isinstance(instance, Instance) for instance in listed):
        raise InputError("instances must be a list of one or more cjko.Instance. Give a file as data=PATH.")
    named: dict[str, Instance] = {}
    for instance in listed:
        name = instance.name
        number = 1
        while name in named:
            number += 1
            name = f"{instance.name} ({number})"
        named[name] = instance if name == instance.name else replace(instance, name=name)
    return {f"<{name}, from memory>": instance for name, instance in named.items()}


def _packed(solvers: Mapping[str, SolverFunction] | None) -> dict[str, PackedSolver]:
    if solvers is None:
        return {}
    if not isinstance(solvers, Mapping) or not all(
        isinstance(name, str) and callable(solvers[name]) for name in solvers
    ):
        raise InputError('solvers must map names to functions, such as {"greedy": greedy}.')
    if taken := [name for name in solvers if name in SOLVERS or not name]:
        raise InputError(f'Give your solver another name than "{taken[0]}". These are taken: {", ".join(SOLVERS)}.')
    return {name: pack_function(name, function) for name, function in solvers.items()}


def _generated(given: Mapping[str, Any]) -> dict[str, Any]:
    customers, sites, periods, scenarios = (given[key] for key in SIZE)
    check_size(sites, customers, periods, scenarios)
    sizes = {key: given[key] for key in SIZE}
    return {"instance": generated_name(customers, sites, periods), **sizes, **_service(cjko.generate(1, 1, 1, 1))}


def _service(instance: Instance) -> dict[str, Any]:
    return {key: getattr(instance, key) for key in SERVICE} | decisions_of(instance)


def _absolute(path: str) -> str:
    return os.path.normpath(Path(path).expanduser().absolute())


def _digest(arrays: Sequence[np.ndarray | None], names: Sequence[object]) -> str:
    digest = hashlib.sha256(json.dumps([names, [None if a is None else a.shape for a in arrays]]).encode())
    for array in arrays:
        if array is not None:
            digest.update(np.ascontiguousarray(array, "<f8").data)
    return digest.hexdigest()[:20]
