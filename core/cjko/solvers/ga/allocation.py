"""The exact stock and shares for fixed openings and margins: a cone programme, or a linear one at radius 0.

Scenario rows enter only once they bind, and the cheap lanes come first, which keeps large networks fast.
"""

from typing import NamedTuple

import numpy as np

from cjko.model.instance import Flags, Floats, Ints
from cjko.solvers.contract import Clock
from cjko.solvers.ga.cost_cuts import CostCuts
from cjko.solvers.ga.network import BARRED, Network, Slots
from cjko.solvers.programme import Programme, Term

DUST = 2e-7  # Smaller shares are an interior-point solver's zeros.
HEADROOM = 1e-6  # The share of stock held back, so that clearing the dust cannot overload a slot.
OVERFLOW_PRICE = 1e3  # Overflow keeps every programme feasible, also with lanes left out.
MOST_ROUNDS = 25


class Cover(NamedTuple):
    """What every used slot must hold: Y·d_n + r_n‖Y‖ for each of these scenarios and its margin."""

    scenarios: Floats
    margins: Floats

    def needs(self, shares: Floats) -> Floats:
        """K×M, for M scenarios."""
        return shares @ self.scenarios.T + np.linalg.norm(shares, axis=1)[:, None] * self.margins


class Solution(NamedTuple):
    shares: Floats
    stock: Floats
    bound: float  # No plan with these openings, margins and limits on stock costs less.


class Allocation:
    def __init__(self, network: Network, slots: Slots, cover: Cover, guess: Floats, lanes: Flags | None = None) -> None:
        """`guess` holds shares near the optimum. `lanes` marks the lanes to start with, and defaults to all."""
        self.network, self.slots = network, slots
        self.solves = 0
        self.overflow = np.zeros(len(slots.site))
        self._usable = slots.cost < BARRED
        self._lanes = self._usable if lanes is None else lanes & self._usable
        self._cuts = CostCuts(network.demand, slots)
        self._overflow_price = OVERFLOW_PRICE
        self.set_cover(cover, guess)

    def set_cover(self, cover: Cover, guess: Floats) -> None:
        self.cover = cover
        self._rows = _largest(cover.needs(guess + 1e-6 * self._lanes), 8)

    def solve(self, clock: Clock, lower: Floats | None = None, upper: Floats | None = None) -> Solution | None:
        """The optimum with the stock within these limits. None if there is none, or if the solver fails."""
        lower = np.zeros(len(self.slots.limit)) if lower is None else lower
        upper = self.slots.limit if upper is None else upper
        found = None
        for _ in range(MOST_ROUNDS):
            programme, share, stock, overflow = self._programme(lower, upper)
            self.solves += 1
            values = None if clock.past() else programme.solve(clock.left())
            if values is None or not programme.nearly_met(values):
                break
            shares, levels = (
                clear_dust(self.network, self.slots, np.where(share >= 0, values[share], 0.0)),
                values[stock],
            )
            self.overflow = np.maximum(values[overflow], 0.0)
            bound = self.slots.opening_cost + float(
                programme.cost @ values - self._overflow_price * self.overflow.sum()
            )
            needs = self.cover.needs(shares)
            missed = (needs > (levels + self.overflow + 1e-11)[:, None]) & ~self._rows
            self._rows |= _largest(np.where(self._rows, -np.inf, needs), 5) & missed.any(axis=1, keepdims=True)
            if (self.overflow > 3 * HEADROOM * levels + 1e-8).any():
                if not self._loosen():
                    break
                continue
            tolerance = 2e-5 * abs(bound)
            understated = self._cuts.tighten(values, shares, np.maximum(levels, needs.max(axis=1)), tolerance)
            if understated > 50 * tolerance:
                self._lanes = self._usable  # The lanes were chosen without the penalty in mind.
            if not missed.any():
                found = Solution(shares, levels, bound)
                if understated <= tolerance:
                    break
        return found

    def _loosen(self) -> bool:
        """After an overflow, allow every lane and raise its price. False if that was done already."""
        if self._overflow_price > OVERFLOW_PRICE:
            return False
        self._lanes, self._overflow_price = self._usable, 100 * OVERFLOW_PRICE
        return True

    def _programme(self, lower: Floats, upper: Floats) -> tuple[Programme, Ints, Ints, Ints]:
        slots, demand, cover, programme = self.slots, self.network.demand, self.cover, Programme()
        (count, customers), (slot, customer) = self._lanes.shape, np.nonzero(self._lanes)
        share = np.full((count, customers), -1)
        lanes = share[slot, customer] = programme.variables(np.zeros(len(slot)))
        stock = programme.variables(slots.price, lower, upper)
        overflow = programme.variables(np.full(count, self._overflow_price))
        covering = (slots.group[slot] * customers + customer, lanes, 1.0)
        programme.equal(np.full(demand.groups * customers, demand.coverage), covering)
        earlier = np.flatnonzero(slots.site[1:] == slots.site[:-1])
        pairs = np.arange(len(earlier))
        programme.at_most(np.zeros(len(pairs)), (pairs, stock[earlier], 1.0), (pairs, stock[earlier + 1], -1.0))
        self._cuts.add_to(programme, share, stock)

        row_slot, scenario = np.nonzero(self._rows)
        rows, (row, served) = np.arange(len(row_slot)), np.nonzero(self._lanes[row_slot])
        terms: list[Term] = [
            (row, share[row_slot[row], served], cover.scenarios[scenario[row], served]),
            (rows, stock[row_slot], HEADROOM - 1.0 if demand.radius > 0 else -1.0),
            (rows, overflow[row_slot], -1.0),
        ]
        if demand.radius > 0:
            norms, sizes = programme.variables(np.zeros(count), lower=-np.inf), self._lanes.sum(axis=1) + 1
            heads, members = np.cumsum(sizes) - sizes, np.arange(len(slot)) + slot + 1
            programme.cones(sizes.tolist(), (heads, norms, 1.0), (members, lanes, 1.0))
            terms.append((rows, norms[row_slot], cover.margins[scenario]))
        programme.at_most(np.zeros(len(rows)), *terms)
        return programme, share, stock, overflow


def clear_dust(network: Network, slots: Slots, shares: Floats, dust: float = DUST) -> Floats:
    """Zero the stray shares, one of which on an empty slot would take the reliability to 0, and renormalise."""
    shares = np.where(shares > dust * network.demand.coverage, shares, 0.0)
    totals = np.zeros((network.demand.groups, shares.shape[1]))
    np.add.at(totals, slots.group, shares)
    return network.demand.coverage * (shares / np.maximum(totals[slots.group], 1e-300))


def _largest(values: Floats, count: int) -> Flags:
    """Mark the largest few values of each row."""
    marks = np.zeros(values.shape, dtype=bool)
    np.put_along_axis(marks, np.argsort(-values, axis=1, kind="stable")[:, :count], True, axis=1)
    return marks
