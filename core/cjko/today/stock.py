"""The cheapest certified stock for openings and shares that are given.

Each scenario is either given up, or kept some margin away from a shortage. For a few numbers of scenarios to give up,
a programme picks them and gives the rest one margin. At radius 0 that is exact. At a positive radius it is a start,
from which linear programmes trade the margins against each other, since only the sum of their squares counts.
Last, stock is rounded, and moved between pairs of slots for as long as that pays.

The search has a *shelf* for each product at each site. Any suppliers and their shares are given too.
"""

import itertools
import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from cjko.formulation.highs import solve_linear, solve_mixed
from cjko.formulation.programme import Programme
from cjko.model.certificate import certify
from cjko.model.instance import Floats, Instance, Ints, allowance, product_count, stock_limit, stock_price
from cjko.model.plan import Plan, guarded_slots, is_open, stock_by_product, used_slots
from cjko.model.supply import product_limit
from cjko.model.usage import penalty_is_idle
from cjko.model.worst_reliability import TOLERANCE, least_lift, slot_distances

Slot = tuple[int, int]  # A shelf, and a period.

_RAISES = 8  # How many amounts are tried for each move of stock.
_STARTS = 8  # How many numbers of scenarios to give up are tried.
_MOST_TRADES = 12
_MOST_CHOICES = 800  # Slots times scenarios to give up. With more, those are picked by their excess load.
_MOST_PAUSES = 200  # How long HiGHS may branch, in a measure that does not depend on the machine.
_GAP = 1e-6
_FEW_SLOTS = 8  # With more, stock is not moved between them.
_MOST_PRICED_SLOTS = 40  # With more, no stock is added to spare penalties, since each try takes a certificate.
_DOUBLINGS = 20
_LEAST_PRICE = 1e-6  # As a share of the highest, so that free stock is no larger than it need be.
_FAR = 1e6  # As a multiple of the largest load, it stands for the distance from a limit that is infinite.
_SPARE = 1 + 1e-9  # Keeps rounding errors from using up a margin.
_FINEST_STEP = 1e-4  # As a share of the largest load.


def with_cheapest_stock(instance: Instance, plan: Plan, radius: float) -> Plan:
    """If the capacities allow no certified stock, the stock that it would take stops at them.

    The plan's own stock is one of the candidates, so the result is no dearer if that is certified.
    """
    opened = is_open(plan.opens, instance.periods)
    limit = (product_limit(instance) * opened[:, None]).reshape(-1, instance.periods)
    space = stock_limit(instance)
    if not plan.shares.any():
        return _stocked(instance, plan, np.zeros(limit.shape))
    if (stock := _StockSearch(instance, plan, radius, limit, space).cheapest()) is not None:
        return _stocked(instance, plan, stock)
    unlimited = np.where(opened, np.inf, 0.0)
    shelves = np.repeat(unlimited, product_count(instance), axis=0)
    needed = _StockSearch(instance, replace(plan, supply=None), radius, shelves, unlimited).cheapest()
    assert needed is not None
    return _stocked(instance, plan, _squeezed(instance, np.minimum(needed, limit), space))


def _by_site(instance: Instance, shelves: Floats) -> Floats:
    """J×P×T."""
    return shelves.reshape(len(instance.sites), -1, instance.periods)


def _stocked(instance: Instance, plan: Plan, shelves: Floats) -> Plan:
    stock = _by_site(instance, shelves)
    total = np.minimum(stock.sum(axis=1), stock_limit(instance)) if instance.products else stock[:, 0]
    return replace(plan, stock=total, product_stock=stock if instance.products else None)


def _squeezed(instance: Instance, shelves: Floats, space: Floats) -> Floats:
    """Where a site's products do not fit together, each gives up the same share."""
    stock = _by_site(instance, shelves)
    total = stock.sum(axis=1)
    stock = stock * np.divide(space, total, out=np.ones(total.shape), where=total > space)[:, None]
    stock = np.minimum.accumulate(stock[:, :, ::-1], axis=2)[:, :, ::-1]
    return (np.floor(stock) if instance.integer_stock else stock).reshape(shelves.shape)


class _StockSearch:
    """The search for one plan's stock, within the `limit` of each shelf and the `space` of each site."""

    def __init__(self, instance: Instance, plan: Plan, radius: float, limit: Floats, space: Floats) -> None:
        slots = used_slots(instance, plan)
        guarded = guarded_slots(instance, plan)
        self._instance = instance
        self._plan = plan
        self._radius = radius
        self._limit = limit
        self._space = space
        self._reserve = 0  # The units of each site's space that the programmes leave free.
        self._products = product_count(instance)
        self._slots = (slots.site * self._products + slots.product, slots.period)
        self._loads = instance.demand @ slots.shares.T
        self._norms = np.linalg.norm(slots.shares, axis=1)
        self._price = np.repeat(stock_price(instance), self._products, axis=0)
        # How far each scenario is from overloading a supplier, which no stock changes.
        self._supplied = np.full(len(instance.demand), np.inf)
        if len(guarded.site) > len(slots.site):
            guarded = guarded._replace(stock=guarded.stock * (1 + TOLERANCE / 2 * (radius == 0)))
            self._supplied = slot_distances(guarded, instance.demand)[:, len(slots.site) :].min(axis=1)
        self._allowance = allowance(instance) or float(radius > 0)  # Reliability 1 is out of reach at such a radius.
        self._budget = len(instance.demand) * radius**2
        self._unit = float(self._loads.max()) or radius or 1.0
        self._step = _FINEST_STEP * self._unit
        if instance.integer_stock:
            self._step = math.ceil(self._step)
        # The adversary can afford this many scenarios whole, and a part of one more.
        self._spoilt = math.ceil(self._allowance) - 1 if radius else int(self._allowance)
        self._spoilt = min(self._spoilt, len(instance.demand) - 1)

    def cheapest(self) -> Floats | None:
        """None if no reliable stock was found that fits."""
        if not self.is_reliable(self._limit):
            return None
        candidates = []
        if (found := self._searched()) is not None:
            candidates.append(self._polished(found))
        own = stock_by_product(self._instance, self._plan).reshape(self._limit.shape)
        if self.is_reliable(own) and (own <= self._limit).all() and self._fits(own):
            candidates.append(own)
        return min(candidates, key=lambda stock: (self._objective(stock), stock.sum()), default=None)

    def is_reliable(self, stock: Floats) -> bool:
        distances = self._distances(stock * (1 + TOLERANCE / 2) if self._radius == 0 else stock)
        distances = np.minimum(distances, _FAR * (self._unit + self._radius))
        return least_lift(distances, self._allowance, self._radius) <= TOLERANCE * self._radius / 100

    def _searched(self) -> Floats | None:
        """If the products overfill a site once they are rounded up, it searches again with room left for that."""
        most = self._products - 1 if self._instance.integer_stock else 0
        for reserve in sorted({0, min(1, most), most}):
            self._reserve = reserve
            starts = [start for start in self._starts() if self._fits(start)]
            for stock in sorted(map(self._traded, starts), key=self._cost):
                if self._fits(rounded := self._rounded_up(stock)):
                    return rounded
        return None

    def _fits(self, stock: Floats) -> bool:
        return bool((_by_site(self._instance, stock).sum(axis=1) <= self._space * (1 + TOLERANCE / 2)).all())

    def _distances(self, stock: Floats) -> Floats:
        """Of each scenario from the nearest shortage, and negative if it is short."""
        at_sites = ((stock[self._slots] - self._loads) / self._norms).min(axis=1)
        return np.asarray(np.minimum(at_sites, self._supplied))

    def _cost(self, stock: Floats) -> float:
        return float((self._price * stock).sum()) if self._fits(stock) else math.inf

    def _objective(self, stock: Floats) -> float:
        if not self._fits(stock):
            return math.inf
        return certify(self._instance, _stocked(self._instance, self._plan, stock), self._radius).objective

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
        yield self._ample()

    def _ample(self) -> Floats:
        """It gives up no scenario that the suppliers meet, and is reliable if the limits of the shelves are."""
        met = self._supplied >= 0

        def with_margin(margin: float) -> Floats:
            margins = np.minimum(self._supplied[met], margin)[:, None]
            stock = np.zeros(self._limit.shape)
            stock[self._slots] = (self._loads[met] + margins * self._norms).max(axis=0, initial=0.0)
            return np.minimum(np.maximum.accumulate(stock, axis=1), self._limit)

        margin = self._margin(self._spoilt)
        for _ in range(_DOUBLINGS):
            if self.is_reliable(with_margin(margin)):
                break
            margin *= 2
        return with_margin(margin)

    def _with_one_margin(self, given_up: int) -> Floats | None:
        """A slot's stock comes down from its largest load to the next with each such scenario that is given up.

        Those that the suppliers cannot give the margin are given up first.
        """
        margin = self._margin(given_up)
        needs = (self._loads + margin * self._norms)[self._supplied >= margin / _SPARE]
        given_up -= len(self._loads) - len(needs)
        if given_up < 0:
            return None
        if self._instance.integer_stock and not self._radius:
            needs = np.ceil(needs * (1 - TOLERANCE / 4))
        ranked = np.argsort(-needs, axis=0, kind="stable")[: given_up + 1]
        stairs = np.take_along_axis(needs, ranked, axis=0)
        if 0 < given_up * len(self._norms) <= _MOST_CHOICES:
            dropped = self._best_to_give_up(ranked[:-1], stairs / self._unit)
        else:
            prices = np.repeat(self._instance.storage_cost, self._products, axis=0)[self._slots]
            dropped = np.argsort(-(np.maximum(needs - stairs[-1], 0.0) @ prices), kind="stable")[:given_up]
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
        pauses = itertools.count()
        values = solve_mixed(programme.for_highs(), None, _GAP, math.inf, lambda: next(pauses) > _MOST_PAUSES).values
        return None if values is None else scenarios[values[dropped] > 0.5]

    def _traded(self, stock: Floats) -> Floats:
        for _ in range(_MOST_TRADES if self._radius else 0):
            cheaper = self._trade(stock)
            if cheaper is None or self._cost(cheaper) >= self._cost(stock) * (1 - _GAP):
                break
            stock = cheaper
        return stock

    def _trade(self, start: Floats) -> Floats | None:
        """The nearest scenarios get a margin each, and the rest share one. A square is at least its tangent."""
        distances = self._distances(start) / self._unit
        order = np.argsort(distances, kind="stable")
        near = order[: self._spoilt][distances[order[: self._spoilt]] > 0]
        rest = order[self._spoilt :]
        margins = np.append(distances[near], distances[rest[0]])
        weights = np.append(np.ones(len(near)), self._allowance - self._spoilt)
        loads = np.vstack([self._loads[near], self._loads[rest].max(axis=0)]) / self._unit

        programme, stock = self._programme()
        most = np.append(self._supplied[near], self._supplied[rest].min()) / self._unit
        margin = programme.variables(np.zeros(len(margins)), 0.0, most)
        scenario, slot = np.nonzero(loads >= loads[-1])
        rows = np.arange(len(slot))
        held = (rows, stock[self._slots][slot], -1.0)
        programme.at_most(-loads[scenario, slot], held, (rows, margin[scenario], self._norms[slot]))
        rows = np.arange(len(near))
        programme.at_most(np.zeros(len(near)), (rows, margin[:-1], 1.0), (rows, margin[-1], -1.0))
        squares = weights @ margins**2 + _SPARE * self._budget / self._unit**2
        programme.at_most([-squares / margins[-1]], (0, margin, -2 * weights * margins / margins[-1]))
        return self._solved(programme, stock)

    def _programme(self) -> tuple[Programme, Ints]:
        """With a variable for each shelf and period, in multiples of the largest load, that never falls."""
        programme = Programme()
        price = self._price / (np.abs(self._price).max() or 1.0) + _LEAST_PRICE
        stock = programme.variables(price, 0.0, self._limit / self._unit)
        rows = np.arange(stock[:, 1:].size).reshape(stock[:, 1:].shape)
        programme.at_most(np.zeros(rows.size), (rows, stock[:, :-1], 1.0), (rows, stock[:, 1:], -1.0))
        if self._products > 1:
            site, period = np.nonzero(np.isfinite(self._space))
            room = np.maximum(self._space[site, period] - self._reserve, 0.0) / self._unit
            shelves = stock.reshape(len(self._space), self._products, -1)[site, :, period]
            programme.at_most(room, (np.arange(len(room))[:, None], shelves, 1.0))
        return programme, stock

    def _solved(self, programme: Programme, stock: Ints) -> Floats | None:
        values = solve_linear(programme.for_highs(), math.inf)
        if values is None:
            return None
        levels = np.maximum.accumulate(np.clip(values[stock] * self._unit, 0.0, self._limit), axis=1)
        return levels if self.is_reliable(levels) else None

    def _rounded_up(self, stock: Floats) -> Floats:
        if not self._instance.integer_stock:
            return stock
        nearest = np.ceil(stock * (1 - TOLERANCE))
        return nearest if self.is_reliable(nearest) else np.ceil(stock)

    def _polished(self, stock: Floats) -> Floats:
        plan = _stocked(self._instance, self._plan, stock)
        certificate = certify(self._instance, plan, self._radius)
        has_penalty = not penalty_is_idle(replace(self._instance, generator_seed=None), plan, certificate)
        has_penalty &= bool(self._instance.shortage_penalty.any()) and len(self._norms) <= _MOST_PRICED_SLOTS
        cost = self._objective if has_penalty else self._cost
        slots = list(zip(*self._slots, strict=True))
        for slot in slots:
            stock = min(stock, self._refitted(stock, slot, has_penalty), key=cost)
        if len(slots) > _FEW_SLOTS or not (self._radius or has_penalty):
            return stock
        for _ in range(_MOST_TRADES):
            before = stock
            for raised, refitted in itertools.permutations(slots, 2):
                tries = (self._moved(stock, raised, steps) for steps in self._raises())
                stock = min(stock, *(self._refitted(each, refitted, has_penalty) for each in tries), key=cost)
            if cost(stock) >= cost(before) - _GAP * abs(cost(before)):
                break
        return stock

    def _raises(self) -> list[int]:
        """Numbers of steps, from one to half the largest load."""
        most = max(self._unit / self._step / 2, 1)
        return np.unique(np.geomspace(1, most, _RAISES).round()).astype(int).tolist()

    def _moved(self, stock: Floats, slot: Slot, steps: int) -> Floats:
        """The shelf's other periods follow as far as they must."""
        shelf, period = slot
        level = min(max(stock[slot] + steps * self._step, 0.0), self._limit[slot])
        moved = stock.copy()
        moved[shelf, :period] = np.minimum(stock[shelf, :period], level)
        moved[shelf, period:] = np.maximum(stock[shelf, period:], level)
        moved[slot] = level
        return moved

    def _refitted(self, stock: Floats, slot: Slot, has_penalty: bool) -> Floats:
        """One slot goes as low as is reliable, and then up while that spares more in penalties than it costs."""
        most = math.ceil(stock[slot] / self._step)
        spare = _first(lambda steps: steps >= most or not self.is_reliable(self._moved(stock, slot, -steps - 1)))
        least = self._moved(stock, slot, -spare)
        if not has_penalty:
            return least

        def is_enough(steps: int) -> bool:
            cost, next_cost = (self._objective(self._moved(least, slot, steps + more)) for more in (0, 1))
            return next_cost >= cost * (1 - TOLERANCE)

        return self._moved(least, slot, _first(is_enough))


def _first(holds: Callable[[int], bool]) -> int:
    """The least number from 0 for which it holds, given that it then holds for all larger ones."""
    least = 0
    most = 0
    while not holds(most):
        least = most + 1
        most = 2 * most + 1
    return bisect_left(range(most), True, lo=least, key=holds)
