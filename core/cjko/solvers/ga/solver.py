"""`solver=ga`: the paper's loop. Evolve the openings, then for the best: cJKO on cost and on chance, check, adjust."""

import math
from collections.abc import Iterator

from cjko.bound.proof import is_deterministic, lower_bound
from cjko.formulation.adjusting.finish import finish
from cjko.formulation.adjusting.rounding import Incumbent
from cjko.formulation.decoding.decoder import Decoder
from cjko.formulation.network import Network
from cjko.formulation.obstacles import explain, obstacle, with_everything_open
from cjko.model.instance import Instance
from cjko.model.supply import is_chain
from cjko.solvers.contract import Attempt, Task
from cjko.solvers.ga.chain.search import ChainSearch
from cjko.solvers.ga.search.direct import DirectSearch
from cjko.solvers.ga.search.exact import ExactSearch
from cjko.solvers.ga.search.guided import GuidedSearch
from cjko.solvers.ga.sourcing.search import SingleSourceSearch
from cjko.solvers.ga.tuning import Tuning
from cjko.solvers.ga.watch import Watch

Search = DirectSearch | GuidedSearch | ExactSearch | SingleSourceSearch | ChainSearch


def solve(task: Task, tuning: Tuning = Tuning()) -> Attempt:  # noqa: B008 (it is immutable)
    instance = task.instance
    radius = task.ball.radius
    clock = task.clock
    if obstacle(instance, radius):
        return Attempt(None, reason=explain(instance, radius, clock))
    if instance.periods > 1 and _is_large(instance, tuning):
        tuning = tuning.for_guided_periods(instance.transport_cost.size)
    network = Network(instance, radius)
    decoder = Decoder(network, tuning.decoding)
    best = Incumbent(network, task.note_certified)
    watch = Watch(task, decoder, best)
    search = _search_for(task, decoder, watch, tuning)

    bound = 0.0
    if not (is_chain(instance) or is_deterministic(network)):  # Those searches prove their own.
        watch.begin("proving a bound", tuning.schedule.bound_until)
        bound = lower_bound(network, watch.stop, tuning.bound, task.effort)
    for effort in _passes(task.effort):
        candidates = search.run(effort)  # The GA.
        watch.begin("adjusting stock and shares", 1.0)
        finish(candidates, best, clock, effort, tuning.adjusting)  # cJKO on cost, cJKO on chance, check, adjust.
        bound = max(bound, search.bound)
        if clock.past(tuning.schedule.refine_until) or bound * network.money >= best.objective * (
            1 - tuning.adjusting.finish_gap
        ):
            break
        watch.share_out_the_rest()

    if (watch.cut_short or clock.past()) and watch.fallback.objective < best.objective:
        best = watch.fallback
    if best.plan is None:
        best = with_everything_open(instance, radius, clock)
    if best.plan is None:
        return Attempt(None, reason=explain(instance, radius, clock))
    return Attempt(best.tidied().plan, bound * network.money, bounds_every_plan=True)


def _search_for(task: Task, decoder: Decoder, watch: Watch, tuning: Tuning) -> Search:
    if is_chain(task.instance):
        return ChainSearch(task, decoder, watch, tuning)
    split = _split_search(task, decoder, watch, tuning)
    if task.instance.single_source:
        return SingleSourceSearch(task, decoder, watch, tuning, split)
    return split


def _split_search(
    task: Task, decoder: Decoder, watch: Watch, tuning: Tuning
) -> DirectSearch | GuidedSearch | ExactSearch:
    network = decoder.network
    if is_deterministic(network):
        return ExactSearch(task, decoder, watch, tuning)
    if _is_large(task.instance, tuning):
        return GuidedSearch(task, decoder, watch, tuning)
    return DirectSearch(task, decoder, watch, tuning)


def _is_large(instance: Instance, tuning: Tuning) -> bool:
    return instance.transport_cost[:, :, 0].size >= tuning.guided.guided_lanes


def _passes(effort: float) -> Iterator[float]:
    """More effort adds passes after the first, so that the plan can only get better."""
    for done in range(math.ceil(effort)):
        yield min(effort - done, 1.0)
