"""How runs are scored. The summary, the report, `cjko compare` and both tunings all conclude from this.

A run's score is its gap to the problem's reference cost. A run without a certified plan scores more than any with one,
by so much that a contender with more of them always ranks behind. So nothing gains by failing.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import combinations_with_replacement
from statistics import fmean
from typing import Generic, NamedTuple, TypeVar

from cjko_sweep.grid.grouping import grouped

TIE = 1e-6  # Costs that differ by less than this share are equal.
FAILURE = 1.0  # The least that a run without a certified plan scores above the worst gap.
_NOISE_IN_TIME = 0.05  # Times that differ by less than this share, or by less than so many seconds, are equal.

Contender = TypeVar("Contender", bound=Hashable)


class ContenderRun(NamedTuple, Generic[Contender]):
    """One solve of a problem by a contender, which is a solver with its settings. Its cost is None unless certified."""

    problem: Hashable
    contender: Contender
    seed: int
    cost: float | None
    seconds: float | None = None


class WinsAndLosses(NamedTuple):
    """On how many problems one contender scores better than another, the same, and worse."""

    wins: int
    ties: int
    losses: int


class Scale(NamedTuple):
    """What the runs on one problem are measured by.

    Attributes:
        reference: The best-known cost, or else the cheapest certified one.
        unit: What a gap is a share of. It is the reference, unless that is 0.
        failure: The score of a run without a certified plan.
    """

    reference: float
    unit: float
    failure: float = math.inf

    def score(self, cost: float | None) -> float:
        if cost is None:
            return self.failure
        return (cost - self.reference) / self.unit


class Scores(Generic[Contender]):
    """Some runs, scored, and the ranks that follow.

    Attributes:
        runs: By problem and contender.
        scales: By problem. One that nobody solved has none.
        problems: Those that count: somebody solved them, and every contender ran them.
        unsolved, incomplete: The others.
    """

    def __init__(
        self, runs: Iterable[ContenderRun[Contender]], best_known: Mapping[Hashable, float] | None = None
    ) -> None:
        by_problem = grouped(runs, lambda run: run.problem)
        self.runs = {problem: grouped(own, lambda run: run.contender) for problem, own in by_problem.items()}
        self.contenders = list(dict.fromkeys(contender for own in self.runs.values() for contender in own))
        self.scales: dict[Hashable, Scale] = {}
        self.problems: list[Hashable] = []
        self.unsolved: list[Hashable] = []
        self.incomplete: list[Hashable] = []
        for problem, own in self.runs.items():
            costs = [run.cost for run in by_problem[problem] if run.cost is not None]
            if not costs:
                self.unsolved.append(problem)
                continue
            self.scales[problem] = _scale(costs, (best_known or {}).get(problem), set(map(len, own.values())))
            if len(own) == len(self.contenders):
                self.problems.append(problem)
            else:
                self.incomplete.append(problem)

    def score(self, run: ContenderRun[Contender]) -> float:
        """For a run with a certified plan, that is its gap."""
        return self.scales[run.problem].score(run.cost)

    def runs_of(self, contender: Contender) -> list[ContenderRun[Contender]]:
        return [run for own in self.runs.values() for run in own.get(contender, ())]

    @cached_property
    def means(self) -> dict[Hashable, dict[Contender, float]]:
        """Each contender's score on each problem that counts: the mean over its runs."""
        means = {}
        for problem in self.problems:
            own = self.runs[problem]
            means[problem] = {contender: fmean(map(self.score, own[contender])) for contender in self.contenders}
        return means

    @cached_property
    def mean_ranks(self) -> dict[Contender, float]:
        """Over the problems that count. It is empty if none does."""
        by_problem = [ranks(list(scores.values())) for scores in self.means.values()]
        return dict(zip(self.contenders, map(fmean, zip(*by_problem, strict=True)), strict=False))

    @property
    def best(self) -> list[Contender]:
        """Those with the lowest mean rank."""
        lowest = min(self.mean_ranks.values(), default=0.0)
        return [contender for contender, rank in self.mean_ranks.items() if rank == lowest]

    def record(self, first: Contender, second: Contender) -> WinsAndLosses:
        differences = [difference(scores[first], scores[second]) for scores in self.means.values()]
        wins = sum(each < 0 for each in differences)
        losses = sum(each > 0 for each in differences)
        return WinsAndLosses(wins, len(differences) - wins - losses, losses)

    def mean_seconds(self, contender: Contender) -> float | None:
        times = [run.seconds for run in self.runs_of(contender) if run.seconds is not None]
        return fmean(times) if times else None

    def varies_with_seed(self, contender: Contender) -> bool:
        """Whether two of its runs on one problem ended differently."""
        for problem in self.problems:
            scores = [self.score(run) for run in self.runs[problem][contender]]
            if difference(min(scores), max(scores)):
                return True
        return False


def difference(first: float, second: float) -> float:
    """Between two scores. It is 0 if they tie."""
    if abs(first - second) <= _tolerance(min(first, second)):
        return 0.0
    return first - second


def ranks(scores: Sequence[float]) -> list[float]:
    """1 for the lowest, with a half for each other score that ties. So the order in which they come plays no part."""
    lowest_first = sorted(scores)
    reaches = [score + _tolerance(score) for score in lowest_first]
    found = []
    for score in scores:
        better = bisect_left(reaches, score)
        no_worse = bisect_right(lowest_first, score + _tolerance(score))
        found.append((better + no_worse + 1) / 2)
    return found


def fastest(seconds: Mapping[Contender, float]) -> list[Contender]:
    """Those that none of the others is clearly faster than. It settles a tie in cost."""
    least = min(seconds.values())
    return [each for each, time in seconds.items() if time <= least + _NOISE_IN_TIME * max(least, 1.0)]


def _tolerance(score: float) -> float:
    return TIE * (1 + score)  # A cost is 1 + score times the reference.


def _scale(costs: Sequence[float], best_known: float | None, run_counts: set[int]) -> Scale:
    reference = min(costs) if best_known is None else best_known
    scale = Scale(reference, unit=reference or max(costs) or 1.0)
    worst = scale.score(max(costs))
    spread = worst - scale.score(min(costs))
    # One failure in n runs must outweigh any difference between plans, or dropping a very dear plan would be a gain.
    runs = max(math.lcm(*pair) for pair in combinations_with_replacement(run_counts, 2))
    return scale._replace(failure=worst + max(FAILURE, runs * spread))
