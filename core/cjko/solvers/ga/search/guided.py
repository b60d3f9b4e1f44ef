"""The search for large networks: a stand-in proposes openings, and the decoder judges only the best.

The stand-in's loads are fitted to the stock that the leading candidate holds. It is then right for that candidate, and
nearly right for those around it.
"""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from cjko.bound.stand_in import StandIn, cheapest_rates, lane_costs, stand_in
from cjko.bound.volume import Relaxer, first_prices, rescaled_prices
from cjko.formulation.decoding.decoder import Candidate, Decoder, beats, marginal_loads
from cjko.formulation.network import NO_CUTOFF
from cjko.model.instance import Floats
from cjko.model.openings import Genes
from cjko.solvers.contract import Task
from cjko.solvers.ga.search.contest import Pool, run_contest
from cjko.solvers.ga.search.descent import Descent
from cjko.solvers.ga.search.guide import Guide
from cjko.solvers.ga.search.neighbours import changed
from cjko.solvers.ga.search.openings import starting_genes
from cjko.solvers.ga.tuning import Round, Tuning
from cjko.solvers.ga.watch import Watch

POOL_SIZE = 10


class GuidedSearch:
    """Keeps a pool of decoded candidates, and adds to it those that stand-ins propose."""

    def __init__(self, task: Task, decoder: Decoder, watch: Watch, tuning: Tuning) -> None:
        self._tuning = tuning
        self._params = tuning.guided
        self._task = task
        self._decoder = decoder
        self._watch = watch
        self._network = decoder.network
        self._rng = task.rng
        self._relaxer = Relaxer(decoder.network, watch.stop, tuning.bound)
        self._pool = Pool(watch.see)
        self._tried: set[Genes] = set()
        self._settled: set[Genes] = set()
        self._guide: Guide | None = None
        self.bound = 0.0

    def run(self, effort: float) -> list[Candidate]:
        """The best candidates after one more genetic algorithm and more rounds of local search, cheapest first."""
        pool = self._pool
        watch = self._watch
        watch.begin("evolving the openings", self._tuning.schedule.evolve_until)
        is_first_pass = pool.leader is None
        if is_first_pass:
            self._find_capacity()
        if pool.leader is None:
            return []
        if not watch.stop():
            guide = self._guide_by(self._fitted(pool.leader, self._params.fitted_scale))
            known = [candidate.genes for candidate in pool.ranking()]
            guide.evolve(self._task.params.scaled(effort), self._rng, known)
            self._decode_best(guide, self._params.decoded_survivors)

        watch.begin("refining the best openings", self._tuning.schedule.refine_until)
        self._descend(pool.leader)
        if self._is_misled(pool.leader):
            self._choose_give_ups(pool.leader, effort)
            self._descend(pool.leader)
            descend = partial(self._decoded_descent, is_first_pass=is_first_pass)
            self._run_contest(self._params.misled_contest, descend, effort)
        else:
            self._run_rounds(effort)
            self._run_contest(self._params.guided_contest, self._last_descent, effort)
        pool.keep_best(POOL_SIZE)
        watch.note(pool.leader.cost)
        return pool.ranking()

    def _find_capacity(self) -> None:
        """First candidates, from stand-ins with more and less load. Too little capacity costs more than too much."""
        network = self._network
        pool = self._pool
        for genes in starting_genes(network, self._task.start, self._rng):
            self._decode(genes)
        size = network.demand.size * network.demand.wanted
        surplus = self._params.first_surplus if len(network.demand.scenarios) > 1 or network.radius else 0.0
        loads = size * ((1 + surplus) * network.pooled_needs / np.maximum(size.sum(axis=1), 1e-300))[:, None]
        guide = self._guide_by(self._with_loads(cheapest_rates(network), loads))
        self._decode(guide.rounded(self._rng))
        if pool.leader is None:
            self._decode(network.fullest_genes)
        for scale in self._params.first_scales:
            if pool.leader is None or self._watch.stop():
                return
            self._watch.note(pool.leader.cost)
            guide = self._guide_by(self._fitted(pool.leader, scale))
            guide.branch(self._params.guided_nodes // 2, self._rng)
            self._decode_best(guide, 2)

    def _run_rounds(self, effort: float) -> None:
        """Branch and bound in stand-ins that each differ a little, since none is exact."""
        pool = self._pool
        for _ in range(round(effort * self._params.guided_rounds)):
            assert pool.leader is not None
            self._watch.note(pool.leader.cost)
            if self._watch.stop():
                break
            guide = self._guide_by(self._perturbed(pool.leader))
            guide.branch(self._params.guided_nodes, self._rng)
            rival = self._decode_best(guide, self._params.decoded_per_round)
            if rival is not None and rival.cost < pool.leader.cost * (1 + self._params.descent_reach):
                self._descend(rival)

    def _run_contest(
        self, rounds: Iterable[Round], descend: Callable[[Candidate], list[Candidate]], effort: float
    ) -> None:
        run_contest(
            self._decoder, self._pool, rounds, descend, self._tuning.descent, effort, self._rng, self._watch.stop
        )

    def _choose_give_ups(self, leader: Candidate, effort: float) -> None:
        """Later candidates inherit the leader's given-up scenarios, so a better choice makes each worth a new try."""
        moves = round(effort * self._params.misled_moves * self._decoder.affordable(leader) ** 2)
        temperature = self._tuning.descent.temperature
        self._pool.add(self._decoder.improve(leader, moves, temperature, self._rng, self._watch.stop))
        self._tried = {leader.genes}
        self._settled.clear()

    def _descend(self, leader: Candidate) -> None:
        """Decode the swaps that the stand-in ranks best, and take each that pays, while any does."""
        while leader.genes not in self._settled and not self._watch.stop():
            before = leader.genes
            self._settled.add(before)
            guide = self._guide_by(self._fitted(leader, self._params.fitted_scale), quick=True)
            for move in guide.best_moves(before, self._params.swap_tries, self._tried, self._params.swap_reach):
                if any(leader.genes[site] != before[site] for site, _ in move) or self._watch.stop():
                    continue
                genes = changed(leader.genes, move)
                if leader.genes != before and guide.costs.is_dearer(genes, leader.genes, self._params.swap_reach):
                    continue
                rival = self._decode(genes, leader, leader.cost)
                if rival is not None and beats(rival.cost, leader.cost, self._tuning.descent.least_gain):
                    leader = rival

    def _is_misled(self, leader: Candidate) -> bool:
        """Whether the stand-in is far off even for the leader, as when good plans split everyone to pool swings."""
        assert self._guide is not None
        return self._guide.costs.of(leader.genes) < leader.plain_cost * (1 - self._params.misfit)

    def _last_descent(self, leader: Candidate) -> list[Candidate]:
        """The stand-in knows nothing of the shortage penalty. Where that is heavy, the candidate's own prices lead."""
        if leader.penalty_exceeds(self._tuning.adjusting.heavy_penalty):
            return self._decoded_descent(leader)
        self._descend(leader)
        return []

    def _decoded_descent(self, leader: Candidate, is_first_pass: bool = False) -> list[Candidate]:
        """On the largest networks, exchanges of sites would double the time, so they wait for more effort."""
        thorough = not is_first_pass or self._decoder.affordable(leader) >= self._params.thorough_share
        return Descent(self._decoder, self._tuning.descent, self._rng, self._watch.stop).descend(leader, thorough)

    def _decode_best(self, guide: Guide, count: int) -> Candidate | None:
        """Decode the stand-in's cheapest openings that are new, and return the best of them."""
        if guide.costs.best and self._network.instance.periods > 1:  # Branching seldom gets to the bottom there.
            guide.descend(guide.costs.best)
        best = None
        leader = self._pool.leader
        cutoff = NO_CUTOFF if leader is None else leader.cost * (1 + self._params.descent_reach)
        for genes in guide.costs.cheapest(count, without=self._tried):
            candidate = None if self._watch.stop() else self._decode(genes, leader, cutoff)
            if candidate is not None and (best is None or candidate.cost < best.cost):
                best = candidate
        return best

    def _decode(self, genes: Genes, near: Candidate | None = None, cutoff: float = NO_CUTOFF) -> Candidate | None:
        decoder = self._decoder
        if genes in self._tried or not decoder.may_work(genes):
            return None
        self._tried.add(genes)
        candidate = decoder.adapt(near or decoder.decode(genes), genes, cutoff)
        if candidate.cost >= cutoff:
            return None
        self._pool.add(candidate)
        self._pool.keep_best(POOL_SIZE)
        return candidate

    def _guide_by(self, problem: StandIn, quick: bool = False) -> Guide:
        """Start from the last guide's prices."""
        last = self._guide
        if last is None:
            prices = first_prices(problem)
            ascent = self._tuning.bound.cold_ascent
        else:
            prices = rescaled_prices(last.problem, last.relaxation, problem)
            ascent = self._tuning.bound.node_ascent if quick else self._tuning.bound.warm_ascent
        self._guide = Guide(self._decoder, self._tuning, self._relaxer, problem, prices, ascent)
        return self._guide

    def _fitted(self, candidate: Candidate, scale: float) -> StandIn:
        demand = self._network.demand
        own = marginal_loads(demand, candidate)
        mean = demand.mean * demand.wanted
        common = mean * (own.sum(axis=1) / np.maximum(mean.sum(axis=1), 1e-300))[:, None]
        loads = self._params.own_load_weight * own + (1 - self._params.own_load_weight) * common
        return self._with_loads((candidate.slots.cost * candidate.state.shares).sum(axis=0), scale * loads)

    def _perturbed(self, candidate: Candidate) -> StandIn:
        problem = self._fitted(candidate, self._rng.lognormal(0.0, self._params.scale_noise))
        noise = self._rng.lognormal(0.0, self._params.capacity_noise, len(problem.room))
        return problem._replace(limit=problem.limit * noise[:, None], room=problem.room * noise)

    def _with_loads(self, rates: Floats, loads: Floats) -> StandIn:
        """`loads` (groups×I) are cut down to what all sites together can hold."""
        network = self._network
        room = np.bincount(network.group, network.limit[np.array(network.fullest_genes) > 0].sum(axis=0))
        fitting = np.minimum(1.0, self._params.fitted_scale * room / np.maximum(loads.sum(axis=1), 1e-300))
        loads = (loads * fitting[:, None])[network.group]
        return stand_in(network, lane_costs(network, rates, network.demand.coverage), loads, need=0.0)
