"""A bound on the plans that meet some scenarios with their margins. Its tangents and its prices improve in turn."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cjko.bound.params import BoundParams
from cjko.bound.stand_in import StandIn, cheapest_rates, for_proof, lane_costs, with_ceiling
from cjko.bound.tangents import Owed, Tangents, follow_shares
from cjko.bound.volume import Relaxation, Relaxer, first_prices, starting_from
from cjko.formulation.network import BARRED, Network
from cjko.model.instance import Floats
from cjko.model.worst_reliability import TOLERANCE

SLACK = 4 * TOLERANCE  # More than the certificate allows on coverage, stock and reliability.
SELDOM_OPEN = 0.02  # A slot that the relaxation opens less often is left out of the estimates.


@dataclass
class Case:
    """The plans that hold what is `owed`, and how far their bound has come.

    Attributes:
        value: None of them costs less.
        rounds: How often the tangents have moved.
    """

    owed: Owed
    tangents: Tangents
    relaxation: Relaxation
    value: float = -math.inf
    rounds: int = 0


class Prover:
    """Works on the cases of one network, one at a time."""

    def __init__(self, network: Network, stop: Callable[[], bool], params: BoundParams) -> None:
        self.network = network
        self.relaxer = Relaxer(network, stop, params)
        self.wanted = least_coverage(network) * network.factors
        self.served = np.zeros(network.cost.shape)  # What each slot took in the latest round.
        self._params = params
        self._cost = lane_costs(network, cheapest_rates(network), least_coverage(network))
        self._load = np.empty(network.cost.shape)

    def first_case(self, owed: Owed) -> Case:
        """A case worked out from nothing. The tangent of the transport cost is fitted to it, and then stays."""
        sites, periods = self.network.limit.shape
        even = self.wanted / np.maximum(np.linalg.norm(self.wanted, axis=1, keepdims=True), 1e-100)
        weights = np.full((sites, periods, len(owed.margins)), 1 / len(owed.margins))
        tangents = Tangents(weights, np.tile(even, (sites, 1, 1)))
        problem = self.stand_in(owed, tangents)
        case = Case(owed, tangents, self.relaxer.maximise(problem, first_prices(problem), self._params.first_ascent))
        for _ in range(2):
            self.improve(case, self._params.first_rounds // 2)
            self._fit_transport(case.relaxation)
        return case

    def case_near(self, other: Case, served: Floats, owed: Owed) -> Case:
        """A case that starts from another's prices, with tangents for the shares that were `served` in that.

        Each customer's price moves by as much as its stock would cost more or less, at the slots that served it.
        """
        self.stand_in(other.owed, other.tangents)
        paid_before = self._paid_for_stock(other.relaxation, served)
        weights = np.full((*served.shape[:2], len(owed.margins)), 1 / len(owed.margins))
        tangents = Tangents(weights, other.tangents.directions)
        if served.size * self._params.most_groups <= self._params.own_directions:
            tangents = tangents._replace(directions=tangents.directions.copy())
        follow_shares(owed, self.wanted, served, self._params.first_weight_step, 1e-9, tangents, self._load)
        problem = self.stand_in(owed, tangents)
        prices = other.relaxation.prices.copy()
        prices[:, : served.shape[2]] += self._paid_for_stock(other.relaxation, served) - paid_before
        return Case(owed, tangents, starting_from(problem, prices, self._params.round_ascent.step))

    def improve(self, case: Case, rounds: int) -> None:
        """Raise its value. Even with no rounds, or no time, it gets one."""
        params = self._params
        problem = self.stand_in(case.owed, case.tangents)
        ascent = params.round_ascent if rounds else params.round_ascent._replace(iterations=0)
        for _ in range(max(rounds, 1)):
            self.served.fill(0.0)
            steps = case.relaxation.values
            steps[2] = max(steps[2], ascent.step / (1 + case.rounds / params.slowing))
            self.relaxer.resume(problem, case.relaxation, ascent, served=self.served)
            case.value = max(case.value, case.relaxation.value - self._rounding_in_storage(problem))
            if not rounds or self.relaxer.stop() or case.value >= BARRED / 2:
                return
            pace = 1 / (1 + case.rounds / params.slowing)
            weight_step = params.weight_step * pace
            direction_step = params.direction_step * pace
            follow_shares(case.owed, self.wanted, self.served, weight_step, direction_step, case.tangents, self._load)
            case.rounds += 1

    def stand_in(self, owed: Owed, tangents: Tangents) -> StandIn:
        """Its loads are this prover's work space, so it holds only until the next is made."""
        follow_shares(owed, self.wanted, self.served, 0.0, 0.0, tangents, self._load)
        largest = float((self.wanted @ (owed.demand.max(axis=0) + owed.margins.max())).max())
        problem = with_ceiling(self.network, self._cost, self._load, self.pooled_need(owed), largest)
        return for_proof(self.network, problem, SLACK)

    def pooled_need(self, owed: Owed) -> float:
        """What the slots of one coverage constraint hold between them, since Σ‖Y_k‖ ≥ ‖ΣY_k‖."""
        needs = owed.demand @ self.wanted.T + np.outer(owed.margins, np.linalg.norm(self.wanted, axis=1))
        return float(needs.max())

    def _paid_for_stock(self, relaxation: Relaxation, served: Floats) -> Floats:
        """groups×I. What the latest loads cost on average, at the slots that `served` each customer."""
        is_open = openness(relaxation)
        sites, periods = np.nonzero(is_open >= min(SELDOM_OPEN, is_open.max()))
        taken = served[sites, periods] * is_open[sites, periods, None]
        cost = self._load[sites, periods] * relaxation.stock_prices[sites, periods, None]
        in_group = self.network.group[periods] == np.arange(self.network.demand.groups)[:, None]
        total = in_group @ taken
        return np.asarray(in_group @ (taken * cost) / np.where(total > 0, total, 1.0))

    def _fit_transport(self, relaxation: Relaxation) -> None:
        network = self.network
        taken = self.served * openness(relaxation)[:, :, None]
        rates = np.zeros(len(network.demand.mean))
        cheapest = cheapest_rates(network)
        for group in range(network.demand.groups):
            own = taken[:, network.group == group]
            lanes = network.cost[:, network.group == group]
            paid = (own * np.where(lanes < BARRED, lanes, 0.0)).sum(axis=(0, 1))
            total = own.sum(axis=(0, 1))
            rates += network.factors[group] * np.where(total > 0, paid / np.maximum(total, 1e-300), cheapest)
        self._cost = lane_costs(network, rates, least_coverage(network))

    def _rounding_in_storage(self, problem: StandIn) -> float:
        """A slot's price is the difference of two storage costs. Where one dwarfs the other, digits are lost."""
        periods = self.network.instance.periods
        dearest = np.abs(problem.price).sum(axis=1)
        return 8 * periods * (periods - 1) * math.ulp(1.0) * float(dearest @ problem.limit[:, -1])


def least_coverage(network: Network) -> float:
    """A little under what the certificate asks of a plan."""
    return max(network.demand.coverage - SLACK, 0.0) * (1 - SLACK)


def openness(relaxation: Relaxation) -> Floats:
    """J×T. How often each slot was open, on average."""
    return np.cumsum(relaxation.openings, axis=1)
