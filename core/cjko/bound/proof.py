"""A cost that no certified plan goes below. docs/bound.md has the proof.

Every certified plan meets all the scenarios of one of a few groups, with a margin that is known in advance. For each
group, tangents give a stand-in whose optimum is at most that plan's cost. The bound is the least of their Lagrangian
values, and so it holds however far the groups, the prices and the tangents are from the best.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cjko.bound.cases import SELDOM_OPEN, SLACK, Case, Prover, least_coverage, openness
from cjko.bound.groups import LARGEST_GROUP, Adversary, adversary_of, deal
from cjko.bound.params import BoundParams
from cjko.bound.stand_in import StandIn, cheapest_rates, for_proof, lane_costs, stand_in
from cjko.bound.tangents import Owed
from cjko.formulation.network import Network
from cjko.model.instance import Floats, Ints

FIRST_CASE_SHARE = 0.3  # Of the time.
NOTHING = np.zeros(0, np.int64)


def is_deterministic(network: Network) -> bool:
    """Whether the bound's stand-in is the problem itself, apart from whole units of stock."""
    instance = network.instance
    if network.far_shares.size and instance.coverage < 1:  # A plan may then serve more, to raise its service level.
        return False
    return instance.periods == 1 and len(instance.demand) == 1 and network.radius == 0 and not _asks_nothing(network)


def deterministic_stand_in(network: Network) -> StandIn:
    coverage = least_coverage(network)
    cost = lane_costs(network, cheapest_rates(network), coverage)
    return for_proof(network, stand_in(network, cost, coverage * network.factors * network.demand.mean, 0.0), SLACK)


def lower_bound(network: Network, past: Callable[[float], bool], params: BoundParams, effort: float = 1.0) -> float:
    """In the network's units of money. `past` says whether a share of the time for this is up."""
    if _asks_nothing(network):
        return 0.0
    scenarios = network.demand.scenarios
    adversary = adversary_of(network)

    prover = Prover(network, lambda: past(FIRST_CASE_SHARE), params)
    by_total = np.argsort(-scenarios.sum(axis=1), kind="stable")
    typical = by_total[adversary.groups // 2 :: adversary.groups][:LARGEST_GROUP]
    margin = math.sqrt(adversary.budget / adversary.spoilable)
    first = prover.first_case(Owed(scenarios[typical], np.full(len(typical), margin)))
    prover.relaxer.stop = lambda: past(1.0)

    split = _Split(prover, adversary, first, NOTHING, np.zeros(0))
    return max(split.prove(effort), _floor(network, split.least_need)) * (1 - SLACK)


class _Split:
    """Some plans, split into cases by which group of the other scenarios they meet as well.

    Args:
        near: A case that was worked on last, whose prices and shares the new ones start from.
        met, margins: The scenarios that these plans are known to meet, and their margins.
    """

    def __init__(self, prover: Prover, adversary: Adversary, near: Case, met: Ints, margins: Floats) -> None:
        self._prover = prover
        self._params = prover.relaxer.params
        self._adversary = adversary
        self._near = near
        self._met = met
        self._met_margins = margins
        self._served = prover.served.copy()
        scenarios = prover.network.demand.scenarios
        shares = self._priced_shares()
        costs = scenarios @ shares.T
        self._margin_price = max(float(np.linalg.norm(shares, axis=1).sum()), 1e-9)
        held = costs[met].max(axis=0, initial=0.0)
        self._groups = deal(costs, held, np.setdiff1d(np.arange(len(scenarios)), met), adversary)
        strengths = np.array([np.maximum(costs[group].max(axis=0), held).sum() for group in self._groups])
        self._margins = adversary.margins(-strengths / self._margin_price)
        self.least_need = min(prover.pooled_need(self._owed(number)) for number in range(len(self._groups)))
        self._cases: list[Case] = []

    def prove(self, effort: float) -> float:
        """A bound on all these plans."""
        params = self._params
        stop = self._prover.relaxer.stop
        splits_again = effort >= params.effort_to_split and self._can_split()
        share = min(1.0, math.sqrt(params.most_groups / len(self._groups)))
        smallness = (params.usual_lanes / self._served.size) ** params.size_exponent
        share *= float(np.clip(smallness, *params.size_shares))
        if not splits_again or len(self._met):
            share *= effort

        def scaled(rounds: int) -> int:
            return math.ceil(share * rounds)

        proven = self._begin(scaled(params.case_rounds))
        if self._adversary.budget > 0 and len(self._groups) > 1:
            levellings = params.split_levellings if splits_again or len(self._met) else params.levellings
            for _ in range(min(levellings, scaled(2 * levellings))):
                if not stop():
                    proven = max(proven, self._level_margins(scaled(params.levelling_rounds)))
        for _ in range(params.visits * len(self._groups)):  # Only the least value counts, so that is the one to raise.
            if not stop():
                self._prover.improve(min(self._cases, key=lambda case: case.value), scaled(params.visit_rounds))
        if splits_again:
            self._split_again(effort / params.effort_a_split)
        return max(proven, self._least())

    def _begin(self, rounds: int) -> float:
        """A first value for every case. Those that there is no time for share one, with the least of their loads."""
        prover = self._prover
        for number in range(len(self._groups)):
            late = prover.relaxer.stop()
            owed = self._least_owed(number) if late else self._owed(number)
            self._cases.append(prover.case_near(self._near, self._served, owed))
            prover.improve(self._cases[-1], rounds)
            if late:
                break
        return self._least()

    def _level_margins(self, rounds: int) -> float:
        """Move margin from the strong cases to the weak, and give each its value for the new one."""
        values = np.array([case.value for case in self._cases])
        reach = float(np.median(self._margins))
        lacking = np.clip((np.median(values) - values) / self._margin_price, -reach, reach)
        before = self._margins, self._cases
        self._margins = self._adversary.margins(self._margins + lacking)
        self._cases = [replace(case, owed=self._owed(number), value=-math.inf) for number, case in enumerate(before[1])]
        for case in self._cases:
            if self._prover.relaxer.stop():
                self._margins, self._cases = before
                break
            self._prover.improve(case, rounds)
        return self._least()

    def _split_again(self, effort: float) -> None:
        """The weakest first, and only while a case is weaker than one that has been split already."""
        ceiling = math.inf
        for number in sorted(range(len(self._cases)), key=lambda number: self._cases[number].value):
            case = self._cases[number]
            if self._prover.relaxer.stop() or case.value >= ceiling:
                return
            self._prover.improve(case, 1)
            met = np.concatenate([self._met, self._groups[number]])
            split = _Split(self._prover, self._adversary, case, met, case.owed.margins)
            case.value = max(case.value, split.prove(effort))
            ceiling = min(ceiling, case.value)

    def _can_split(self) -> bool:
        left = len(self._prover.network.demand.scenarios) - len(self._met) - max(map(len, self._groups))
        return 1 < len(self._groups) <= min(left, 2 * self._params.most_groups)

    def _least(self) -> float:
        return min(case.value for case in self._cases)

    def _owed(self, number: int) -> Owed:
        group = self._groups[number]
        scenarios = self._prover.network.demand.scenarios[np.concatenate([self._met, group])]
        return Owed(scenarios, np.concatenate([self._met_margins, np.full(len(group), self._margins[number])]))

    def _least_owed(self, first: int) -> Owed:
        """What a plan holds if it meets any of the groups from this one on."""
        largest = [group[0] for group in self._groups[first:]]
        demand = self._prover.network.demand.scenarios[largest].min(axis=0, keepdims=True)
        return Owed(demand, self._margins[first:].min(keepdims=True))

    def _priced_shares(self) -> Floats:
        """K×I. The shares of the slots that the relaxation opens, times how often it does and their stock's cost."""
        relaxation = self._near.relaxation
        is_open = openness(relaxation)
        used = is_open >= min(SELDOM_OPEN, is_open.max())
        served = self._served / (self._params.round_ascent.iterations + 1) * self._prover.wanted
        return np.asarray(served[used] * (is_open * np.maximum(relaxation.stock_prices, 0.0))[used, None])


def _floor(network: Network, need: float) -> float:
    """Every customer on its cheapest lane, and the stock of the last period at the lowest cost of any period."""
    volume = network.demand.mean * network.factors.max(axis=0)
    transport = least_coverage(network) * float(cheapest_rates(network) @ volume)
    lowest_price = float(network.instance.storage_cost.min()) * network.goods / network.money
    return transport + lowest_price * need / network.instance.periods


def _asks_nothing(network: Network) -> bool:
    return min(network.instance.reliability, network.instance.coverage) <= SLACK
