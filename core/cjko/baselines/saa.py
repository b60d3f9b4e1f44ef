"""`solver=saa`: the sample average approximation, which trusts the history and ignores the radius."""

from cjko.attempt import Attempt, Task
from cjko.baselines.milp import solve_once
from cjko.model.instance import allowance


def solve(task: Task) -> Attempt:
    instance = task.instance
    goal = f"meet {100 * instance.reliability:.4g}% of the scenarios"
    return solve_once(instance, instance.demand, int(allowance(instance)), task.clock, goal)
