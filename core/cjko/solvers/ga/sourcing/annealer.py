"""Annealing runs on one network: from a split candidate or an earlier record, to a candidate with single sources."""

import math
from collections.abc import Callable

import numpy as np

from cjko.bound.stand_in import lane_costs
from cjko.formulation.decoding.decoder import Candidate
from cjko.formulation.decoding.primal_dual import State
from cjko.formulation.network import BARRED, INFEASIBLE, Network
from cjko.model.instance import Ints
from cjko.model.openings import MUST_CLOSE
from cjko.solvers.ga.sourcing.annealing import MOVES_PER_CUSTOMER, Record, Run, anneal, fill
from cjko.solvers.ga.sourcing.assignment import COST, FITS, NOBODY, OPENED, Assignment, Sourcing
from cjko.solvers.ga.tuning import Cooling, SourcingParams

MOVES_AT_ONCE = 200_000  # The clock is looked at after this many.


class Annealer:
    """Holds one network in the form that the annealing needs."""

    def __init__(self, network: Network, params: SourcingParams, split: Candidate, rng: np.random.Generator) -> None:
        """The split candidate gives the scale of the costs, and the direction of the worst-case transport cost."""
        self._params = params
        self._network = network
        self._rng = rng
        demand = network.demand
        limits = network.allowed.limits
        sites, periods, customers = network.cost.shape
        cost = lane_costs(network, (split.slots.cost * split.state.shares).sum(axis=0), demand.coverage)
        cost[network.allowed.fixings == MUST_CLOSE] = BARRED
        required = limits.required[limits.site_of][:, None]
        opening_cost = np.where(
            required, network.opening_cost[:, :1], np.minimum.accumulate(network.opening_cost, axis=1)
        )
        far = np.zeros((0, 0))
        if demand.far.size:
            far = demand.far[:, None] * demand.wanted[network.group] * (cost < BARRED)
            cost += split.state.tolls[network.group, None] * far
            far = np.ascontiguousarray(far.reshape(-1, customers).T)
        self._problem = Sourcing(
            cost=np.ascontiguousarray(cost.reshape(-1, customers).T),
            opening_cost=opening_cost.ravel(),
            limit=network.limit.ravel(),
            price=network.price.ravel(),
            group=np.tile(network.group, sites),
            wanted=demand.wanted,
            history=demand.by_customer,
            periods=periods,
            unit=network.all_slots.unit,
            limits=limits,
            far=far,
            far_allowed=demand.far_allowed * FITS,
            tolls=split.state.tolls.copy(),
        )
        self._ranked = self._rank_slots()
        loads = demand.wanted * demand.size
        self._typical_cost = max(abs(split.cost), 1e-9) / loads.size
        self._typical_price = max(abs(split.cost), 1e-9) / max(loads.sum(), 1e-9)
        self._customer_cost = loads * np.abs(network.price).sum(axis=1).max()

    def rounded(self, split: Candidate) -> Record:
        """Each customer at the slot that has most of it. That is only a start, and usually overloads some."""
        slots = split.slots
        demand = self._network.demand
        numbers = slots.site * self._problem.periods + slots.period
        liking = np.where(slots.cost < BARRED, split.state.shares, -1.0)
        slot_of = np.empty(demand.wanted.shape, np.int64)
        for group in range(demand.groups):
            slot_of[group] = numbers[slots.group == group][liking[slots.group == group].argmax(axis=0)]
        return Record(slot_of, np.array(split.genes) > 0, split.state.margin_shares, np.array([INFEASIBLE]))

    def anneal(self, start: Record, cooling: Cooling, steps: float, stop: Callable[[], bool]) -> Record:
        """The best assignment on the way. If none fits, the last one, at the cost INFEASIBLE.

        Once it is time to stop, it goes on only while none has fitted, and with steeply rising prices on overloads.
        """
        problem = self._problem
        demand = self._network.demand
        record = Record(start.slot_of.copy(), start.is_open.copy(), start.margin_shares.copy(), np.array([INFEASIBLE]))
        state = self._blank(start)
        choices = np.zeros((*demand.wanted.shape, self._params.near_slots), np.int64)
        least_price = self._params.least_overload * self._typical_price
        run = Run(
            start.margin_shares.copy(),
            self._ranked,
            choices,
            self._customer_cost,
            least_price,
            cooling.moves_sites,
            record,
        )
        fill(problem, demand, state, run, start.slot_of)

        temperatures = self._typical_cost * np.geomspace(cooling.hottest, cooling.coldest, math.ceil(steps))
        at_once = MOVES_AT_ONCE // (MOVES_PER_CUSTOMER * demand.wanted.size) + 1
        for first in range(0, len(temperatures), at_once):
            if stop():
                break
            anneal(problem, demand, state, run, temperatures[first : first + at_once], self._seed())
        for _ in range(self._params.repair_rounds):
            if record.cost[0] >= INFEASIBLE:
                state.overload_price[:] *= self._params.repair_rise
                run = run._replace(least_price=run.least_price * self._params.repair_rise)
                anneal(problem, demand, state, run, temperatures[-1:].repeat(self._params.repair_steps), self._seed())
        if record.cost[0] < INFEASIBLE:
            return record
        return Record(state.slot_of, state.is_open, run.margin_shares, record.cost)

    def candidate(self, record: Record) -> Candidate:
        """With every lane barred but those of the assignment, so that the finish sets only the stock and margins."""
        network = self._network
        demand = self._network.demand
        periods = self._problem.periods
        first_used = np.full(len(record.is_open), periods - 1)
        np.minimum.at(first_used, record.slot_of // periods, record.slot_of % periods)
        genes = [0] * len(record.is_open)
        for site in np.flatnonzero(record.is_open):
            required = network.allowed.limits.required[network.allowed.limits.site_of[site]]
            genes[site] = 1 if required else int(network.opening_cost[site, : first_used[site] + 1].argmin()) + 1
        slots = network.slots(tuple(genes))
        assigned = record.slot_of[slots.group] == (slots.site * periods + slots.period)[:, None]
        shares = np.where(assigned, demand.wanted[slots.group], 0.0)
        count = len(slots.site)
        multipliers = np.zeros((count, len(demand.scenarios)))
        prices = np.zeros(demand.wanted.shape)
        state = State(shares, np.zeros(count), multipliers, prices, record.margin_shares, np.zeros(demand.groups))
        cost = float(record.cost[0])
        floor = cost * (1 - self._params.assignment_error) if len(demand.scenarios) > 1 or periods > 1 else cost
        return Candidate(tuple(genes), slots._replace(cost=np.where(assigned, slots.cost, BARRED)), state, floor, floor)

    def _seed(self) -> int:
        return int(self._rng.integers(2**63))

    def _rank_slots(self) -> Ints:
        problem = self._problem
        demand = self._network.demand
        ranked = []
        for group in range(demand.groups):
            slots = np.flatnonzero(problem.group == group)
            stock_cost = np.outer(demand.wanted[group] * demand.size, np.maximum(problem.price[slots], 0.0))
            ranked.append(slots[np.argsort(problem.cost[:, slots] + stock_cost, axis=1, kind="stable")])
        return np.array(ranked)

    def _blank(self, start: Record) -> Assignment:
        customers, slots = self._problem.cost.shape
        sites = len(start.is_open)
        scenarios = len(start.margin_shares)
        totals = np.zeros(3)
        totals[COST] = self._network.closing_cost
        totals[OPENED] = start.is_open.sum()
        return Assignment(
            slot_of=np.full(start.slot_of.shape, NOBODY),
            place=np.zeros(start.slot_of.shape, np.int64),
            members=np.zeros((slots, customers), np.int64),
            served=np.zeros(slots, np.int64),
            loads=np.zeros((slots, scenarios)),
            squares=np.zeros(slots),
            need=np.zeros(slots),
            margins=np.zeros(scenarios),
            offsets=np.zeros(scenarios),
            is_open=start.is_open.copy(),
            site_cost=np.zeros(sites),
            overload_price=np.full(sites, self._params.first_overload * self._typical_price),
            undo=np.zeros((start.slot_of.size, 2), np.int64),
            far=np.zeros(len(start.slot_of)),
            totals=totals,
        )
