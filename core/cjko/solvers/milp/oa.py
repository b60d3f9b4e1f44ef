"""`solver=oa`: Y·d_n + θ‖Y‖ ≤ S in at least (1 − η)N scenarios, by outer approximation of the cones.

After Wang et al., arXiv:2111.15057. Each round solves the linear master, solves the cone programme for the master's
openings and scenarios, and adds tangents at both solutions.
"""

from cjko.errors import amount
from cjko.model.instance import allowance
from cjko.solvers.contract import Attempt, Task
from cjko.solvers.milp.scenario_programme import ScenarioProgramme, refusal

GAP = 1e-4
MOST_ROUNDS = 200


def solve(task: Task) -> Attempt:
    instance = task.instance
    radius = task.ball.radius
    clock = task.clock
    if reason := refusal(instance, radius):
        return Attempt(None, reason=reason)
    master = ScenarioProgramme(instance, instance.demand, int(allowance(instance)), radius, clock, task.note_estimate)
    master.start()
    for _ in range(MOST_ROUNDS):
        # A master that cannot be closed must leave time for one with more tangents.
        point = master.solve((0.95 if clock.past(0.5) or radius == 0 else 0.5) * clock.left())
        for shares in () if point is None else (point.shares, master.polish(point)):
            if shares is not None:
                master.add_tangents(shares)
        closed = master.bound >= master.objective * (1 - GAP)
        if closed or master.infeasible or radius == 0 or clock.past(0.9) or (point is None and clock.past(0.7)):
            break
    share = f"{100 * instance.reliability:.4g}%"
    return master.attempt(f"meet {share} of the scenarios with a margin of {amount(radius)}")
