"""Settings race over the same steps, each a problem with a seed, and those that fall behind are dropped.

A setting that lasts the first steps is *through*. The last part of the budget takes the best of those further.
"""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from cjko_sweep.grid.blocks import Block, TrialGrid
from cjko_sweep.grid.trial import Trial
from cjko_sweep.store.table import Row
from cjko_sweep.studies.adaptive.journal import Journal
from cjko_sweep.studies.adaptive.sampling import Point, Sampler, Space
from cjko_sweep.studies.scoring import ContenderRun, Scale, Scores, fastest

# How many steps a setting must last: a share of the budget, within these limits.
LENGTH_SHARE = 0.04
SHORTEST_RACE = 6
LONGEST_RACE = 40
FINALISTS = 3
FINAL_SHARE = 0.15  # Of the budget.
STEPS_TO_JUDGE = 3  # No test can drop a setting sooner, so a new one needs room for so many.
SHARE_AT_ONCE = 0.03  # Of the budget: so many settings may race at once, before CPUs go to their later steps.
NO_PLAN = 1e6  # The score that the sampler gets for a run without a certified plan.

BlockMaker = Callable[[Mapping[str, Any], int], Block]


@dataclass
class RacingSetting:
    """One setting in the race.

    Attributes:
        started: How many of the steps have been proposed. They are taken in order.
        rows, scores: By step, for those that have ended.
    """

    number: int
    settings: dict[str, Any]
    state: Literal["racing", "dropped", "through"] = "racing"
    started: int = 0
    rows: dict[int, Row] = field(default_factory=dict)
    scores: dict[int, float] = field(default_factory=dict)

    @property
    def under_way(self) -> int:
        return self.started - len(self.rows)


class Race:
    """The search of an adaptive tuning, which proposes trials and is told their outcomes.

    It never waits for one while it could propose another.
    """

    def __init__(
        self, space: Space, problems: Sequence[int], block_of: BlockMaker, budget: int, journal: Journal
    ) -> None:
        self.budget = budget
        self.runners: list[RacingSetting] = []
        self.sampler = Sampler(space, seed=len(journal.events))
        self._keys = list(space)
        self._problems = problems
        self._block_of = block_of
        self._journal = journal
        self._blocks: list[Block] = []
        self._places: dict[str, tuple[RacingSetting, int]] = {}  # Of the trials under way, by id.
        self._scales: dict[int, Scale] = {}  # By step.
        self._finalists: list[RacingSetting] | None = None
        self._exhausted = False
        self._replay = deque(journal.events)
        if self._replay:
            _, self.length = self._replay.popleft()
        else:
            wanted = min(max(round(LENGTH_SHARE * budget), SHORTEST_RACE), LONGEST_RACE)
            self.length = min(wanted, len(problems), budget // 2)
            journal.note("length", self.length)
        self._exploring_budget = budget - min(round(FINAL_SHARE * budget), FINALISTS * (len(problems) - self.length))

    @property
    def grid(self) -> TrialGrid:
        return TrialGrid(list(self._blocks), self._keys)

    def propose(self) -> Trial | None:
        while self._replay:
            if trial := self._repeat(*self._replay.popleft()):
                return trial
        if len(self._blocks) >= self.budget or (runner := self._next_runner()) is None:
            return None
        self._journal.note("run", runner.number)
        return self._start_step(runner)

    def tell(self, row: Row) -> None:
        runner, step = self._places.pop(row.trial.id)
        runner.rows[step] = row
        if step >= self.length:
            return
        runner.scores[step] = self._score(step, row.certified_cost)
        if runner.state != "racing":
            return
        self.sampler.report(runner.number, step, runner.scores[step])
        if len(runner.scores) == self.length:
            runner.state = "through"
            self.sampler.finish(runner.number, runner.scores)
            self._finalists = None

    def scores(self, runners: Sequence[RacingSetting], steps: int) -> Scores[int]:
        """These settings, by their numbers, on the first so many steps."""
        runs = []
        for runner in runners:
            for step, row in runner.rows.items():
                if step < steps:
                    seconds = row.outcome["solve_seconds"]
                    runs.append(
                        ContenderRun(
                            self._problems[step], runner.number, row.trial["seed"], row.certified_cost, seconds
                        )
                    )
        return Scores(runs)

    def winner(self) -> RacingSetting | None:
        """The best of those that came furthest, on the steps that they share. None if none has a certified plan."""
        through = [runner for runner in self.runners if runner.state == "through"]
        if not through:
            return None
        shared = min(sorted(len(runner.rows) for runner in through)[-2:])
        scores = self.scores([runner for runner in through if len(runner.rows) >= shared], shared)
        if not scores.best:
            return None
        return self.runners[min(fastest({number: scores.mean_seconds(number) or 0.0 for number in scores.best}))]

    def _next_runner(self) -> RacingSetting | None:
        """A setting whose runs have ended, a new one, one whose runs are under way, or a finalist, in that order."""
        racing = []
        for runner in self.runners:
            if runner.state == "racing" and runner.started < self.length and not self._dropped_now(runner):
                racing.append(runner)
        if racing and racing[0].number == 0:  # Until one setting is through, there is nothing to race against.
            return racing[0]
        least_busy = min(racing, key=lambda runner: runner.under_way, default=None)
        if least_busy and (not least_busy.under_way or len(racing) >= max(SHARE_AT_ONCE * self.budget, 2)):
            return least_busy
        return self._new_runner(racing) or least_busy or self._next_finalist()

    def _dropped_now(self, runner: RacingSetting) -> bool:
        estimate = self.sampler.estimate_if_behind(runner.number, runner.scores)
        if estimate is None:
            return False
        self._journal.note("drop", [runner.number, estimate])
        self._drop(runner.number, estimate)
        return True

    def _drop(self, number: int, estimate: float) -> None:
        if self.runners[number].state == "racing":
            self.runners[number].state = "dropped"
            self.sampler.drop(number, estimate)

    def _new_runner(self, racing: Sequence[RacingSetting]) -> RacingSetting | None:
        to_judge = min(STEPS_TO_JUDGE, self.length)
        promised = sum(max(to_judge - runner.started, 0) for runner in racing)
        if self._exhausted or len(self._blocks) + promised + to_judge > self._exploring_budget:
            return None
        if (point := self.sampler.ask()) is None:
            self._exhausted = True
            return None
        self._journal.note("ask", point)
        return self._enter(point)

    def _enter(self, point: Point) -> RacingSetting:
        self.runners.append(RacingSetting(len(self.runners), self.sampler.settings(point)))
        return self.runners[-1]

    def _next_finalist(self) -> RacingSetting | None:
        if self._finalists is None:
            through = [runner for runner in self.runners if runner.state == "through"]
            ranks = self.scores(through, self.length).mean_ranks
            self._finalists = sorted(through, key=lambda runner: ranks.get(runner.number, 0.0))[:FINALISTS]
        if len(self._finalists) < 2:
            return None
        behind = min(self._finalists, key=lambda runner: runner.started)
        return behind if behind.started < len(self._problems) else None

    def _start_step(self, runner: RacingSetting) -> Trial:
        block = self._block_of(runner.settings, runner.started)
        (trial,) = block
        self._blocks.append(block)
        self._places[trial.id] = runner, runner.started
        runner.started += 1
        return trial

    def _score(self, step: int, cost: float | None) -> float:
        """The sampler needs a scale that stays as it is, so a gap is to the first certified cost at that step."""
        if cost is None:
            return NO_PLAN
        return self._scales.setdefault(step, Scale(reference=cost, unit=cost or 1.0)).score(cost)

    def _repeat(self, kind: str, value: Any) -> Trial | None:
        """Do again what the journal says was done, as far as the budget goes."""
        if len(self._blocks) >= self.budget and kind != "drop":
            self._replay.clear()
        elif kind == "run":
            return self._start_step(self.runners[value])
        elif kind == "ask":
            self.sampler.ask(value)
            self._enter(value)
        else:
            self._drop(*value)
        return None
