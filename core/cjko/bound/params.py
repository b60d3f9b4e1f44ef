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
    tangent_rounds: int = 4  # How often the tangents of ‖Y‖ and ‖w‖ are moved.
    tangent_memory: float = 0.5  # The weight of the last tangent in the next. Less moves faster, and swings.
    witness_ascents: int = 2  # On average for each witness, and one more at most for any.
    most_witnesses: int = 8  # Beyond this many, the ascents do not grow in number.
