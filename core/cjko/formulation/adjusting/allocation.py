"""The exact stock and shares for fixed openings and margins: a cone programme, or a linear one at radius 0.

Scenario rows enter only once they bind, and the cheap lanes come first, which keeps large networks fast. The suppliers
enter by their mean flows, each within its limit divided by the ratio of need to mean flow that was last seen.
"""

from typing import NamedTuple

import numpy as np

from cjko.flow.targets import CostTarget
from cjko.formulation.adjusting.cost_cuts import CostCuts
from cjko.formulation.adjusting.cover import HEADROOM, STRAY_SHARE, Cover, largest
from cjko.formulation.adjusting.supplying import SupplierLimits, cheapest_supply, supply_from
from cjko.formulation.clock import Clock
from cjko.formulation.network import BARRED, Network, Slots
from cjko.formulation.params import AdjustingParams
from cjko.formulation.plan_variables import add_rules, lane_variables, supply_variables
from cjko.formulation.programme import Programme
from cjko.model.instance import Flags, Floats, Ints
from cjko.model.rules.rule import Term, Variables

NEARLY_WHOLE = 1e-3
TIGHTENING = 1.002  # Of a supplier's ratio of need to mean flow, beyond the one seen, after it was too low.
RULE_HEADROOM = 1e-5  # The share by which the rows of the rules stay inside their limits.
OVERFLOW_PRICE = 1e3  # Overflow keeps every programme feasible, also with lanes left out.
GROSS_UNDERSTATEMENT = 50  # In multiples of the tolerance.
MOST_ROUNDS = 25


class Solution(NamedTuple):
    """The shares and stock that one solve of an allocation gave, and the cover that they hold."""

    shares: Floats
    stock: Floats
    cover: Cover
    variables: Floats  # All those of the programme.
    bound: float  # No plan with these openings, margins and limits on stock costs less.


class Allocation:
    """The programme for one set of openings, which keeps its rows, lanes and cuts from one solve to the next."""

    def __init__(
        self,
        network: Network,
        slots: Slots,
        cover: Cover,
        guess: Floats,
        params: AdjustingParams,
        lanes: Flags | None = None,
    ) -> None:
        """`guess` holds shares near the optimum. `lanes` marks the lanes to start with, and defaults to all."""
        self.network = network
        self.slots = slots
        self.params = params
        # The limits on the stock.
        self.lower = np.zeros(len(slots.limit))
        self.upper = slots.limit
        self.solves = 0
        self.certified = False  # Whether any of its solutions was.
        self.overflow = np.zeros(len(slots.site))
        self._usable = slots.cost < BARRED
        self._lanes = self._usable if lanes is None else lanes & self._usable
        self._cuts = CostCuts(network.demand, slots)
        self._overflow_price = OVERFLOW_PRICE
        self.set_cover(cover, guess)
        self._suppliers = SupplierLimits(network, slots) if network.inbound else None
        if self._suppliers:  # As if each had a share of everything, which needs least.
            self._peak_ratios = self._suppliers.peak_ratios(
                cover, network.demand.mean, np.ones(self._suppliers.cost.shape), guess
            )

    def set_cover(self, cover: Cover, guess: Floats) -> None:
        self.cover = cover
        self._rows = largest(cover.needs(guess + 1e-6 * self._lanes), self.params.first_rows)

    def solve(self, clock: Clock) -> Solution | None:
        """The optimum against the worst cases known so far. None if there is none, or if the solver fails."""
        for _ in range(MOST_ROUNDS):
            if clock.past():
                break
            programme, plan, overflow = self._programme()
            self.solves += 1
            values = programme.solve(clock)
            if values is None or not programme.nearly_met(values):
                if (self.network.demand.far.size or self._suppliers) and self._loosen():  # Their rows cannot overflow.
                    continue
                break
            shares = without_stray_shares(self.network, self.slots, np.where(plan.share >= 0, values[plan.share], 0.0))
            levels = values[plan.stock]
            self.overflow = np.maximum(values[overflow], 0.0)
            rows_added = self._add_rows(shares, levels + self.overflow)
            if (self.overflow > 3 * HEADROOM * levels + 1e-8).any():
                if not self._loosen():
                    break
            elif not rows_added and self._is_supplied(plan, values, shares) and self._whole_units_fit(levels):
                cost = float(programme.cost @ values - self._overflow_price * self.overflow.sum())
                return Solution(shares, levels, self.cover, values, self.slots.opening_cost + cost)
        return None

    def cover_cost(self, costliest: CostTarget, solution: Solution) -> bool:
        """Add cuts where the solution understates the worst-case cost. False if there are none to add."""
        tolerance = self.params.cut_tolerance * abs(solution.bound)
        understated = costliest.cost - self._cuts.claimed(solution.variables)
        if understated <= tolerance or not self.network.demand.penalty.any():
            return False
        if understated > GROSS_UNDERSTATEMENT * tolerance:
            self._lanes = self._usable  # The lanes were chosen without the penalty in mind.
        return self._cuts.tighten(solution.variables, costliest)

    def _add_rows(self, shares: Floats, levels: Floats) -> bool:
        """Bring in the largest scenarios of each slot that fails to hold one. False if every slot holds all."""
        needs = self.cover.needs(shares)
        missed = (needs > (levels + 1e-11)[:, None]) & ~self._rows
        next_rows = largest(np.where(self._rows, -np.inf, needs), self.params.added_rows)
        self._rows |= next_rows & missed.any(axis=1, keepdims=True)
        return bool(missed.any())

    def _is_supplied(self, plan: Variables, values: Floats, shares: Floats) -> bool:
        """Whether the suppliers can feed these shares. If they cannot, those that are overloaded get less room."""
        limits = self._suppliers
        if limits is None or plan.supply is None:
            return True
        supply = supply_from(np.where(plan.supply.flow >= 0, values[plan.supply.flow], 0.0), limits.cost)
        if not limits.excess(limits.needs(self.cover, supply, shares)):
            return True
        supply, excess = cheapest_supply(self.network, self.slots, self.cover, shares)
        if excess:
            seen = TIGHTENING * limits.peak_ratios(self.cover, self.network.demand.mean, supply, shares)
            full = limits.needs(self.cover, supply, shares) > limits.limit / TIGHTENING
            self._peak_ratios = np.where(full, np.maximum(seen, self._peak_ratios), self._peak_ratios)
        return not excess

    def _whole_units_fit(self, levels: Floats) -> bool:
        """Whether each site has the space to round up every product. Where not, its space is dealt out in units."""
        network = self.network
        if not (network.instance.products and network.instance.integer_stock):
            return True
        slots = self.slots
        units = levels * network.goods
        rounded = np.ceil(units - NEARLY_WHOLE)
        taken = np.zeros(network.limit.shape)
        np.add.at(taken, (slots.site, slots.period), rounded)
        crowded = np.argwhere(taken > network.true_limit)
        self.upper = self.upper.copy()
        for site, period in crowded:
            own = np.flatnonzero((slots.site == site) & (slots.period == period))
            least_missed = own[np.argsort(units[own] - rounded[own], kind="stable")]
            rounded[least_missed[: int(taken[site, period] - network.true_limit[site, period])]] -= 1
            self.upper[own] = np.maximum(rounded[own] / network.goods, self.lower[own])
        return not len(crowded)

    def _loosen(self) -> bool:
        """After an overflow, allow every lane and raise its price. False if that was done already."""
        if self._overflow_price > OVERFLOW_PRICE:
            return False
        self._lanes = self._usable
        self._overflow_price = 100 * OVERFLOW_PRICE
        return True

    def _programme(self) -> tuple[Programme, Variables, Ints]:
        slots = self.slots
        demand = self.network.demand
        cover = self.cover
        programme = Programme()
        count = len(slots.site)
        share = lane_variables(programme, self._lanes)
        stock = programme.variables(slots.price, self.lower, self.upper)
        overflow = programme.variables(np.full(count, self._overflow_price))
        places = slots.site, slots.product, slots.period, slots.group
        headroom = RULE_HEADROOM if demand.radius > 0 else 0.0
        plan = Variables(*places, share, demand.wanted, stock, self.network.goods, self.upper, headroom=headroom)
        if self._suppliers:
            rooms = self._suppliers.rooms(self._peak_ratios)
            plan = plan._replace(supply=supply_variables(programme, self.network, slots, rooms))
        add_rules(programme, self.network, plan)
        slot, _, lanes = plan.lanes()
        self._cuts.add_to(programme, share, stock)

        row_slot, scenario = np.nonzero(self._rows)
        rows = np.arange(len(row_slot))
        row, served = np.nonzero(self._lanes[row_slot])
        terms: list[Term] = [
            (row, share[row_slot[row], served], cover.scenarios[scenario[row], served]),
            (rows, stock[row_slot], HEADROOM - 1.0 if demand.radius > 0 else -1.0),
            (rows, overflow[row_slot], -1.0),
        ]
        if demand.radius > 0:
            norms = programme.variables(np.zeros(count), lower=-np.inf)
            sizes = self._lanes.sum(axis=1) + 1
            heads = np.cumsum(sizes) - sizes
            members = np.arange(len(slot)) + slot + 1
            programme.cones(sizes.tolist(), (heads, norms, 1.0), (members, lanes, 1.0))
            terms.append((rows, norms[row_slot], cover.margins[scenario]))
        programme.at_most(np.zeros(len(rows)), *terms)
        return programme, plan, overflow


def without_stray_shares(network: Network, slots: Slots, shares: Floats, smallest: float = STRAY_SHARE) -> Floats:
    """Zero the stray shares, one of which on an empty slot would take the reliability to 0, and renormalise."""
    wanted = network.demand.wanted[slots.group]
    shares = np.where(shares > smallest * wanted, shares, 0.0)
    totals = np.zeros((network.demand.groups, shares.shape[1]))
    np.add.at(totals, slots.group, shares)
    return wanted * (shares / np.maximum(totals[slots.group], 1e-300))
