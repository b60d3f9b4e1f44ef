"""A cost that no certified plan goes below. docs/bound.md has the proof.

Among the few largest scenarios, every certified plan meets at least one with a margin that is known in advance. For
each of them, tangents in place of the norms give a stand-in whose optimum is at most that plan's cost. The bound is the
least of their Lagrangian values, and so it holds however far the prices and the tangents are from the best.
"""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cjko.bound.params import Ascent, BoundParams
from cjko.bound.stand_in import StandIn, cheapest_rates, lane_costs, stand_in
from cjko.bound.volume import AIM_ABOVE, LONGEST_STEP, Relaxation, Relaxer, first_prices, rescaled_prices
from cjko.formulation.network import BARRED, Network
from cjko.model.instance import Floats
from cjko.model.worst_reliability import TOLERANCE, least_lift

SLACK = 4 * TOLERANCE  # More than the certificate allows on coverage, stock and reliability.
FITTING_SHARE = 0.4  # Of the time, for the tangents.


class Witnesses(NamedTuple):
    """Scenarios of which every certified plan meets at least one, in every used slot, with its margin."""

    demand: Floats  # A×I, the smallest total last
    margins: Floats  # A


@dataclass(order=True)
class _Case:
    """A bound on the plans that meet one of these witnesses."""

    value: float
    witnesses: slice = field(compare=False)
    prices: Floats = field(compare=False)
    ascents: int = field(compare=False, default=0)


class _Tangents(NamedTuple):
    """Linear functions that stay under the norms."""

    shares: Floats  # J×T×I. A unit vector for each slot, whose product with Y is at most ‖Y‖.
    cost: Floats  # J×T×I. The lanes' costs, with such a vector for ‖w‖.


def is_deterministic(network: Network) -> bool:
    """Whether the bound's stand-in is the problem itself, apart from whole units of stock."""
    instance = network.instance
    return instance.periods == 1 and len(instance.demand) == 1 and network.radius == 0 and not _asks_nothing(network)


def deterministic_stand_in(network: Network) -> StandIn:
    return _stand_in(network, _first_tangents(network), network.demand.mean, 0.0, _least_stock(network))


def lower_bound(network: Network, past: Callable[[float], bool], params: BoundParams) -> float:
    """In the network's units of money. `past` says whether a share of the time for this is up."""
    if _asks_nothing(network):
        return 0.0
    relaxer = Relaxer(network, lambda: past(FITTING_SHARE), params)
    need = _least_stock(network)
    tangents, problem, fitted = _fit_tangents(network, relaxer, need)
    demand, margins = witnesses(network, _margin_load(network, tangents, fitted))
    relaxer.stop = lambda: past(1.0)

    def relaxed(some: slice, prices: Floats | None, ascent: Ascent) -> tuple[float, Floats]:
        """The value and its prices for these witnesses at once, by the least of their loads."""
        other = _stand_in(network, tangents, demand[some].min(axis=0), margins[some].min(), need)
        found = relaxer.maximise(other, rescaled_prices(problem, fitted, other) if prices is None else prices, ascent)
        return found.value - _rounding_in_storage(network, other), found.prices

    cases: list[_Case] = []
    for last in reversed(range(len(demand))):
        some = slice(0 if past(1.0) else last, last + 1)
        value, prices = relaxed(some, None, params.warm_ascent._replace(iterations=0))
        heapq.heappush(cases, _Case(value, some, prices))
        if some.start == 0:
            break

    # Only the least value counts, so that is the one to work on.
    for _ in range(params.witness_ascents * min(len(cases), params.most_witnesses)):
        if past(1.0) or cases[0].ascents > params.witness_ascents:
            break
        least = heapq.heappop(cases)
        shortfall = (fitted.value - least.value) / (AIM_ABOVE * max(abs(fitted.value), abs(least.value), 1e-9))
        ascent = params.warm_ascent._replace(step=float(np.clip(shortfall, params.warm_ascent.step, LONGEST_STEP)))
        value, prices = relaxed(least.witnesses, least.prices, ascent)
        heapq.heappush(cases, _Case(value, least.witnesses, prices, least.ascents + 1))
    return max(cases[0].value, _floor(network, need)) * (1 - SLACK)


def _floor(network: Network, need: float) -> float:
    """Every customer on its cheapest lane, and the stock of the last period at the lowest cost of any period."""
    transport = _coverage(network) * float(
        cheapest_rates(network) @ (network.demand.mean * network.factors.max(axis=0))
    )
    storage = (
        float(network.instance.storage_cost.min()) * need * network.goods / network.money / network.instance.periods
    )
    return transport + storage


def witnesses(network: Network, margin_load: float) -> Witnesses:
    """The largest scenarios, with margins that bring their totals level if a margin counts `margin_load` times."""
    scenarios = network.demand.scenarios
    radius = network.demand.radius
    spoilable = len(scenarios) * (1 - network.instance.reliability + SLACK)
    totals = (scenarios * _peak_factors(network)).sum(axis=1)
    largest = np.argsort(-totals, kind="stable")[: math.floor(spoilable) + 1]
    if radius == 0:
        return Witnesses(scenarios[largest], np.zeros(len(largest)))
    distances = -totals / margin_load
    margins = np.maximum(distances[largest] + least_lift(distances, spoilable, radius), 0.0)
    weights = np.minimum(spoilable - np.arange(len(largest)), 1.0)
    spent = float(weights @ margins**2)
    budget = len(scenarios) * radius**2
    return Witnesses(scenarios[largest], margins * math.sqrt(budget / spent) if spent > budget else margins)


def _asks_nothing(network: Network) -> bool:
    return min(network.instance.reliability, network.instance.coverage) <= SLACK


def _rounding_in_storage(network: Network, problem: StandIn) -> float:
    """A slot's price is the difference of two storage costs. Where one dwarfs the other, digits are lost."""
    periods = network.instance.periods
    dearest = np.abs(network.price).sum(axis=1)
    return 8 * periods * (periods - 1) * math.ulp(1.0) * float(dearest @ problem.limit[:, -1])


def _coverage(network: Network) -> float:
    """A little under what the certificate asks of a plan."""
    return max(network.demand.coverage - SLACK, 0.0) * (1 - SLACK)


def _peak_factors(network: Network) -> Floats:
    """I. The forecast for the period that needs the most stock."""
    return np.asarray(network.factors[network.pooled_needs.argmax()])


def _pooled_margin_load(network: Network) -> float:
    return float(np.linalg.norm(_peak_factors(network))) or 1.0


def _least_stock(network: Network) -> float:
    """What the slots hold between them, whichever witness they meet, since Σ‖Y_k‖ ≥ ‖ΣY_k‖."""
    factors = _peak_factors(network)
    demand, margins = witnesses(network, _pooled_margin_load(network))
    return _coverage(network) * float((demand @ factors + np.linalg.norm(factors) * margins).min())


def _stand_in(network: Network, tangents: _Tangents, demand: Floats, margin: float, need: float) -> StandIn:
    load = _coverage(network) * network.factors * (demand + margin * tangents.shares)
    return stand_in(network, tangents.cost, load, need)


def _first_tangents(network: Network) -> _Tangents:
    even = _unit(network.factors[None])
    return _Tangents(even, lane_costs(network, cheapest_rates(network), _coverage(network)))


def _fit_tangents(network: Network, relaxer: Relaxer, need: float) -> tuple[_Tangents, StandIn, Relaxation]:
    """Move the tangents to the shares that the relaxation takes, for the witness that is easiest to meet."""
    params = relaxer.params
    tangents = _first_tangents(network)
    demand, margins = witnesses(network, _pooled_margin_load(network))
    problem = _stand_in(network, tangents, demand[-1], margins[-1], need)
    relaxation = relaxer.maximise(problem, first_prices(problem), params.cold_ascent)
    best = tangents, problem, relaxation
    for done in range(params.tangent_rounds + 1 if network.demand.radius > 0 else 0):
        if relaxer.stop():
            break
        served = np.zeros(network.cost.shape)
        relaxation = relaxer.maximise(problem, relaxation.prices, params.warm_ascent, served=served)
        if relaxation.value > best[2].value:
            best = tangents, problem, relaxation
        if done < params.tangent_rounds:
            tangents = _moved(network, tangents, relaxation, served, params.tangent_memory if done else 0.1)
            demand, margins = witnesses(network, _margin_load(network, tangents, relaxation))
            before = problem
            problem = _stand_in(network, tangents, demand[-1], margins[-1], need)
            relaxation = relaxation._replace(prices=rescaled_prices(before, relaxation, problem))
    return best


def _moved(network: Network, tangents: _Tangents, relaxation: Relaxation, served: Floats, memory: float) -> _Tangents:
    served = served * network.factors
    shares = _unit(memory * tangents.shares + (1 - memory) * _unit(served))
    taken = served * _openness(relaxation)
    rates = (taken * np.where(network.cost < BARRED, network.cost, 0.0)).sum(axis=(0, 1))
    total = taken.sum(axis=(0, 1))
    rates = np.where(total > 0, rates / np.maximum(total, 1e-300), cheapest_rates(network))
    return _Tangents(shares, lane_costs(network, rates * network.factors.mean(axis=0), _coverage(network)))


def _margin_load(network: Network, tangents: _Tangents, relaxation: Relaxation) -> float:
    """Roughly the stock that a margin of 1 takes up in all, with each customer at its likeliest slots."""
    shares = np.broadcast_to(tangents.shares, network.cost.shape)
    weights = shares**2 * (_openness(relaxation) + 1e-9)
    margin_load = (weights * shares).sum(axis=(0, 1)) / np.maximum(weights.sum(axis=(0, 1)), 1e-300)
    return max(float(margin_load @ _peak_factors(network)), 1e-9)


def _openness(relaxation: Relaxation) -> Floats:
    return np.cumsum(relaxation.openings, axis=1)[:, :, None]


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=2, keepdims=True), 1e-100)
