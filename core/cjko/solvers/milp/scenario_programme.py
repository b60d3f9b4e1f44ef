"""The mixed-integer programme that the exact baselines share.

    minimise    opening + storage + w·mean + θ·v
    subject to  Y_k·d_n + θ·u_k ≤ S_k + M_kn·z_n   for every slot k and scenario n, with Σ z ≤ the give-ups allowed

u_k and v stand for ‖Y_k‖ and ‖w‖, and are held up by tangents. With θ = 0 they are absent.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cjko.errors import listing
from cjko.formulation.adjusting.allocation import Allocation, without_stray_shares
from cjko.formulation.adjusting.cover import Cover
from cjko.formulation.adjusting.rounding import stocked_plans
from cjko.formulation.clock import Clock
from cjko.formulation.conflicts import conflict
from cjko.formulation.decoding.primal_dual import spread_evenly
from cjko.formulation.highs import Start, solve_mixed
from cjko.formulation.network import BARRED, Network, Slots
from cjko.formulation.params import AdjustingParams
from cjko.formulation.plan_variables import whole_plan
from cjko.formulation.programme import Programme
from cjko.model.certificate import certify
from cjko.model.instance import Flags, Floats, Instance, Ints
from cjko.model.openings import Genes
from cjko.model.plan import Plan, stock_by_product
from cjko.model.rules import asked_for, first_shortage, unmet_demand
from cjko.model.rules.rule import Needs
from cjko.solvers.contract import Attempt, Task

GAP = 1e-6
START_GAP = 0.01
ROOMS = (1.03, 1.1, 1.2, 1.35, 1.6, 2.0)  # Multiples of the least capacity that could do.
MOST_COEFFICIENTS = 20_000_000
WHOLE_UNITS_UP_TO = 1e4  # Where a typical customer takes more units than this, stock is rounded afterwards.
COEFFICIENTS_A_SECOND = 500_000  # A programme is not built if it would take most of the time limit.
FALLBACK_SECONDS_PER_LANE = 6e-6  # To judge the plan that uses every lane, should HiGHS find no other.
SEARCH_UNTIL = 0.93  # The share of the time limit that HiGHS gets. The rest is for exact shares.


class Point(NamedTuple):
    """A solution of the programme, over all slots."""

    genes: Genes
    shares: Floats
    stock: Floats
    kept: Flags  # The scenarios that it does not give up.


class ScenarioProgramme:
    """The programme of one baseline's solve, with the best plan and the bound that it has given so far."""

    def __init__(
        self,
        instance: Instance,
        scenarios: Floats,
        give_ups: int,
        radius: float,
        clock: Clock,
        note: Callable[[float], None] = lambda cost: None,
    ) -> None:
        """`scenarios` must be met, all but `give_ups` of them, with a margin of `radius`. `note` hears each cost."""
        self.network = Network(replace(instance, shortage_penalty=np.zeros(len(instance.customers))), radius)
        self.slots = self.network.slots(self.network.usable_genes)
        self.clock = clock
        self.scenarios = scenarios / self.network.goods
        self.give_ups = min(give_ups, len(scenarios) - 1)
        self.margin = self.network.demand.radius
        self.plan: Plan | None = None
        self.objective = math.inf
        self.bound = 0.0
        self._note = note
        self.infeasible = False
        self._incumbent: Start | None = None
        self._programme: Programme | None = None
        if self.slots.cost.size * len(scenarios) <= min(MOST_COEFFICIENTS, COEFFICIENTS_A_SECOND * clock.left()):
            self._programme = self._build()

    def start(self) -> None:
        """Give HiGHS a first plan, which it is slow to find: the openings that suit mean demand, with room to spare."""
        instance = self.network.instance
        mean = self.network.demand.mean
        scale = self.network.goods * self._pooled_needs().max() / ((self.network.demand.wanted @ mean).max() or 1.0)
        for room in ROOMS if len(self.scenarios) > 1 else ():
            easy = ScenarioProgramme(instance, room * scale * mean[None], 0, 0.0, self.clock)
            before = self.objective
            point = easy.solve(0.08 * self.clock.left(), START_GAP)
            shares = None if point is None else self.polish(point._replace(kept=self._smallest()))
            if shares is not None:
                self.add_tangents(shares)
            if point is None or self.clock.past(0.35) or self.objective == before < math.inf:
                break

    def solve(self, seconds: float, gap: float = GAP) -> Point | None:
        """Run HiGHS from the best plan so far, and raise the bound."""
        clock = self.clock
        money = self.network.money
        if self._programme is None or clock.past(SEARCH_UNTIL):
            return None
        model = self._programme.for_highs()
        fallback = FALLBACK_SECONDS_PER_LANE * self.slots.cost.size if self.plan is None else 0.0
        deadline = max(SEARCH_UNTIL * clock.limit - fallback, clock.limit / 2)
        seconds = max(min(seconds, deadline - clock.elapsed()), 0.0)
        found = solve_mixed(model, self._incumbent, gap, seconds, clock.stop, self._note_objective)
        self.infeasible, self.bound, values = found.infeasible, max(self.bound, found.bound * money), found.values
        if values is None:
            return None
        genes = np.zeros(len(self.network.instance.sites), np.int64)
        choices = self._choices
        opened = values[choices.opens] > 0.5
        genes[choices.site[opened]] = choices.period[opened] + 1
        if self._supply and self._supply.opens is not None:
            genes = np.append(genes, (values[self._supply.opens] > 0.5) @ (1 + np.arange(self._supply.opens.shape[1])))
        shares = np.where(self._share >= 0, np.maximum(values[self._share], 0.0), 0.0)
        return Point(tuple(genes.tolist()), shares, values[self._stock] * self._unit, values[self._given_up] < 0.5)

    def polish(self, point: Point) -> Floats | None:
        """Keep the point's openings and scenarios, and solve for shares that meet the constraints exactly."""
        network = self.network
        slots = self.network.slots(point.genes)
        is_open = np.array(
            [0 < point.genes[j] <= t + 1 for j, t in zip(self.slots.site, self.slots.period, strict=True)]
        )
        if network.instance.single_source:
            wanted = network.demand.wanted[slots.group]
            slots = slots._replace(cost=np.where(point.shares[is_open] >= wanted / 2, slots.cost, BARRED))
        for kept in (point.kept, self._smallest()):
            allocation = Allocation(network, slots, self._cover(kept), point.shares[is_open], AdjustingParams())
            solutions = []
            for upper in (slots.limit, np.minimum(point.stock[is_open] * (1 + 1e-12), slots.limit)):
                allocation.upper = upper
                solution = allocation.solve(self.clock)
                if solution is not None:
                    solutions.append(solution)
            if solutions:
                for solution in solutions:
                    self._offer(slots, kept, solution.shares, solution.stock)
                shares = np.zeros(point.shares.shape)
                shares[is_open] = solutions[0].shares
                return shares
        self._offer(
            slots, point.kept, without_stray_shares(network, slots, point.shares[is_open]), point.stock[is_open]
        )
        return None

    def add_tangents(self, shares: Floats) -> None:
        """Make the programme exact for ‖Y_k‖ and ‖w‖ at these shares."""
        if self._programme is None or self.margin == 0:
            return
        used = np.flatnonzero(shares.max(axis=1) > 1e-6)
        directions = shares[used] / np.linalg.norm(shares[used], axis=1, keepdims=True)
        row, customer = np.nonzero((directions > 1e-6) & (self._share[used] >= 0))
        slopes = (row, self._share[used[row], customer], directions[row, customer])
        self._programme.at_most(np.zeros(len(used)), slopes, (np.arange(len(used)), self._norms[used], -1.0))
        rates = (self.slots.cost * shares).sum(axis=0)
        lanes = self._share >= 0
        if rates.any():
            along = self.slots.cost * rates / np.linalg.norm(rates)
            self._programme.at_most([0.0], (0, self._share[lanes], along[lanes]), (0, self._rate_norm, -1.0))

    def attempt(self, goal: str) -> Attempt:
        """The best plan. If HiGHS found none in time, every site opens and shares alike."""
        network = self.network
        instance = self.network.instance
        if self.plan is None and not self.infeasible:
            slots = network.slots(network.fullest_genes)
            even = np.empty(slots.cost.shape)
            spread_evenly(slots, network.demand, even)
            self._offer(slots, self._smallest(), even, np.zeros(len(even)))
        if self.plan is not None:
            return Attempt(self.plan, min(self.bound, self.objective))

        def alone() -> Floats:
            return np.asarray(np.sort(self.scenarios, axis=0)[-1 - self.give_ups] + self.margin) * network.goods

        def of_columns(columns: Flags | bool) -> Floats:
            return self._pooled_needs(columns) * network.goods

        needs = Needs(of_columns(True), alone, f"the aim to {goal} needs", of_columns)
        if reason := first_shortage(instance, needs):
            return Attempt(None, reason=reason)
        if self.infeasible and asked_for(instance):
            return Attempt(None, reason=f"With {listing(asked_for(instance))}, no plan can {goal}.")
        if self.infeasible:
            return Attempt(None, reason=f"The usable lanes lead to too little capacity to {goal}.")
        return Attempt(None, bound=self.bound, reason=f"HiGHS found no plan to {goal} within the time limit.")

    def _note_objective(self, objective: float) -> None:
        """With a margin, the tangents fall short of the norms, and HiGHS's objective is that of no plan."""
        if self.margin == 0:
            self._note(objective * self.network.money)

    def _offer(self, slots: Slots, kept: Flags, shares: Floats, stock: Floats) -> None:
        network = self.network
        cover = self._cover(kept)
        need = cover.needs(shares).max(axis=1) * network.goods
        for plan in stocked_plans(network, slots, cover, shares, stock):
            if unmet_demand(network.instance, plan):
                continue
            objective = certify(network.instance, plan, network.radius).objective
            holds = (need <= self._stock_of(plan, slots) * (1 + 1e-9)).all()
            if holds and objective < self.objective:
                self.plan = plan
                self.objective = objective
                self._note(objective)
                self._remember(plan, kept)

    def _remember(self, plan: Plan, kept: Flags) -> None:
        """The plan's whole-number variables. HiGHS works out the others."""
        if self._programme is not None:
            choices = self._choices
            known = [(choices.opens, plan.opens[choices.site] == choices.period + 1), (self._given_up, ~kept)]
            known.append((self._stock, self._stock_of(plan, self.slots) / self.network.goods / self._unit))
            columns, values = (np.concatenate(parts) for parts in zip(*known, strict=True))
            self._incumbent = columns, values

    def _stock_of(self, plan: Plan, slots: Slots) -> Floats:
        return stock_by_product(self.network.instance, plan)[slots.site, slots.product, slots.period]

    def _cover(self, kept: Flags) -> Cover:
        return Cover(self.scenarios[kept], np.full(kept.sum(), self.margin))

    def _smallest(self) -> Flags:
        """The scenarios to keep if one site served everyone."""
        ranks = np.argsort(np.argsort(self.scenarios.sum(axis=1), kind="stable"))
        return ranks < len(ranks) - self.give_ups

    def _pooled_needs(self, columns: Flags | bool = True) -> Floats:
        """For each coverage constraint, the stock with which one site could serve all these columns."""
        wanted = self.network.demand.wanted * columns
        largest = np.sort(self.scenarios @ wanted.T, axis=0)[-1 - self.give_ups]
        return np.asarray(largest + self.margin * np.linalg.norm(wanted, axis=1))

    def _build(self) -> Programme:
        network = self.network
        slots = self.slots
        demand = self.network.demand
        programme = Programme()
        count, customers = slots.cost.shape
        every = np.arange(count)
        whole = network.instance.integer_stock and network.goods <= WHOLE_UNITS_UP_TO
        unit = 1 / network.goods if whole else 1.0
        # No slot needs more than it would to serve everyone, and a tight limit makes a tight relaxation.
        most = demand.wanted.max(axis=0)
        everyone = (self.scenarios @ most).max() + self.margin * np.linalg.norm(most)
        limit = np.minimum(slots.limit, np.ceil(everyone / unit) * unit)
        plan, self._given_up = whole_plan(programme, network, slots, limit, whole, len(self.scenarios))
        assert plan.choices is not None
        programme.upper[self._given_up] = self.give_ups > 0
        self._choices = plan.choices
        self._supply = plan.supply
        self._stock = plan.stock
        self._share = plan.share
        self._unit = unit
        slot, customer, lanes = plan.lanes()
        rows = np.arange(len(lanes))
        programme.at_most([self.give_ups], (0, self._given_up, 1.0))
        programme.at_most(-self._pooled_needs(), (slots.group, plan.stock, -unit))
        if self.margin > 0:
            self._norms, self._rate_norm = programme.variables(np.zeros(count)), programme.variables([self.margin])
            programme.at_most(np.zeros(count), (slot, lanes, 1 / math.sqrt(customers)), (every, self._norms, -1.0))
            programme.at_most(np.zeros(len(lanes)), (rows, lanes, 1.0), (rows, self._norms[slot], -1.0))
            flat = slots.cost[slot, customer] / math.sqrt(customers)
            programme.at_most([0.0], (0, lanes, flat), (0, self._rate_norm, -1.0))
        self._add_scenarios(programme, limit)
        return programme

    def _add_scenarios(self, programme: Programme, limit: Floats) -> None:
        sizes = np.unique(np.quantile(limit, [0.2, 0.4, 0.6, 0.8, 1.0], method="higher"))
        excess = np.array([self._largest_excess(size) for size in sizes])[np.searchsorted(sizes, limit)]
        slot, scenario = np.nonzero(excess >= 0)
        rows = np.arange(len(slot))
        row, customer = np.nonzero(self._share[slot] >= 0)
        programme.at_most(
            np.zeros(len(rows)),
            (row, self._share[slot[row], customer], self.scenarios[scenario[row], customer]),
            (rows, self._stock[slot], -self._unit),
            (rows, self._given_up[scenario], -excess[slot, scenario]),
            *([(rows, self._norms[slot], self.margin)] if self.margin > 0 else []),
        )

    def _largest_excess(self, limit: float) -> Floats:
        """The big-M values: by how much each scenario can overload a slot with this limit.

        While scenario m is met, n exceeds the stock by at most max Y·(d_n − d_m) over Y·d_m ≤ limit, a knapsack.
        Of any give_ups + 1 scenarios one is met, so the (give_ups + 1)-th smallest of those maxima is a bound.
        """
        scenarios = self.scenarios * self.network.demand.wanted.max(axis=0)
        rivals = scenarios[np.argsort(-scenarios.sum(axis=1), kind="stable")[: 5 * self.give_ups + 20]]
        excess = scenarios.sum(axis=1) * (self.give_ups > 0)
        for n in range(len(scenarios) if self.give_ups else 0):
            if self.clock.past(0.2):
                break
            gains = np.maximum(scenarios[n] - rivals, 0.0)
            order: Ints = np.argsort(-gains / np.maximum(rivals, 1e-30), axis=1)
            gains, weights = (np.take_along_axis(array, order, axis=1) for array in (gains, rivals))
            taken = np.clip((limit - np.cumsum(weights, axis=1) + weights + 1e-30) / np.maximum(weights, 1e-30), 0, 1)
            excess[n] = np.partition((taken * gains).sum(axis=1), self.give_ups)[self.give_ups]
        return excess


def refusal(instance: Instance, radius: float) -> str | None:
    """Why the programme cannot give a plan, if that can be seen without it."""
    if instance.suppliers and (len(instance.demand) > 1 or radius > 0):
        return (
            "The MILP baselines cannot honour suppliers unless demand is certain: one scenario, and for oa no radius. "
            "With uncertain demand, what a supplier must hold is not linear in the flows. Use ga."
        )
    return conflict(instance)


def solve_once(task: Task, scenarios: Floats, give_ups: int, goal: str) -> Attempt:
    if reason := refusal(task.instance, 0.0):
        return Attempt(None, reason=reason)
    programme = ScenarioProgramme(task.instance, scenarios, give_ups, 0.0, task.clock, task.note_estimate)
    programme.start()
    point = programme.solve(task.clock.left())
    if point is not None:
        programme.polish(point)
    return programme.attempt(goal)
