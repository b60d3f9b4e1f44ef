"""`solver=paper`: the method as published. A GA on [X, S, Y], then rounds of cJKO and adjustment. No cone solver."""

import random
from collections.abc import Iterator

import numpy as np

from cjko.formulation.adjusting.adjust import cover_against, worst_for_chance
from cjko.formulation.adjusting.allocation import without_stray_shares
from cjko.formulation.adjusting.rounding import stocked_plans
from cjko.formulation.clock import Clock
from cjko.formulation.decoding.primal_dual import spread_evenly
from cjko.formulation.network import BARRED, Network, from_period_on
from cjko.formulation.obstacles import explain, obstacle
from cjko.model.certificate import Certificate, certify
from cjko.model.instance import Floats, Ints
from cjko.model.plan import Plan
from cjko.solvers.contract import Attempt, Task
from cjko.solvers.evolution import evolve
from cjko.solvers.operators import Individual
from cjko.solvers.paper.chromosome import mutate, repair, round_stock, unpack

FINALISTS = 5
EVOLVE_UNTIL = 0.9  # The share of the time limit.
SHIFTS = (0.0, 0.01, 0.03, 0.1, 0.3, 0.6, 1.0)  # Per round, how far the shares move towards an even spread.
CLOSED_SITE = b""


def solve(task: Task) -> Attempt:
    instance = task.instance
    radius = task.ball.radius
    clock = task.clock
    if obstacle(instance, radius):
        return Attempt(None, reason=explain(instance, radius, clock))
    species = WholePlans(Network(instance, radius), task.rng)

    def note(cost: float) -> None:
        if cost < BARRED:
            task.note_estimate(cost * species.network.money)

    population, _ = evolve(species, task.params, task.rng, lambda: clock.past(EVOLVE_UNTIL), note)
    finalists = [individual for individual in population[:FINALISTS] if individual.cost < BARRED]
    judged: list[tuple[Certificate, Plan]] = []
    for finalist in [*finalists, None]:  # Last, every site open, which is the likeliest to certify.
        if judged and clock.past():
            break
        plan = _adjust(species, (finalist or species.judge(next(species.seeds()), 0.0)).genes, clock)
        judged.append((certify(instance, plan, radius), plan))
    _, best = min(judged, key=lambda pair: (not pair[0].certified, pair[0].objective))
    return Attempt(best)


def _adjust(species: "WholePlans", genes: tuple[bytes, ...], clock: Clock) -> Plan:
    """Raise the stock to cover the cloud that the chance flow moves. While the check still fails, shift the shares."""
    network = species.network
    demand = species.network.demand
    slots, stock, own = unpack(species.all_slots, *species.rows(genes))
    even = np.empty(own.shape)
    rounded = stock.copy()
    spread_evenly(slots, demand, even)
    round_stock(slots, species.all_slots.unit, rounded)
    for shift, levels in [(0.0, stock), *((shift, slots.limit) for shift in SHIFTS)]:
        if clock.past() and 0 < shift < 1:
            continue
        shares = without_stray_shares(network, slots, own + shift * (even - own), 0.0)
        moved_cloud = cover_against(demand, worst_for_chance(demand, slots, shares, levels))
        plan = stocked_plans(network, slots, moved_cloud, shares, rounded)[0]
        if certify(network.instance, plan, network.radius).certified:
            break
    return plan


class WholePlans:
    """One gene per site: its row of the chromosome as bytes, which DEAP can cross and permute."""

    def __init__(self, network: Network, rng: np.random.Generator) -> None:
        self.network = network
        self.all_slots = network.all_slots
        self.rng = rng
        self.periods, self.customers = network.cost.shape[1:]
        self.width = 1 + self.periods * (1 + self.customers)
        self._fixed = [
            (site, status) for site, status in enumerate(network.instance.status) if status in ("open", "closed")
        ]

    def seeds(self) -> Iterator[list[bytes]]:
        """Every site open, and then random openings with enough capacity, the cheap ones more often."""
        network = self.network
        everywhere = self.network.demand.groups > 1
        yield [self._gene(site, 1) if opens else CLOSED_SITE for site, opens in enumerate(network.fullest_genes)]
        room = network.limit if everywhere else from_period_on(network.limit)
        unit_cost = (network.opening_cost + 1e-9) / (np.minimum(room, network.pooled_need) + 1e-9) + 1.0
        while True:
            noisy = unit_cost * self.rng.lognormal(0.0, 0.3, unit_cost.shape)
            opens = np.zeros(len(noisy), np.int64) if everywhere else noisy.argmin(axis=1)
            genes = [CLOSED_SITE] * len(noisy)
            lacking = network.pooled_need * self.rng.uniform(1.1, 2.0)
            for site in np.argsort(noisy[np.arange(len(noisy)), opens]):
                genes[site] = self._gene(site, opens[site] + 1)
                lacking -= room[site, opens[site]]
                if lacking <= 0:
                    break
            yield genes

    def move(self, genes: list[bytes], random: random.Random) -> None:
        opened = [site for site, gene in enumerate(genes) if gene]
        kind = random.random()
        if kind < 0.04 or not opened:
            site = random.randrange(len(genes))
            genes[site] = self._gene(site, random.randint(1, self.periods))
        elif kind < 0.08:
            genes[random.choice(opened)] = CLOSED_SITE
        elif kind < 0.12:
            site = random.choice(opened)
            genes[site] = _opening_in(genes[site], random.randint(1, self.periods))
        else:
            sites, rows = self.rows(genes)
            mutate(self.all_slots, self.network.demand, sites, rows, self.rng.random(7))
            self._write(genes, sites, rows)

    def judge(self, genes: list[bytes], cutoff: float) -> Individual[bytes]:
        for site, status in self._fixed:
            genes[site] = _opening_in(genes[site] or self._gene(site, 1), 1) if status == "open" else CLOSED_SITE
        sites, rows = self.rows(genes)
        cost = repair(self.all_slots, self.network.demand, sites, rows)
        self._write(genes, sites, rows)
        return Individual(tuple(genes), cost)

    def rows(self, genes: list[bytes] | tuple[bytes, ...]) -> tuple[Ints, Floats]:
        sites = np.array([site for site, gene in enumerate(genes) if gene], dtype=np.int64)
        return sites, np.frombuffer(bytearray().join(genes)).reshape(len(sites), self.width)

    def _write(self, genes: list[bytes], sites: Ints, rows: Floats) -> None:
        for site, row in zip(sites.tolist(), rows, strict=True):
            genes[site] = row.tobytes()

    def _gene(self, site: int, opens: int) -> bytes:
        """A full site that leans towards the customers whom it reaches cheaply."""
        cost = self.network.cost[site]
        liking = np.exp(-np.minimum(cost * self.rng.uniform(1.0, 6.0), 6.0)) * self.rng.uniform(0.5, 1.0, cost.shape)
        return np.concatenate([[opens], self.network.limit[site], liking.ravel()]).tobytes()


def _opening_in(gene: bytes, period: int) -> bytes:
    return np.float64(period).tobytes() + gene[8:]
