"""The settings of the genetic algorithms."""

from dataclasses import dataclass, fields

from cjko.rules import check_fields


@dataclass(frozen=True, kw_only=True)
class GeneticParams:
    """The six factors that the paper tunes, and a stall limit.

    Attributes:
        generations: The most generations to run.
        population: How many chromosomes survive each generation.
        crossover_rate: The probability that two parents are crossed.
        mutation_rate: The probability that a child is mutated.
        crossover: "one_point", "two_point" or "uniform".
        mutation: "pairwise", "swap" or "inversion".
        stall: Stop after this many generations without a better chromosome. None or 0 never stops early.
    """

    generations: int = 200
    population: int = 40
    crossover_rate: float = 0.6
    mutation_rate: float = 0.25
    crossover: str = "uniform"
    mutation: str = "swap"
    stall: int | None = 15

    def __post_init__(self) -> None:
        check_fields(self, *(field.name for field in fields(self)), prefix="ga.")


# The levels that the paper's Table 6 means.
PAPER_PARAMS = GeneticParams(generations=300, population=120, crossover_rate=0.9, stall=None)
