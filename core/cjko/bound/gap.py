"""A certified plan's cost beside a proven bound."""


def gap_between(cost: float, bound: float) -> float:
    """The share of the cost that lies above the bound. See first that there is no `bound_fault`."""
    return (cost - bound) / cost if cost else 0.0


def bound_fault(cost: float, bound: float) -> str | None:
    """A bound keeps a margin for rounding, so any excess over a certified plan's cost disproves it."""
    if bound <= cost:
        return None
    return (
        f"A certified plan costs {cost:.10g}, which is less than the bound of {bound:.10g}. The plan holds, but the "
        "bound is wrong and is withheld. That is a fault in cjko: please report it with the network."
    )
