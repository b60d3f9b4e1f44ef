"""The tuned numbers of decoding and adjusting. Those of a compiled loop are constants in its own module."""

from typing import NamedTuple


class DecodingParams(NamedTuple):
    """How long the decoder iterates. Each pair is the most rounds and the tolerance, for one use."""

    adapting: tuple[int, float] = (12, 2e-4)
    warming: tuple[int, float] = (10, 1e-4)
    settling: tuple[int, float] = (60, 2e-5)
    full_search_size: int = 4_000  # In slots × (customers + scenarios). Larger candidates get fewer tries.


class AdjustingParams(NamedTuple):
    """How the exact programmes start, and how many are solved."""

    finish_gap: float = 5e-5  # Branches that cannot save this share of the cost are dropped.
    finish_work: int = 4_000  # In solves × lanes, so that the finish takes a like share of the time at every size.
    finish_solves: tuple[int, int] = (24, 250)  # The fewest and the most.
    heavy_penalty: float = 0.01  # Over this share, the penalty blurs the ranking of candidates.
    penalty_solves: int = 4  # Times as many under a heavy penalty, whose cuts take rounds.
    margin_rounds: int = 4  # How often the chance flow may set new margins for one candidate.
    margin_gain: float = 1e-4  # New margins must save this share of the cost.
    cut_tolerance: float = 2e-5  # By what share the programme may understate the worst-case cost.
    first_rows: int = 8  # Each slot starts with the scenarios that load it most.
    added_rows: int = 5
    first_lanes: int = 3  # Each customer starts with its cheapest lanes.
    few_lanes: int = 60  # Up to this many, all lanes enter the programme.
    lane_penalty: float = 0.002  # As they do when the penalty is over this share of the cost.
