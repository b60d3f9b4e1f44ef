"""The settings of the genetic algorithms."""

import math
from dataclasses import dataclass, fields, replace

from cjko.settings.declarations import Genetic, check_fields


@dataclass(frozen=True, kw_only=True)
class GeneticParams(Genetic):
    """The `ga.*` settings, checked."""

    def __post_init__(self) -> None:
        check_fields(self, *(field.name for field in fields(self)), prefix="ga.")

    def scaled(self, effort: float) -> "GeneticParams":
        """With this share of the generations."""
        stall = self.stall and math.ceil(effort * self.stall)
        return replace(self, generations=math.ceil(effort * self.generations), stall=stall)


# The levels that the paper's Table 6 means.
PAPER_PARAMS = GeneticParams(generations=300, population=120, crossover_rate=0.9, stall=None)
