"""The tuned numbers of `solver=ga`, with what each trades. Every part of the search is handed its own.

They were chosen on the networks in docs/benchmarks.md and on others of the same kinds. None has a unit.
"""

from typing import NamedTuple

from cjko.bound.params import BoundParams
from cjko.formulation.params import AdjustingParams, DecodingParams


class Round(NamedTuple):
    """One round of the contest between candidates.

    Attributes:
        entrants: How many candidates take part.
        lag: By what share they may be dearer than the leader.
        moves: The annealing moves that each gets.
        descents: How many of the best then try their neighbours.
    """

    entrants: int
    lag: float
    moves: int
    descents: int


class Cooling(NamedTuple):
    """One annealing of single sources.

    Attributes:
        hottest, coldest: The first and the last temperature, as shares of the cost per customer.
        moves_sites: Whether sites may open and close.
    """

    hottest: float
    coldest: float
    moves_sites: bool


class Schedule(NamedTuple):
    """The shares of a time limit after which each stage hands over. The rest is for certifying."""

    bound_until: float = 0.2
    evolve_until: float = 0.5
    refine_until: float = 0.8


class BreedingParams(NamedTuple):
    """The first generation, and the move that mutates."""

    seed_noise: tuple[float, float] = (0.05, 0.5)  # The range of the spread in a site's cost per unit of capacity.
    seed_surplus: float = 1.5  # The most capacity, as a multiple of the pooled stock.
    seed_lane_quantile: float = 0.2  # Which of a site's lanes is taken as typical of those that it will use.
    crowded_seeds: float = 0.25  # The share with many more sites, which pays where transport is dear.
    unpromising_weight: float = 0.02  # The weight in a move of a site that the relaxation never opens.
    replace_below: float = 0.5  # A random number picks the kind of move: replace, open, close, or else shift.
    open_below: float = 0.65
    close_below: float = 0.8
    enumerated: int = 1_000  # If limits on the sites leave no more chromosomes than this, all are tried.


class GuidedParams(NamedTuple):
    """The search that a stand-in guides."""

    guided_lanes: int = 2_000  # With fewer lanes than this, the decoder is quick enough to judge every chromosome.
    first_surplus: float = 0.15  # The first stand-in's loads exceed the pooled stock by this share.
    first_scales: tuple[float, ...] = (1.0, 1.04, 0.98)  # Of the fitted loads, in the search for the right capacity.
    fitted_scale: float = 0.995  # A little under the fitted loads, since a full site can still be relieved by mixing.
    own_load_weight: float = 0.7  # Of a customer's own fitted load, against the network's ratio of stock to demand.
    scale_noise: float = 0.015  # The spread of the loads from one perturbation of the stand-in to the next.
    capacity_noise: float = 0.01  # And that of each site's capacity. Both are about the stand-in's own error.
    guided_rounds: int = 8
    guided_nodes: int = 25  # Of branch and bound, in each round.
    promising_sites: int = 40  # How many closed sites may enter in a round, or in a step of the descent.
    swap_partners: int = 3  # How many open sites near it, and how many of little worth, each may replace.
    swap_reach: float = 0.006  # Swaps that the stand-in finds dearer by more than this share are not decoded.
    swap_tries: int = 12  # How many are decoded in a step.
    stand_in_tries: int = 12  # How many are tried in a step of the descent that only the stand-in judges.
    huge_lanes: int = 1_500_000  # Over all periods. With more, the search is cut to what pays most.
    decoded_per_round: int = 4
    decoded_survivors: int = 8  # Of the GA's last population.
    descent_reach: float = 0.006  # A candidate that is this close to the leader gets a descent of its own.
    guided_contest: tuple[Round, ...] = (Round(4, 0.004, 40, 0), Round(2, 0.002, 120, 1))
    misfit: float = 0.12  # A stand-in that understates the leader's cost by this share is left for the decoder.
    misled_moves: int = 1_000  # Of annealing the leader's given-up scenarios, which then matter most.
    misled_contest: tuple[Round, ...] = (Round(4, 0.004, 40, 2), Round(2, 0.002, 300, 1), Round(1, 0.0, 600, 0))
    thorough_share: float = 0.65  # A candidate that can be given less of the usual search gets a hasty descent.
    tree_work: float = 8e8  # The lanes that branch and bound may look at, where the stand-in is the problem itself.
    exact_finalists: int = 5  # Whole units of stock can change the order of the cheapest openings.


class DescentParams(NamedTuple):
    """The local search in which the decoder judges every chromosome."""

    contest: tuple[Round, ...] = (
        Round(30, 0.05, 8, 2),
        Round(10, 0.025, 40, 1),
        Round(4, 0.015, 120, 0),
        Round(2, 0.007, 300, 1),
    )
    temperature: float = 1.5e-3  # The share by which an annealing move may typically raise the cost at first.
    perturbed_lanes: int = 700  # A candidate with this many lanes is perturbed once for each gain that the GA made.
    most_perturbations: float = 1.5  # For each such gain.
    neighbour_tries: int = 100  # How many neighbours are decoded in a step.
    hasty_tries: float = 0.4  # The share of that after a perturbation.
    exchange_tries: int = 20
    many_sites: int = 10  # With this many open, the prices alone cannot tell the best exchange from the rest.
    close_rivals: int = 4  # How many neighbours may still win by choosing their own scenarios to give up.
    rival_cutoff: float = 1.005  # Beside the leader's cost: above it, a neighbour's cost may be rough.
    rival_reach: float = 1.015  # Above it, a neighbour is dropped.
    rival_moves: int = 12
    clear_gain: float = 1e-3  # A neighbour that saves this share is taken at once.
    least_gain: float = 1e-5
    new_openings: int = 20  # How many are considered.
    replacements: int = 5  # How many are tried for each open site.
    replacement_lanes: int = 20_000  # From how many lanes they are picked.
    exchanged: int = 10  # How many changes of each direction are combined.
    exchange_cutoff: float = 1.03


class SourcingParams(NamedTuple):
    """The annealing that gives each customer one site."""

    split_effort: float = 0.5  # Of the search for split plans to start from.
    split_until: float = 0.6  # The share of its usual time that this gets under a time limit.
    annealing_moves: float = 4e6  # In all. They are spent in steps, each at one temperature.
    annealing_steps: tuple[int, int] = (600, 8_000)  # The fewest and the most.
    certain_steps: float = 3.0  # Times as many with one certain demand, where a move is quicker.
    first_annealing: float = 0.05  # The share of the steps for each of the first two annealings.
    round_share: float = 0.3  # And for each round after them.
    starts: int = 4  # How many split plans the first round starts from.
    certain_starts: int = 40  # With one certain demand: of those that cost less than the best assignment.
    certain_nodes: int = 1_500  # Of branch and bound, to find them.
    widest_ceiling: float = 0.03  # They are looked for up to this share above the best split plan.
    annealing_entrants: tuple[int, ...] = (5, 2)  # In the later rounds.
    among_open_sites: Cooling = Cooling(hottest=0.02, coldest=0.001, moves_sites=False)
    among_all_sites: Cooling = Cooling(hottest=0.05, coldest=0.003, moves_sites=True)
    near_slots: int = 6  # A customer mostly moves among this many.
    first_overload: float = 1.0  # The price of a unit of overload, as a multiple of the cost per unit of demand.
    least_overload: float = 0.02
    repair_rounds: int = 6  # If no assignment has fitted, these follow, each with higher prices.
    repair_steps: int = 10
    repair_rise: float = 4.0
    assignment_error: float = 0.003  # By what share exact stock and margins may undercut the annealing's cost.


class ChainParams(NamedTuple):
    """The search with products or suppliers. Its work is counted in lanes."""

    evolve_until: float = 0.15  # The shares of a time limit after which its stages hand over.
    bound_until: float = 0.3
    refine_until: float = 0.65
    assign_until: float = 0.85
    seed_noise: tuple[float, float] = (0.02, 0.4)  # The range of the spread in a row's cost per unit of capacity.
    seed_surplus: float = 1.0  # The most capacity to spare, as a share of the need.
    exchanges: float = 0.7  # The share of the GA's moves in which two rows exchange their genes.
    moves_per_pair: float = 3.5  # The annealing's work, for each pair of choices.
    most_work: float = 2.5e9
    move_work: float = 5_000  # Pricing a move takes as long as this many lanes, before it looks at any.
    draw_work: float = 100_000  # And so does drawing a batch of moves.
    moves_at_once: int = 1_000
    most_priced: int = 100  # Of a batch.
    hottest: float = 0.04  # Temperatures, as shares of the cost per open row.
    warm: float = 0.008
    coldest: float = 0.001
    rounds: int = 4  # Annealings, if the stand-in is the problem itself.
    hot_rounds: int = 3
    fitted_rounds: int = 8  # And if it is fitted anew for each.
    scales: tuple[float, ...] = (1.0, 0.98, 1.02, 0.995, 0.96, 1.01, 0.985, 1.0)  # Of the fitted loads, in turn.
    judged_per_round: int = 4
    finalists: int = 4
    entrants: int = 3  # How many choose their own scenarios to give up at the end.
    give_up_work: float = 3e6  # In moves × lanes.
    give_up_moves: tuple[int, int] = (30, 200)  # The fewest and the most.
    dealings: int = 4  # How often a site's space is dealt out anew among its products.
    dealing_step: float = 0.15  # By what share a product wishes to grow, at a rent of a typical unit cost.
    least_dealt: float = 0.05  # Of an even share of spare space, for a product that has no stock.
    assigned: int = 3  # With single sourcing: how many openings get an assignment.
    roomier_scales: tuple[float, ...] = (1.04, 1.12, 1.3, 2.0)  # Of the loads, until one is found.
    free_columns: int = 300  # How many may move at first.
    assignment_lanes: int = 4
    assignment_gap: float = 1e-3
    assignment_nodes: int = 100
    whole_units_up_to: float = 1e4  # Where a typical column takes more units, stock is rounded afterwards.


class Tuning(NamedTuple):
    """The numbers of every part, as `solve` takes them."""

    schedule: Schedule = Schedule()
    breeding: BreedingParams = BreedingParams()
    guided: GuidedParams = GuidedParams()
    descent: DescentParams = DescentParams()
    sourcing: SourcingParams = SourcingParams()
    chain: ChainParams = ChainParams()
    bound: BoundParams = BoundParams()
    decoding: DecodingParams = DecodingParams()
    adjusting: AdjustingParams = AdjustingParams()

    def for_guided_periods(self, lanes: int) -> "Tuning":
        """With several periods, each site has more moves and each lane takes longer, so fewer are looked at."""
        guided = self.guided._replace(guided_rounds=4, guided_nodes=12, promising_sites=20, misfit=0.075)
        tuning = self._replace(guided=guided, bound=self.bound._replace(usual_lanes=2_000))
        if lanes <= self.guided.huge_lanes:
            return tuning
        # One ranking of the moves takes seconds, and so does one cone programme.
        return tuning._replace(
            guided=guided._replace(guided_rounds=0, first_scales=(1.0,), stand_in_tries=80, descent_reach=0.001),
            descent=self.descent._replace(least_gain=1e-4),
            adjusting=self.adjusting._replace(
                finish_solves=(1, 1), margin_rounds=0, cut_tolerance=1e-3, first_lanes=1, first_rows=4, added_rows=3
            ),
        )
