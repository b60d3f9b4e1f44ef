"""The search with products or suppliers: a stand-in of the whole chain proposes openings, and the decoder judges."""

import numpy as np

from cjko.bound.chain import chain_bound
from cjko.formulation.decoding.decoder import Candidate, Decoder, pooled_margin_shares
from cjko.formulation.network import INFEASIBLE, pooled_stock
from cjko.model.instance import Floats, Ints
from cjko.model.openings import Genes
from cjko.solvers.contract import Task
from cjko.solvers.evolution import evolve
from cjko.solvers.ga.chain.assigning import single_sourced
from cjko.solvers.ga.chain.judging import Judge
from cjko.solvers.ga.chain.openings import ChainOpenings, anneal
from cjko.solvers.ga.chain.stand_in import ChainStandIn, Fit
from cjko.solvers.ga.search.contest import Pool
from cjko.solvers.ga.tuning import Tuning
from cjko.solvers.ga.watch import Watch

POOL_SIZE = 10
SHRINKING = 0.97  # What the loads become, time and again, while not even every row together can take them.
MOST_SHRINKINGS = 12


class ChainSearch:
    """Keeps a pool of candidates, and adds to it those that stand-ins propose."""

    def __init__(self, task: Task, decoder: Decoder, watch: Watch, tuning: Tuning) -> None:
        self._task = task
        self._watch = watch
        self._tuning = tuning
        self._params = tuning.chain
        self._network = network = decoder.network
        self._judge = Judge(decoder, tuning, task.rng, watch.stop)
        self._pool = Pool(lambda leader: None if task.instance.single_source else watch.see(leader))
        self._tried: set[Genes] = set()
        # Otherwise the stand-in is the problem itself, and needs neither fitting nor judging.
        self._is_fitted = len(network.demand.scenarios) > 1 or network.radius > 0 or network.demand.far.size > 0
        self._is_fitted |= network.instance.periods > 1
        self.bound = 0.0

    def run(self, effort: float) -> list[Candidate]:
        """The best candidates after one more genetic algorithm and more annealing, cheapest first."""
        params = self._params
        watch = self._watch
        pool = self._pool
        watch.begin("evolving the openings", params.evolve_until)
        stand_in = self._stand_in(self._first_fit() if pool.leader is None else self._fit_to(pool.leader))
        known = [np.array(candidate.genes) for candidate in pool.ranking()] or self._starting_genes(stand_in)
        species = ChainOpenings(stand_in, params, self._task.rng, known)
        evolve(species, self._task.params.scaled(effort), self._task.rng, watch.stop, lambda cost: None)
        self._take_best(stand_in, 1)
        if pool.leader is None:
            return []

        if not self.bound:
            watch.begin("proving a bound", params.bound_until)
            leader = pool.leader
            self.bound = chain_bound(
                self._network, leader.slots, leader.state.shares, watch.stop, self._tuning.bound, self._task.effort
            )
        watch.begin("refining the best openings", params.refine_until)
        rounds = params.fitted_rounds if self._is_fitted else params.rounds
        work = effort * self._affordable_work(stand_in) / rounds
        for number in range(rounds):
            if self._is_fitted:
                scale = params.scales[number % len(params.scales)]
                stand_in = self._stand_in(self._fit_to(pool.leader), scale)
            hottest = params.hottest if number < params.hot_rounds else params.warm
            self._anneal(stand_in, np.array(pool.leader.genes), hottest, work)
            self._take_best(stand_in, params.judged_per_round if self._is_fitted else params.finalists)
            if self._is_fitted and number in (0, rounds // 2):
                self._improve(1, effort)
            watch.note(pool.leader.cost)
        if self._is_fitted:
            self._improve(params.entrants, effort)
        if self._task.instance.single_source:
            return self._single_sourced(work)
        return pool.ranking()[: params.finalists]

    def _anneal(self, stand_in: ChainStandIn, start: Ints, hottest: float, work: float) -> None:
        """From these genes, with as many more rows open as the stand-in's loads need."""
        genes = start.copy()
        closed = np.flatnonzero(stand_in.free & (genes != 1))
        for row in self._task.rng.permutation(closed):
            if stand_in.cost(genes) < INFEASIBLE:
                break
            genes[row] = 1
        if stand_in.cost(genes) >= INFEASIBLE:
            genes = stand_in.fullest
            stand_in.cost(genes)
        anneal(stand_in, genes, hottest, work, self._params, self._task.rng, self._watch.stop)

    def _take_best(self, stand_in: ChainStandIn, count: int) -> None:
        """Add the stand-in's cheapest openings that are new to the pool."""
        pool = self._pool
        for genes in stand_in.cheapest(count, without=self._tried):
            if pool.leader is not None and self._watch.stop() and self._is_fitted:
                return
            self._tried.add(tuple(genes.tolist()))
            candidate = self._judge.as_solved(stand_in, genes, self._margin_shares())
            pool.add(self._judge.decoded(candidate) if self._is_fitted else candidate)
            pool.keep_best(POOL_SIZE)

    def _improve(self, entrants: int, effort: float) -> None:
        """Let the best choose their own scenarios to give up."""
        for candidate in self._pool.ranking()[:entrants]:
            if not self._watch.stop():
                moves = np.clip(self._params.give_up_work / candidate.slots.cost.size, *self._params.give_up_moves)
                self._pool.add(self._judge.decoded(candidate, round(effort * moves)))

    def _single_sourced(self, work: float) -> list[Candidate]:
        """Assignments for the best openings. Whole columns need more room, so openings with more are tried too."""
        self._watch.begin("giving each customer one site", self._params.assign_until)
        leader = self._pool.leader
        assert leader is not None
        found: list[Candidate] = []
        assigned: set[Genes] = set()
        splits = self._pool.ranking()
        for scale in (*self._params.roomier_scales, None):
            for split in splits[: self._params.assigned]:
                dearer = found and split.plain_cost >= min(each.cost for each in found)
                if not (split.genes in assigned or dearer or (found and self._watch.stop())):
                    assigned.add(split.genes)
                    found += single_sourced(self._network, split, self._params, self._task.clock)
            if scale is None or (found and (scale > self._params.roomier_scales[0] or self._watch.stop())):
                break
            stand_in = self._stand_in(self._fit_to(leader), scale)
            self._anneal(stand_in, np.array(leader.genes), self._params.warm, work / 2)
            proposed = stand_in.cheapest(self._params.assigned, without=assigned)
            splits = [
                self._judge.decoded(self._judge.as_solved(stand_in, genes, self._margin_shares())) for genes in proposed
            ]
        return sorted(found, key=lambda candidate: candidate.cost)

    def _stand_in(self, fit: Fit, scale: float = 1.0) -> ChainStandIn:
        for _ in range(MOST_SHRINKINGS):
            stand_in = ChainStandIn(self._network, fit._replace(loads=scale * fit.loads))
            if (stand_in.spare_room(stand_in.fullest) >= 0).all() and stand_in.cost(stand_in.fullest) < INFEASIBLE:
                break
            scale *= SHRINKING
        return stand_in

    def _first_fit(self) -> Fit:
        """Each product's loads add up to a little more than one site would need of it."""
        network = self._network
        demand = network.demand
        loads = demand.wanted * demand.mean
        if len(demand.scenarios) > 1 or network.radius > 0:
            loads = demand.wanted * demand.size
            for product in np.unique(network.product):
                columns = network.product == product
                need = pooled_stock(network.instance, network.radius, columns) / network.goods
                need *= 1 + self._tuning.guided.first_surplus
                loads[:, columns] *= (need / np.maximum(loads[:, columns].sum(axis=1), 1e-300))[:, None]
        supplier_ratio = network.pooled_need / max(loads.sum(axis=1).max(), 1e-300)
        return Fit(loads, supplier_ratio or 1.0, np.zeros(demand.groups))

    def _fit_to(self, leader: Candidate) -> Fit:
        if len(self._network.demand.scenarios) > 1 or self._network.radius > 0:
            return self._judge.fit(leader)
        return self._first_fit()._replace(tolls=leader.state.tolls.copy())

    def _margin_shares(self) -> Floats:
        leader = self._pool.leader
        return pooled_margin_shares(self._network.demand) if leader is None else leader.state.margin_shares

    def _starting_genes(self, stand_in: ChainStandIn) -> list[Ints]:
        start = self._task.start
        if start is None:
            return []
        suppliers = stand_in.fullest[len(start.opens) :] if start.supplier_opens is None else start.supplier_opens
        return [np.append(start.opens, suppliers)]

    def _affordable_work(self, stand_in: ChainStandIn) -> float:
        """More with more choices to make, and with more lanes to look at for each."""
        choices = float(stand_in.free.sum() * self._network.instance.periods)
        lanes = np.count_nonzero(self._pool.ranking()[0].genes) * stand_in.chain.load.size
        return min(self._params.moves_per_pair * choices**2 * (lanes + self._params.move_work), self._params.most_work)
