"""Groups of scenarios and their margins, such that every certified plan meets all of some group.

The adversary may spoil m = ηN scenarios. If each of ⌊m⌋ + 1 disjoint groups had a scenario within its margin of a
shortage, it could afford them all. Any dealing will do, so scenarios and margin go where the bound is weakest.
"""

import math
from typing import NamedTuple

import numpy as np

from cjko.bound.cases import SLACK
from cjko.formulation.network import Network
from cjko.model.instance import Floats, Ints
from cjko.model.worst_reliability import least_lift

LARGEST_GROUP = 24  # More scenarios add little to a group's largest loads.
WINDOW = 64  # A group picks its next scenario among so many of the largest that are left.
AMPLE_MARGIN = 10.0  # In typical customers, beyond the even margin. That makes up for having only one scenario.
SPARE_BUDGET = 0.02  # The share of the budget that such a margin may take.


class Adversary(NamedTuple):
    """What the adversary can do to a certified plan.

    Attributes:
        spoilable: m, which is more scenarios than it can spoil.
        budget: Nθ², of which a scenario at the distance δ from a shortage costs δ².
    """

    spoilable: float
    budget: float

    @property
    def groups(self) -> int:
        return math.floor(self.spoilable) + 1

    @property
    def last_weight(self) -> float:
        """It needs only this share of a scenario from one of the groups."""
        return self.spoilable - math.floor(self.spoilable)

    @property
    def ample_margin(self) -> float:
        return AMPLE_MARGIN + math.sqrt(self.budget / self.spoilable)

    @property
    def last_is_cheap(self) -> bool:
        """Whether the last group weighs so little that an ample margin for it costs the others next to nothing."""
        return self.groups > 1 and self.last_weight * self.ample_margin**2 < SPARE_BUDGET * self.budget

    def margins(self, lacking: Floats) -> Floats:
        """The widest margins that it can afford, if each is to be `lacking` plus the same amount, and none below 0."""
        if self.budget == 0:
            return np.zeros(len(lacking))
        if self.last_is_cheap:
            left = self.budget - self.last_weight * self.ample_margin**2
            return np.append(_level(lacking[:-1], self.groups - 1, left), self.ample_margin)
        return _level(lacking, self.spoilable, self.budget)


def adversary_of(network: Network) -> Adversary:
    scenarios = len(network.demand.scenarios)
    return Adversary(scenarios * (1 - network.instance.reliability + SLACK), scenarios * network.demand.radius**2)


def _level(lacking: Floats, spoilable: float, budget: float) -> Floats:
    """Margins whose weighted squares add up to the budget. The widest has the least weight."""
    radius = math.sqrt(budget / len(lacking))
    margins = np.maximum(lacking + least_lift(lacking, spoilable, radius), 0.0)
    weights = np.minimum(spoilable - np.arange(len(margins)), 1.0)
    spent = float(weights @ np.sort(margins) ** 2)
    if spent > budget:
        return margins * math.sqrt(budget / spent)
    return margins


def deal(costs: Floats, held: Floats, scenarios: Ints, adversary: Adversary) -> list[Ints]:
    """Give out these scenarios one by one, each time the most useful to the group that is weakest.

    A group's strength is the sum over some slots of the largest of their costs.

    Args:
        costs: N×K. What each scenario's load costs each of those slots.
        held: K. What they pay in any case.
    """
    count = adversary.groups
    waiting = scenarios[np.argsort(-costs[scenarios].sum(axis=1), kind="stable")].tolist()
    groups = [[waiting.pop(0)] for _ in range(count - 1)]
    groups.append([waiting.pop(-1 if adversary.last_is_cheap else 0)])
    peaks = np.maximum(costs[[group[0] for group in groups]], held)
    strengths = peaks.sum(axis=1)
    if adversary.last_is_cheap:
        strengths[-1] = np.inf
    while waiting and strengths.min() < np.inf:
        weakest = int(strengths.argmin())
        gains = np.maximum(costs[waiting[:WINDOW]] - peaks[weakest], 0.0).sum(axis=1)
        scenario = waiting.pop(int(gains.argmax()))
        groups[weakest].append(scenario)
        peaks[weakest] = np.maximum(peaks[weakest], costs[scenario])
        # A group that gains nothing by this measure must not take all the rest.
        strengths[weakest] += max(gains.max(), 1e-3 * strengths[weakest])
        if len(groups[weakest]) == LARGEST_GROUP:
            strengths[weakest] = np.inf
    return [np.array(group) for group in groups]
