"""The search with single sourcing. The best split plans only say where to start: the annealing also moves sites."""

import numpy as np

from cjko.formulation.decoding.decoder import Candidate, Decoder
from cjko.formulation.network import INFEASIBLE
from cjko.solvers.contract import Task
from cjko.solvers.ga.search.direct import DirectSearch
from cjko.solvers.ga.search.exact import ExactSearch
from cjko.solvers.ga.search.guided import GuidedSearch
from cjko.solvers.ga.sourcing.annealer import Annealer
from cjko.solvers.ga.sourcing.annealing import MOVES_PER_CUSTOMER, Record
from cjko.solvers.ga.tuning import Cooling, Tuning
from cjko.solvers.ga.watch import Watch


class SingleSourceSearch:
    """A contest of annealings, which start from the plans of a search that may split customers."""

    def __init__(
        self,
        task: Task,
        decoder: Decoder,
        watch: Watch,
        tuning: Tuning,
        split: DirectSearch | GuidedSearch | ExactSearch,
    ) -> None:
        self._tuning = tuning
        self._params = tuning.sourcing
        self._task = task
        self._decoder = decoder
        self._watch = watch
        self._split = split
        self._records: list[Record] = []
        self.bound = 0.0

    def run(self, effort: float) -> list[Candidate]:
        """The best assignments after one more contest of annealings, cheapest first."""
        watch = self._watch
        network = self._decoder.network
        with watch.preparing(self._params.split_until):
            splits = self._split.run(effort * self._params.split_effort)
        self.bound = self._split.bound
        watch.begin("giving each customer one site", self._tuning.schedule.refine_until)
        splits = splits or [self._decoder.decode(network.fullest_genes)]
        annealer = Annealer(network, self._tuning.sourcing, splits[0], self._task.rng)
        steps = effort * self._affordable_steps()

        first = annealer.rounded(splits[0])
        self._anneal(annealer, [first], self._params.among_open_sites, steps * self._params.first_annealing)
        self._anneal(annealer, [first], self._params.among_all_sites, steps * self._params.first_annealing)
        if self._records[0].cost[0] >= INFEASIBLE:
            roomiest = annealer.rounded(self._decoder.decode(network.fullest_genes))
            self._anneal(annealer, [roomiest], self._params.among_all_sites, steps * self._params.first_annealing)

        certain = isinstance(self._split, ExactSearch)
        if isinstance(self._split, ExactSearch):
            splits = self._split.cheaper_than(self._records[0].cost[0], self._params.certain_starts, effort)
        cooling = self._params.among_open_sites if certain else self._params.among_all_sites
        starts = [
            annealer.rounded(split)
            for split in splits[: self._params.certain_starts if certain else self._params.starts]
        ]
        self._anneal(annealer, starts, cooling, steps * self._params.round_share)
        for entrants in self._params.annealing_entrants:
            self._anneal(annealer, self._best_by_openings(entrants), cooling, steps * self._params.round_share)

        self._records = self._best_by_openings(self._tuning.guided.exact_finalists)
        return [annealer.candidate(record) for record in self._records if record.cost[0] < INFEASIBLE]

    def _affordable_steps(self) -> float:
        moves = self._params.annealing_moves / MOVES_PER_CUSTOMER / self._decoder.demand.wanted.size
        steps = float(np.clip(moves, *self._params.annealing_steps))
        if isinstance(self._split, ExactSearch):
            return steps * self._params.certain_steps
        return steps

    def _anneal(self, annealer: Annealer, starts: list[Record], cooling: Cooling, steps: float) -> None:
        """Share the steps among these starts."""
        for start in starts:
            if self._records and self._records[0].cost[0] < INFEASIBLE and self._watch.stop():
                return
            record = annealer.anneal(start, cooling, steps / len(starts), self._watch.stop)
            self._records = sorted([*self._records, record], key=lambda each: each.cost[0])
            if self._records[0] is record and record.cost[0] < INFEASIBLE:
                self._watch.see(annealer.candidate(record))
            self._watch.note(float(self._records[0].cost[0]))

    def _best_by_openings(self, count: int) -> list[Record]:
        best: dict[bytes, Record] = {}
        for record in self._records:
            best.setdefault(record.is_open.tobytes(), record)
        return list(best.values())[:count]
