"""The two flows that attack a plan: one raises its cost, the other its chance of a shortage.

A cloud cannot split a point and the certificate can. So the cost flow ends at or below the certified cost, and the
chance flow at or above the certified reliability, by at most 1/N.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cjko.flow.cobyla import cobyla_step
from cjko.flow.steps import step_length
from cjko.flow.targets import cjko_on_chance, cjko_on_cost
from cjko.model.ball import Ball
from cjko.model.certificate import PRECISION, plan_pieces
from cjko.model.instance import Floats, Instance
from cjko.model.plan import Plan, guarded_slots, used_slots
from cjko.model.replay import second_stage_costs


@dataclass(frozen=True, eq=False, repr=False)
class Flow:
    """A cloud of scenarios on its way from the history to a worst case, in `steps` steps."""

    _corners: tuple[Floats, ...]  # The clouds, evenly spaced in steps, between which the points move straight.
    steps: int

    @property
    def last(self) -> Floats:
        """N×I. The scenarios that hurt the plan most."""
        return self._corners[-1]

    @property
    def clouds(self) -> Floats:
        """(steps + 1)×N×I. The history, then the cloud after each step."""
        if len(self._corners) == 2:
            return np.linspace(self._corners[0], self._corners[1], self.steps + 1)
        return np.stack(self._corners)

    @property
    def distance(self) -> float:
        """The 2-Wasserstein distance from the history to the last cloud."""
        history = self._corners[0]
        # A straight flow moves along the gradient of a convex function, and such a map is optimal (Brenier).
        if len(self._corners) == 2:
            return step_length(self.last - history)
        from scipy.optimize import linear_sum_assignment

        _, partner = linear_sum_assignment(((history[:, None] - self.last[None]) ** 2).sum(axis=2))
        return step_length(self.last[partner] - history)


def cost_flow(instance: Instance, plan: Plan, ball: Ball) -> Flow:
    """Walk each point straight to where the plan costs most."""
    history = np.array(instance.demand)
    target = cjko_on_cost(plan_pieces(instance, used_slots(instance, plan)), history, ball.radius, PRECISION)
    return Flow((instance.demand, history + target.moves()), ball.steps)


def cobyla_cost_flow(instance: Instance, plan: Plan, ball: Ball, stop: Callable[[], bool]) -> Flow:
    """The cost flow by the published steps. Once `stop()` is true, the cloud stays where it is."""
    slots = used_slots(instance, plan)

    def saving(cloud: Floats) -> float:
        return -float(second_stage_costs(instance, slots, cloud).mean())

    clouds = [instance.demand]
    for _ in range(ball.steps):
        moving = ball.epsilon > 0 and not stop()
        clouds.append(cobyla_step(clouds[-1], saving, ball.epsilon, stop) if moving else clouds[-1])
    return Flow(tuple(clouds), ball.steps)


def chance_flow(instance: Instance, plan: Plan, ball: Ball) -> Flow:
    """Walk the nearest scenarios straight to a shortage, as many as the ball allows."""
    history = instance.demand
    slots = guarded_slots(instance, plan)
    moving = ball.radius > 0 and len(slots.stock) > 0
    moves = cjko_on_chance(slots, history, ball.radius).moves() if moving else np.zeros_like(history)
    return Flow((history, history + moves), ball.steps)
