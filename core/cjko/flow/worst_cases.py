"""The two flows that attack a plan: one raises its cost, the other its chance of a shortage.

A cloud cannot split a point and the certificate can. So the cost flow ends at or below the certified cost, and the
chance flow at or above the certified reliability, by at most 1/N.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cjko.flow.cobyla import cobyla_step
from cjko.flow.steps import step_length
from cjko.model.ball import Ball
from cjko.model.certificate import PRECISION, plan_pieces
from cjko.model.instance import Floats, Instance
from cjko.model.plan import Plan, used_slots
from cjko.model.replay import second_stage_costs
from cjko.model.worst_cost import best_pieces, worst_case_cost
from cjko.model.worst_reliability import TOLERANCE, runs_short, slot_distances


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
    """Walk each point up the piece of the cost that the certificate's optimal multiplier picks for it.

    Gradient steps would miss the kinks that lie further on.
    """
    history = np.array(instance.demand)
    pieces = plan_pieces(instance, used_slots(plan))
    _, steepness = worst_case_cost(pieces, history, ball.radius, PRECISION)
    moves = np.zeros_like(history)
    if steepness > 0:
        chosen = np.zeros(history.shape, np.int64)
        best_pieces(pieces, history, ball.radius / steepness * (1 - 1e-9), chosen, np.zeros(history.shape[1]))
        slopes = pieces.slopes[np.arange(history.shape[1]), chosen]
        if step_length(slopes) > 0:
            moves = ball.radius * slopes / step_length(slopes)
    return Flow((instance.demand, history + moves), ball.steps)


def cobyla_cost_flow(instance: Instance, plan: Plan, ball: Ball, stop: Callable[[], bool]) -> Flow:
    """The cost flow by the published steps. Once `stop()` is true, the cloud stays where it is."""
    slots = used_slots(plan)

    def saving(cloud: Floats) -> float:
        return -float(second_stage_costs(instance, slots, cloud).mean())

    clouds = [instance.demand]
    for _ in range(ball.steps):
        moving = ball.epsilon > 0 and not stop()
        clouds.append(cobyla_step(clouds[-1], saving, ball.epsilon, stop) if moving else clouds[-1])
    return Flow(tuple(clouds), ball.steps)


def chance_flow(instance: Instance, plan: Plan, ball: Ball) -> Flow:
    """Walk the nearest scenarios that the budget can spoil just past the boundary of their nearest slot."""
    history, slots = instance.demand, used_slots(plan)
    moves = np.zeros_like(history)
    if ball.radius > 0 and len(slots.stock):
        distances = slot_distances(slots, history)
        nearest = distances.argmin(axis=1)
        norms = np.linalg.norm(slots.shares, axis=1)[nearest]
        just_past = 2 * TOLERANCE * slots.stock[nearest] / norms + 1e-12 * ball.radius
        lengths = np.where(runs_short(slots, history).any(axis=1), 0.0, distances.min(axis=1) + just_past)
        order = np.argsort(lengths, kind="stable")
        spoiled = order[np.cumsum(lengths[order] ** 2) <= len(history) * ball.radius**2]
        moves[spoiled] = (lengths / norms)[spoiled, None] * slots.shares[nearest[spoiled]]
    return Flow((history, history + moves), ball.steps)
