"""The cheapest certified stock for openings and shares that are given.

Each scenario is either given up, or kept some margin away from a shortage. For a few numbers of scenarios to give up,
a programme picks them and gives the rest one margin. At radius 0 that is exact. At a positive radius it is a start,
from which linear programmes trade the margins against each other, since only the sum of their squares counts.
"""

import itertools
import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cjko.formulation.highs import solve_linear, solve_mixed
from cjko.formulation.programme import Programme
from cjko.model.certificate import certify
from cjko.model.instance import Floats, Instance, Ints, allowance, stock_limit, stock_price
from cjko.model.plan import Plan, is_open, used_slots
from cjko.model.worst_reliability import TOLERANCE, least_lift

_STARTS = 8  # How many numbers of scenarios to give up are tried.
_MOST_TRADES = 12
_MOST_CHOICES = 3000  # Slots times scenarios to give up. With more, those are picked by their excess load.
_MOST_PAUSES = 200  # How long HiGHS may branch, in a measure that does not depend on the machine.
_GAP = 1e-6
_FEW_UNITS = 10_000  # With larger loads, rounding up costs next to nothing.
_LEAST_PRICE = 1e-6  # As a share of the highest, so that free stock is no larger than it need be.
_SPARE = 1 + 1e-9  # Keeps rounding errors from using up a margin.
_FINEST_STEP = 1e-4  # As a share of the largest load.


def with_cheapest_stock(instance: Instance, plan: Plan, radius: float) -> Plan:
    """If the capacities allow no certified stock, the stock that it would take stops at them.

    The plan's own stock is one of the candidates, so the result is no dearer if that is certified.
    """
    limit = stock_limit(instance) * is_open(plan.opens, instance.periods)
    if not plan.shares.any():
        return replace(plan, stock=np.zeros(limit.shape))
    search = _StockSearch(instance, plan, radius, limit)
    if search.is_reliable(limit):
        return replace(plan, stock=search.cheapest())
    unlimited = np.where(is_open(plan.opens, instance.periods), np.inf, 0.0)
    needed = _StockSearch(instance, plan, radius, unlimited).cheapest()
    return replace(plan, stock=np.minimum(needed, limit))


class _StockSearch:
    """The search for one plan's stock. `limit` must allow a reliable one."""

    def __init__(self, instance: Instance, plan: Plan, radius: float, limit: Floats) -> None:
        slots = used_slots(instance, plan)
        self._instance = instance
        self._plan = plan
        self._radius = radius
        self._limit = limit
        self._slots = (slots.site, slots.period)
        self._loads = instance.demand @ slots.shares.T
        self._norms = np.linalg.norm(slots.shares, axis=1)
        self._price = stock_price(instance)
        self._allowance = allowance(instance) or float(radius > 0)  # Reliability 1 is out of reach at such a radius.
        self._budget = len(instance.demand) * radius**2
        self._unit = float(self._loads.max()) or radius or 1.0
        # The adversary can afford this many scenarios whole, and a part of one more.
        self._spoilt = math.ceil(self._allowance) - 1 if radius else int(self._allowance)
        self._spoilt = min(self._spoilt, len(instance.demand) - 1)

    def cheapest(self) -> Floats:
        best = min(map(self._traded, self._starts()), key=self._cost)
        candidates = [self._rounded_up(best)]
        if self._instance.integer_stock and self._radius and self._unit < _FEW_UNITS:
            candidates.append(self._traded(candidates[0], whole=True))
        if self.is_reliable(self._plan.stock) and (self._plan.stock <= self._limit).all():
            candidates.append(self._plan.stock)
        return min(map(self._against_penalties, candidates), key=self._objective)

    def is_reliable(self, stock: Floats) -> bool:
        distances = self._distances(stock * (1 + TOLERANCE / 2) if self._radius == 0 else stock)
        return least_lift(distances, self._allowance, self._radius) <= TOLERANCE * self._radius / 100

    def _distances(self, stock: Floats) -> Floats:
        """Of each scenario from the nearest shortage, and negative if it is short."""
        return np.asarray(((stock[self._slots] - self._loads) / self._norms).min(axis=1))

    def _cost(self, stock: Floats) -> float:
        return float((self._price * stock).sum())

    def _objective(self, stock: Floats) -> tuple[float, float]:
        """Of two that cost the same, the smaller comes first."""
        return certify(self._instance, replace(self._plan, stock=stock), self._radius).objective, float(stock.sum())

    def _margin(self, given_up: int) -> float:
        """What each of the other scenarios needs, if they all get the same."""
        if self._radius == 0:
            return 0.0
        return _SPARE * math.sqrt(self._budget / (self._allowance - given_up))

    def _starts(self) -> Iterator[Floats]:
        numbers = np.linspace(0, self._spoilt, _STARTS).round() if self._radius else [self._spoilt]
        for given_up in np.unique(numbers).astype(int).tolist():
            if (stock := self._with_one_margin(given_up)) is not None:
                yield stock
        ample = np.zeros(self._limit.shape)
        ample[self._slots] = self._loads.max(axis=0) + self._margin(self._spoilt) * self._norms
        yield np.minimum(np.maximum.accumulate(ample, axis=1), self._limit)

    def _with_one_margin(self, given_up: int) -> Floats | None:
        """A slot's stock comes down from its largest load to the next with each such scenario that is given up."""
        needs = self._loads + self._margin(given_up) * self._norms
        if self._instance.integer_stock and not self._radius:
            needs = np.ceil(needs * (1 - TOLERANCE / 4))
        ranked = np.argsort(-needs, axis=0, kind="stable")[: given_up + 1]
        stairs = np.take_along_axis(needs, ranked, axis=0)
        if 0 < given_up * len(self._norms) <= _MOST_CHOICES:
            dropped = self._best_to_give_up(ranked[:-1], stairs / self._unit)
        else:
            excess = np.maximum(needs - stairs[-1], 0.0) @ self._instance.storage_cost[self._slots]
            dropped = np.argsort(-excess, kind="stable")[:given_up]
        if dropped is None:
            return None
        programme, stock = self._programme()
        kept = np.delete(needs, dropped, axis=0).max(axis=0)
        programme.at_most(-kept / self._unit, (np.arange(len(kept)), stock[self._slots], -1.0))
        return self._solved(programme, stock)

    def _best_to_give_up(self, ranked: Ints, stairs: Floats) -> Ints | None:
        programme, stock = self._programme()
        scenarios, place = np.unique(ranked, return_inverse=True)
        dropped = programme.variables(np.zeros(len(scenarios)), 0.0, 1.0, integer=True)
        stepped = programme.variables(np.zeros(ranked.shape), 0.0, 1.0)
        rows = np.arange(ranked.size).reshape(ranked.shape)
        programme.at_most([len(ranked)], (0, dropped, 1.0))
        programme.at_most(np.zeros(rows.size), (rows, stepped, 1.0), (rows, dropped[place.reshape(rows.shape)], -1.0))
        programme.at_most(np.zeros(rows[:-1].size), (rows[:-1], stepped[1:], 1.0), (rows[:-1], stepped[:-1], -1.0))
        programme.at_most(-stairs[0], (rows[0], stock[self._slots], -1.0), (rows[0], stepped, np.diff(stairs, axis=0)))
        values = _branched(programme)
        return None if values is None else scenarios[values[dropped] > 0.5]

    def _traded(self, stock: Floats, whole: bool = False) -> Floats:
        for _ in range(_MOST_TRADES if self._radius else 0):
            cheaper = self._trade(stock, whole)
            if cheaper is None or self._cost(cheaper) >= self._cost(stock) * (1 - _GAP):
                break
            stock = cheaper
        return stock

    def _trade(self, start: Floats, whole: bool) -> Floats | None:
        """The nearest scenarios get a margin each, and the rest share one. A square is at least its tangent."""
        distances = self._distances(start) / self._unit
        order = np.argsort(distances, kind="stable")
        near = order[: self._spoilt][distances[order[: self._spoilt]] > 0]
        rest = order[self._spoilt :]
        margins = np.append(distances[near], distances[rest[0]])
        weights = np.append(np.ones(len(near)), self._allowance - self._spoilt)
        loads = np.vstack([self._loads[near], self._loads[rest].max(axis=0)]) / self._unit

        programme, stock = self._programme(whole)
        margin = programme.variables(np.zeros(len(margins)))
        scenario, slot = np.nonzero(loads >= loads[-1])
        rows = np.arange(len(slot))
        held = (rows, stock[self._slots][slot], -1.0)
        programme.at_most(-loads[scenario, slot], held, (rows, margin[scenario], self._norms[slot]))
        rows = np.arange(len(near))
        programme.at_most(np.zeros(len(near)), (rows, margin[:-1], 1.0), (rows, margin[-1], -1.0))
        squares = weights @ margins**2 + _SPARE * self._budget / self._unit**2
        programme.at_most([-squares / margins[-1]], (0, margin, -2 * weights * margins / margins[-1]))
        return self._solved(programme, stock, whole)

    def _programme(self, whole: bool = False) -> tuple[Programme, Ints]:
        """With a variable for each site and period, in multiples of the largest load, that never falls."""
        programme = Programme()
        price = self._price / (np.abs(self._price).max() or 1.0) + _LEAST_PRICE
        stock = programme.variables(price, 0.0, self._limit / self._unit)
        rows = np.arange(stock[:, 1:].size).reshape(stock[:, 1:].shape)
        programme.at_most(np.zeros(rows.size), (rows, stock[:, :-1], 1.0), (rows, stock[:, 1:], -1.0))
        if whole:
            rows = np.arange(stock.size).reshape(stock.shape)
            units = programme.variables(np.zeros(stock.shape), integer=True)
            programme.equal(np.zeros(rows.size), (rows, stock, self._unit), (rows, units, -1.0))
        return programme, stock

    def _solved(self, programme: Programme, stock: Ints, whole: bool = False) -> Floats | None:
        values = _branched(programme) if whole else solve_linear(programme.for_highs(), math.inf)
        if values is None:
            return None
        levels = values[stock] * self._unit
        if whole:
            levels = levels.round()
        levels = np.maximum.accumulate(np.clip(levels, 0.0, self._limit), axis=1)
        return levels if self.is_reliable(levels) else None

    def _rounded_up(self, stock: Floats) -> Floats:
        if not self._instance.integer_stock:
            return stock
        nearest = np.ceil(stock * (1 - TOLERANCE))
        return nearest if self.is_reliable(nearest) else np.ceil(stock)

    def _against_penalties(self, stock: Floats) -> Floats:
        """More stock pays where it spares one customer the shortage penalty. The cost is convex in it."""
        if not self._instance.shortage_penalty.any():
            return stock
        finest = _FINEST_STEP * self._unit
        if self._instance.integer_stock:
            finest = math.ceil(finest)
        for site, period in zip(*self._slots, strict=True):
            stock = self._raised(stock, site, period, finest)
        return stock

    def _raised(self, stock: Floats, site: int, period: int, finest: float) -> Floats:
        """By as many steps as pay. Their number is doubled until one does not, and then found by bisection."""

        def after(steps: int) -> Floats:
            raised = stock.copy()
            raised[site, period] = min(stock[site, period] + steps * finest, self._limit[site, period])
            return np.maximum.accumulate(raised, axis=1)

        def is_enough(steps: int) -> bool:
            return self._objective(after(steps + 1))[0] >= self._objective(after(steps))[0] * (1 - TOLERANCE)

        most = 0
        while not is_enough(most):
            most = 2 * most + 1
        return after(bisect_left(range(most), True, key=is_enough))


def _branched(programme: Programme) -> Floats | None:
    pauses = itertools.count()
    return solve_mixed(programme.for_highs(), None, _GAP, math.inf, lambda: next(pauses) > _MOST_PAUSES).values
