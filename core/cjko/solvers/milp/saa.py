"""`solver=saa`: the sample average approximation, which trusts the history and ignores the radius."""

from cjko.model.instance import allowance
from cjko.solvers.contract import Attempt, Task
from cjko.solvers.milp.scenario_programme import solve_once


def solve(task: Task) -> Attempt:
    instance = task.instance
    goal = f"meet {100 * instance.reliability:.4g}% of the scenarios"
    return solve_once(task, instance.demand, int(allowance(instance)), goal)
