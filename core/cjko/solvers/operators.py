"""DEAP's selection, crossover and mutation, drawing from a generator of their own."""

import random
from collections.abc import Sequence
from types import FunctionType, ModuleType
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from deap.tools import crossover, mutation, selection

from cjko.solvers.params import GeneticParams

Gene = TypeVar("Gene")

TOURNAMENT = 3


class Individual(NamedTuple, Generic[Gene]):
    """A chromosome with its cost."""

    genes: tuple[Gene, ...]
    cost: float

    @property
    def fitness(self) -> float:
        return -self.cost


class Operators:
    """The selection, crossover and mutation that the `ga.*` settings name."""

    def __init__(self, params: GeneticParams, rng: np.random.Generator) -> None:
        self.random = random.Random(int(rng.integers(2**63)))
        self._params = params
        self._deap = {name: f for module in (selection, crossover, mutation) for name, f in self._bound(module).items()}

    def select(self, population: Sequence[Individual[Gene]], count: int) -> list[Individual[Gene]]:
        return list(self._deap["selTournament"](population, count, TOURNAMENT))

    def cross(self, first: list[Gene], second: list[Gene]) -> None:
        if self._params.crossover == "uniform" or len(first) < 2:
            self._deap["cxUniform"](first, second, 0.5)
        else:
            self._deap["cxOnePoint" if self._params.crossover == "one_point" else "cxTwoPoint"](first, second)

    def permute(self, genes: list[Gene]) -> None:
        if self._params.mutation == "inversion":
            self._deap["mutInversion"](genes)
            return
        one = self.random.randrange(len(genes))
        other = self.random.randrange(len(genes)) if self._params.mutation == "swap" else (one + 1) % len(genes)
        genes[one], genes[other] = genes[other], genes[one]

    def _bound(self, module: ModuleType) -> dict[str, Any]:
        """Copies of a module's functions that see our generator as `random`.

        DEAP draws from the global one. Seeding that would disturb the caller, and other threads would disturb us.
        """
        scope = {**vars(module), "random": self.random}
        functions = {
            name: FunctionType(function.__code__, scope, name, function.__defaults__)
            for name, function in vars(module).items()
            if isinstance(function, FunctionType) and function.__module__ == module.__name__
        }
        scope.update(functions)
        return functions
