"""`solver=robust`: classical robust optimisation over the box around the history."""

from cjko.solvers.contract import Attempt, Task
from cjko.solvers.milp.scenario_programme import solve_once


def solve(task: Task) -> Attempt:
    peaks = task.instance.demand.max(axis=0, keepdims=True)
    return solve_once(task, peaks, 0, "meet every customer's largest demand at once")
