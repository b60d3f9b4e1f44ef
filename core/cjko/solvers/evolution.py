"""The generational loop that `ga` and `paper` share. Both have one gene per site."""

import math
import random
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Protocol

import numpy as np

from cjko.solvers.operators import Gene, Individual, Operators
from cjko.solvers.params import GeneticParams


class Species(Protocol[Gene]):
    """What the genetic algorithm needs to know of a kind of chromosome."""

    def seeds(self) -> Iterator[list[Gene]]:
        """Chromosomes for the first generation, without end."""

    def move(self, genes: list[Gene], random: random.Random) -> None:
        """Change a chromosome in a way that permuting its genes cannot."""

    def judge(self, genes: list[Gene], cutoff: float) -> Individual[Gene]:
        """The chromosome, repaired if need be, with its cost. A cost above the cutoff may be rough."""


def evolve(
    species: Species[Gene],
    params: GeneticParams,
    rng: np.random.Generator,
    stop: Callable[[], bool],
    on_generation: Callable[[float], None],
) -> tuple[list[Individual[Gene]], list[float]]:
    """The last population, cheapest first, and the lowest cost in each generation, which `on_generation` hears too."""
    operators = Operators(params, rng)

    def next_population(parents: list[Individual[Gene]], children: Iterable[list[Gene]]) -> list[Individual[Gene]]:
        cutoff = parents[-1].cost if len(parents) == params.population else math.inf
        distinct = {individual.genes: individual for individual in parents}
        for genes in children:
            individual = species.judge(genes, cutoff)
            distinct.setdefault(individual.genes, individual)
            if stop():
                break
        return sorted(distinct.values(), key=lambda individual: individual.cost)[: params.population]

    population = next_population([], islice(species.seeds(), params.population))
    history = [population[0].cost]
    on_generation(history[-1])
    while len(history) <= params.generations and not _stalled(history, params.stall) and not stop():
        population = next_population(population, _offspring(population, species, operators, params))
        history.append(population[0].cost)
        on_generation(history[-1])
    return population, history


def _offspring(
    population: list[Individual[Gene]], species: Species[Gene], operators: Operators, params: GeneticParams
) -> Iterator[list[Gene]]:
    chance = operators.random.random
    living = {individual.genes for individual in population}
    parents = operators.select(population, params.population + params.population % 2)
    for mother, father in zip(parents[::2], parents[1::2], strict=True):
        children = list(mother.genes), list(father.genes)
        if chance() < params.crossover_rate:
            operators.cross(*children)
        for genes in children:
            if chance() < params.mutation_rate:
                operators.permute(genes)
            if chance() < params.mutation_rate or tuple(genes) in living:
                species.move(genes, operators.random)
            yield genes


def _stalled(history: list[float], stall: int | None) -> bool:
    if not stall or len(history) <= stall:
        return False
    return history[-1 - stall] - history[-1] <= 1e-4 * abs(history[-1])
