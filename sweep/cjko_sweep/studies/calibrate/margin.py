"""How much to pay for a margin, above the cheapest plan that met the target in the tests.

The allowance for sampling error is a poor guide to that at both ends. After quiet years it asks for next to nothing,
although the level can move in a way that no test has seen. And where a peak season fills about the share of the year
that may fall short, it buys the whole peak. So the margin is kept between two shares of the plan's mean cost.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from cjko.wording import reaches

LEAST_MARGIN = 0.02
MOST_MARGIN = 0.1

Point = Mapping[str, Any]


def with_margin(curve: Sequence[Point], target: float) -> tuple[Point, str] | None:
    """The point to choose, and the name of the rule that decided. None if capacity ends short of the target."""
    tested = [point for point in curve if None not in (point["held_out_reliability"], point["mean_cost"])]
    cheapest = next((point for point in tested if reaches(point["held_out_reliability"], target)), None)
    if cheapest is None:
        if tested and tested[-1] is curve[-1]:
            return (_most_reliable(tested), "nearest")
        return None

    def within(margin: float) -> list[Point]:
        return [point for point in tested if point["mean_cost"] <= (1 + margin) * cheapest["mean_cost"]]

    sure = next((point for point in tested if point["meets_target"]), None)
    if sure is None:
        chosen = _most_reliable(tested)
        rule = "most_reliable"
    elif sure in within(MOST_MARGIN):
        chosen = sure
        rule = "smallest"
    else:
        chosen = _most_reliable(within(MOST_MARGIN))
        rule = "most_margin"
    least = within(LEAST_MARGIN)[-1]
    more_for_little = least["radius"] > chosen["radius"] and reaches(least["held_out_reliability"], target)
    if more_for_little:
        return (least, "least_margin")
    return (chosen, rule)


def _most_reliable(points: Sequence[Point]) -> Point:
    """The first of equals, since more radius on a plateau buys nothing that a test can see."""
    return max(points, key=lambda point: point["held_out_reliability"])
