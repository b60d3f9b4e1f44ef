"""The tuned numbers of the bound. None of them can make it wrong."""

from typing import NamedTuple


class Ascent(NamedTuple):
    """How to run the volume algorithm.

    Attributes:
        step: The first step, as a share of the one that would reach the aim.
        memory: The most weight that an iteration gets in the averages.
        patience: After this many iterations without a better value, the step shrinks.
    """

    iterations: int
    step: float
    memory: float
    patience: int


class BoundParams(NamedTuple):
    """How hard the relaxation is worked at. More iterations give a closer bound and better prices."""

    cold_ascent: Ascent = Ascent(iterations=200, step=0.3, memory=0.2, patience=8)
    warm_ascent: Ascent = Ascent(iterations=40, step=0.05, memory=0.2, patience=4)
    node_ascent: Ascent = Ascent(iterations=15, step=0.1, memory=0.3, patience=4)
    site_work: int = 200  # Looking at a site takes as long as looking at this many of its lanes.

    # The proof. A round is a short ascent of the prices, and then a step of the tangents.
    first_ascent: Ascent = Ascent(iterations=60, step=0.3, memory=0.2, patience=6)
    round_ascent: Ascent = Ascent(iterations=3, step=0.1, memory=0.75, patience=3)
    first_rounds: int = 40  # For the case that all others start from.
    case_rounds: int = 32  # For each case, at first.
    levellings: int = 2  # How often margin is moved from the strong cases to the weak.
    split_levellings: int = 8  # The same, where cases are split again.
    levelling_rounds: int = 10
    visits: int = 1  # To the weakest case, for each case that there is.
    visit_rounds: int = 10
    usual_lanes: int = 12_000  # A network with more gets fewer rounds, and one with fewer gets more.
    size_exponent: float = 0.5
    size_shares: tuple[float, float] = (0.25, 2.0)  # The least and the most that this multiplies the rounds by.
    most_groups: int = 16  # With more, each gets fewer rounds.
    first_weight_step: float = 0.1
    weight_step: float = 0.45
    direction_step: float = 0.6
    slowing: float = 10.0  # After so many rounds, the steps are half as long.
    own_directions: float = 2e7  # Beyond so many numbers in all, the cases share their directions.
    effort_to_split: float = 5.0  # From this effort on, each case is split again.
    effort_a_split: float = 10.0  # Each of those splits has the effort divided by this.
