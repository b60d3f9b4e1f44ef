"""What a solve gives back."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from cjko.files.results import result_files, write_files
from cjko.flow.worst_cases import Flow
from cjko.model.certificate import Certificate
from cjko.model.instance import Instance
from cjko.model.plan import Plan
from cjko.model.replay import Replay


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A plan with its certificate, or the reason why there is none.

    Attributes:
        history: The search's best cost after each step, which is an estimate, and last the certified objective.
        cost_flow, chance_flow: The cJKO flows that raise the plan's cost and its chance of a shortage.
        test: The replay on test demand, if there was any.
        bound: For `ga`, a proven cost that no certified plan goes below. For a MILP baseline, a lower bound on its own
            programme's objective alone.
        gap: (objective − bound)/objective, where the bound holds for every certified plan.
    """

    instance: Instance
    solver: str
    epsilon: float
    radius: float
    seconds: float
    plan: Plan | None = None
    certificate: Certificate | None = None
    reason: str | None = None
    history: tuple[float, ...] = field(default=(), repr=False)
    cost_flow: Flow | None = field(default=None, repr=False)
    chance_flow: Flow | None = field(default=None, repr=False)
    test: Replay | None = None
    bound: float | None = None
    gap: float | None = None

    def save(self, folder: str | PathLike[str]) -> None:
        """Write plan.json, the plan as CSV tables, the worst-case demand clouds and the history."""
        write_files(Path(folder), result_files(self))
