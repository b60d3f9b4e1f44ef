"""Where a long solve stands: its stage, its share of the time, and a certified plan to fall back on."""

from collections.abc import Iterator
from contextlib import contextmanager

from cjko.formulation.adjusting.adjust import repair
from cjko.formulation.adjusting.rounding import Incumbent
from cjko.formulation.decoding.decoder import Candidate, Decoder
from cjko.formulation.network import INFEASIBLE
from cjko.model.openings import Genes
from cjko.solvers.contract import Task

QUIET_SECONDS = 1.0  # No plan is made for the user's sake before this.
REPORT_SECONDS = 0.25
PAUSE = 50  # After making such a plan, the search goes on for this many times as long.


class Watch:
    """When it makes a plan depends on the clock. So its plans are used only if the clock cuts the search short."""

    def __init__(self, task: Task, decoder: Decoder, incumbent: Incumbent) -> None:
        self._task = task
        self._decoder = decoder
        self._incumbent = incumbent
        self.fallback = Incumbent(decoder.network, task.note_certified)
        self.cut_short = False
        self._stage = ""
        self._until = 1.0
        self._share = 1.0
        self._spent = 0.0
        self._unseen: Candidate | Genes | None = None
        self._next_plan = QUIET_SECONDS
        self._next_report = 0.0

    def begin(self, stage: str, until: float) -> None:
        """Start a stage that may last until this share of the time limit."""
        self._stage = stage
        self._until = until * self._share
        self._report()

    def share_out_the_rest(self) -> None:
        """From now on, the stages have their shares of the time that is left."""
        self._spent = self._task.clock.elapsed() / self._task.clock.limit

    @contextmanager
    def preparing(self, share: float) -> Iterator[None]:
        """For a search that only prepares another: it has this share of the time, and its leaders make no plans."""
        self._share = share
        yield
        self._share = 1.0

    def stop(self, share: float = 1.0) -> bool:
        """Whether this share of the stage's time is up. Since every loop asks, this is also when the user is told."""
        clock = self._task.clock
        if clock.past(self._spent + (1 - self._spent) * share * self._until):
            self.cut_short = True
            return True
        if self._unseen is not None and clock.elapsed() >= self._next_plan:
            self._make_plan(self._unseen)
        if clock.elapsed() >= self._next_report:
            self._report()
        return False

    def see(self, leader: Candidate | Genes) -> None:
        # The first chromosome opens every site. Its plan is slow to make, and the next chromosome beats it.
        if self._share == 1 and leader != self._decoder.network.fullest_genes:
            self._unseen = leader

    def note(self, cost: float) -> None:
        """Add the search's best cost, in the network's units, to the solve's steps."""
        if self._share == 1 and cost < INFEASIBLE:
            self._task.note_estimate(cost * self._decoder.network.money)

    def _make_plan(self, leader: Candidate | Genes) -> None:
        clock = self._task.clock
        self._unseen = None
        started = clock.elapsed()
        candidate = leader if isinstance(leader, Candidate) else self._decoder.decode(leader)
        repair(self._decoder.network, candidate, self.fallback)
        self._next_plan = clock.elapsed() + max(PAUSE * (clock.elapsed() - started), REPORT_SECONDS)

    def _report(self) -> None:
        self._task.report(self._stage, min(self.fallback.objective, self._incumbent.objective))
        self._next_report = self._task.clock.elapsed() + REPORT_SECONDS
