"""`solver=ga`, from start to finish."""

from itertools import pairwise

from cjko.solvers.contract import Attempt, Task
from cjko.solvers.evolution import evolve
from cjko.solvers.ga.decoder import INFEASIBLE, Decoder
from cjko.solvers.ga.finish import finish
from cjko.solvers.ga.network import Network
from cjko.solvers.ga.obstacles import explain, obstacle, with_everything_open
from cjko.solvers.ga.openings import Openings
from cjko.solvers.ga.refine import refine


def solve(task: Task) -> Attempt:
    instance, radius, clock = task.instance, task.ball.radius, task.clock
    if obstacle(instance, radius):
        return Attempt(None, reason=explain(instance, radius, clock))
    network = Network(instance, radius)
    decoder = Decoder(network)

    population, costs = evolve(Openings(decoder, task.rng), task.params, task.rng, lambda: clock.past(0.45))
    feasible = [individual.genes for individual in population if individual.cost < INFEASIBLE]
    improvements = sum(before - after > 1e-4 * abs(before) for before, after in pairwise(costs))
    drafts = refine(decoder, feasible, improvements, task.rng, lambda: clock.past(0.8))
    best = finish(network, drafts, clock)

    if best.plan is None:
        best = with_everything_open(instance, radius, clock)
    if best.plan is None:
        return Attempt(None, reason=explain(instance, radius, clock))
    return Attempt(best.plan, tuple(cost * network.money for cost in costs if cost < INFEASIBLE))
