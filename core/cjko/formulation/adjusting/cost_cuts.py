"""The worst-case transport and penalty cost, as part of a cone programme.

By the certificate's formula it is θg/2 + Σ_i H_i at the best steepness g, where H_i is a mean of maxima over pieces.
Fixing which piece each scenario takes bounds H_i from below: a cut. The first cuts take the piece without penalty
everywhere, which gives w·mean + θ‖w‖. More are added wherever the adversary climbs a kink.
"""

from typing import NamedTuple

import numpy as np

from cjko.flow.targets import CostTarget
from cjko.formulation.network import Demand, Slots
from cjko.formulation.programme import Programme
from cjko.model.instance import Floats, Ints
from cjko.model.rules.rule import Term


class _Part(NamedTuple):
    """The scenarios of a cut that take one piece."""

    short_slots: tuple[int, ...]
    probability: float
    mean_demand: float  # Summed over these scenarios, divided by N.


class CostCuts:
    """The cuts found so far for one set of openings."""

    def __init__(self, demand: Demand, slots: Slots) -> None:
        self.demand = demand
        self.slots = slots
        self.cuts: list[tuple[int, tuple[_Part, ...]]] = []
        self._cost_variables = np.zeros(0, np.int64)
        self._steepness_variable = 0

    def add_to(self, programme: Programme, share: Ints, stock: Ints) -> None:
        """`share` (K×I) numbers the share variables, with -1 for the lanes left out."""
        demand = self.demand
        slot, customer = np.nonzero(share >= 0)
        everyone = np.arange(len(demand.mean))
        costs = self._cost_variables = programme.variables(np.ones(len(everyone)), lower=-np.inf)
        rates = programme.variables(np.zeros(len(everyone)), lower=-np.inf)
        lanes = (customer, share[slot, customer], self.slots.cost[slot, customer])
        programme.equal(np.zeros(len(everyone)), lanes, (everyone, rates, -1.0))

        # Every distinct piece: its customer, and the slots at which it pays the penalty.
        numbers: dict[tuple[int, tuple[int, ...]], int] = {(i, ()): i for i in range(len(everyone))}
        cuts = [(int(i), (_Part((), 1.0, demand.mean[i]),)) for i in everyone] + self.cuts
        parts = [(row, i, part) for row, (i, cut) in enumerate(cuts) for part in cut]
        piece = np.array([numbers.setdefault((i, part.short_slots), len(numbers)) for _, i, part in parts])
        slopes = np.append(rates, programme.variables(np.zeros(len(numbers) - len(rates)), lower=-np.inf))
        kinked = list(numbers)[len(rates) :]
        if kinked:
            rows = np.arange(len(kinked))
            owner = np.array([i for i, _ in kinked])
            at, i, k = np.array([(row, i, k) for row, (i, short) in enumerate(kinked) for k in short]).T
            paying = (at, share[k, i], demand.penalty[i])
            programme.equal(np.zeros(len(rows)), (rows, rates[owner], 1.0), paying, (rows, slopes[len(rates) :], -1.0))

        row = np.array([row for row, _, _ in parts])
        probability, mean_demand = np.array([(part.probability, part.mean_demand) for _, _, part in parts]).T
        terms: list[Term] = [
            (np.arange(len(cuts)), costs[[i for i, _ in cuts]], -1.0),
            (row, slopes[piece], mean_demand),
        ]
        short = []
        for cut, i, part in parts:
            for k in part.short_slots:
                short.append((cut, k, -demand.penalty[i] * part.probability))
        if short:
            short_row, short_slot, relief = zip(*short, strict=True)
            terms.append((short_row, stock[list(short_slot)], relief))
        if demand.radius > 0:
            terms.append((row, self._climbs(programme, slopes)[piece], demand.radius * probability))
        programme.at_most(np.zeros(len(cuts)), *terms)

    def _climbs(self, programme: Programme, slopes: Ints) -> Ints:
        """Variables v ≥ m²/2g, one per piece, as the cones ‖(√2·m, v − g)‖ ≤ v + g."""
        steepness = self._steepness_variable = int(programme.variables([self.demand.radius / 2], lower=-np.inf)[0])
        climbs = programme.variables(np.zeros(len(slopes)), lower=-np.inf)
        top = 3 * np.arange(len(slopes))
        programme.cones(
            [3] * len(slopes),
            (top, climbs, 1.0),
            (top, steepness, 1.0),
            (top + 1, slopes, np.sqrt(2)),
            (top + 2, climbs, 1.0),
            (top + 2, steepness, -1.0),
        )
        return climbs

    def claimed(self, variables: Floats) -> float:
        """The worst-case cost as a solution of the programme has it."""
        return float(variables[self._cost_variables].sum() + self.demand.radius * self._steepness(variables) / 2)

    def tighten(self, variables: Floats, costliest: CostTarget) -> bool:
        """Add the cuts for the pieces that the cost flow climbs. False if all are there already."""
        known = set(self.cuts)
        before = len(self.cuts)
        steepnesses = [self._steepness(variables)]
        if self.demand.radius > 0:
            # Just below the best steepness, the pieces that the flow climbs with only part of a scenario show up.
            steepnesses.append(0.999 * costliest.steepness)
        for steepness in steepnesses:
            chosen = costliest.climbed(steepness)
            for i in np.flatnonzero(chosen.any(axis=0)):
                cut = (int(i), self._parts(chosen[:, i], costliest.pieces.order[i], self.demand.by_customer[i]))
                if cut not in known:
                    known.add(cut)
                    self.cuts.append(cut)
        return len(self.cuts) > before

    def _steepness(self, variables: Floats) -> float:
        if self.demand.radius:
            return max(float(variables[self._steepness_variable]), 1e-9)
        return 1.0

    @staticmethod
    def _parts(chosen: Ints, order: Ints, history: Floats) -> tuple[_Part, ...]:
        counts = np.bincount(chosen)
        sums = np.bincount(chosen, history)
        return tuple(
            _Part(tuple(sorted(order[:piece].tolist())), counts[piece] / len(chosen), sums[piece] / len(chosen))
            for piece in np.flatnonzero(counts)
        )
