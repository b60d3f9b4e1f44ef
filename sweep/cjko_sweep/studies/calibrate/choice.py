"""The curve of held-out reliability against the radius, and the radius that it picks."""

import math
from collections.abc import Mapping, Sequence
from itertools import takewhile
from statistics import NormalDist
from typing import Any

from cjko.drift.folds import Fold
from cjko.errors import amount
from cjko.wording import change, money, percent
from cjko_sweep.store.table import Row
from cjko_sweep.studies.calibrate.margin import LEAST_MARGIN, MOST_MARGIN, with_margin
from cjko_sweep.studies.summary import TextTable

_RULES = {
    "smallest": "it is the smallest that meets the target of {target} on held-out history",
    "least_margin": "it meets the target of {target} on held-out history, and has as much margin for what no test has "
    f"seen as {LEAST_MARGIN:.0%} more cost buys",
    "most_margin": "it meets the target of {target} on held-out history, and has as much margin for sampling error "
    f"as {MOST_MARGIN:.0%} more cost buys",
    "most_reliable": "no radius is sure to meet the target of {target}, and this one did best on held-out history",
    "nearest": "no radius meets the target of {target} on held-out history, and this one comes nearest",
}


def lower_bound(met: float, tried: int, confidence: float) -> float:
    """Wilson's one-sided bound on a probability, which unlike the normal one stays below 1 when all were met."""
    z = NormalDist().inv_cdf(confidence)
    share = met / tried
    margin = z * math.sqrt(share * (1 - share) / tried + z**2 / (4 * tried**2))
    return max((share + z**2 / (2 * tried) - margin) / (1 + z**2 / tried), 0.0)


def fewest_to_show(target: float, confidence: float) -> float:
    """How many scenarios must be tried, and all be met, for that bound to reach the target."""
    if target < 1:
        return math.ceil(NormalDist().inv_cdf(confidence) ** 2 * target / (1 - target)) + 1
    return math.inf


def too_few(tested_on: int, target: float, confidence: float) -> str | None:
    """Why no radius can be chosen, if meeting every held-out scenario would not be proof enough."""
    if lower_bound(tested_on, tested_on, confidence) >= target:
        return None
    return (
        f"{tested_on:,} held-out scenarios are too few to show a reliability of {percent(target)}: "
        "add history, or lower the reliability or calibrate.confidence."
    )


def curve_point(
    whole: Row, tests: Sequence[Row], folds: list[Fold], evidence: int, confidence: float
) -> dict[str, Any]:
    """One radius: its plan for the whole history, and how its folds' plans fared on what they had not seen."""
    met = [row.get("test_reliability") for row in tests]
    share = None
    bound = None
    if all(row.certified for row in tests):
        sizes = [len(fold.held_out) for fold in folds]
        share = sum(round(part * size) for part, size in zip(met, sizes, strict=True)) / sum(sizes)
        bound = lower_bound(share * evidence, evidence, confidence)
    return {
        "radius": whole.get("radius"),
        "epsilon": whole.get("epsilon"),
        "held_out_reliability": share,
        "lower_bound": bound,
        "met": met,
        "objective": whole.get("objective") if whole.certified else None,
        "meets_target": bound is not None and bound >= whole.get("reliability") and whole.certified,
        "failed": not all(row.outcome.final for row in (whole, *tests)),
        "trial": whole.trial.id,
    }


def choose(
    curve: Sequence[Mapping[str, Any]], target: float, tested_on: int, confidence: float, prices_margin: bool
) -> dict[str, Any]:
    """The radius and the rule that chose it, or the reason why there is none.

    It is the smallest that meets the target, unless `prices_margin` asks to weigh its margin against the cost.
    """
    none = {"radius": None, "epsilon": None, "trial": None}
    shortage = too_few(tested_on, target, confidence)
    known = list(takewhile(lambda point: not point["failed"], curve))
    chosen = next(((point, "smallest") for point in known if point["meets_target"]), None)
    if len(known) < len(curve) and chosen is None:
        failed = amount(curve[len(known)]["radius"])
        return none | {"reason": f"A trial at radius {failed} failed, so none can be chosen yet."}
    if prices_margin and not shortage:
        chosen = with_margin(known, target)
    if chosen:
        point, rule = chosen
        return {key: point[key] for key in none} | {"reason": None, "rule": rule}
    reason = f"No radius meets the target of {percent(target)}."
    tested = [point for point in curve if point["lower_bound"] is not None and point["objective"] is not None]
    if best := max(tested, key=lambda point: point["lower_bound"], default=None):
        reason += (
            f" The nearest is {amount(best['radius'])}, which met {percent(best['held_out_reliability'])} of held-out "
            f"scenarios, or {percent(best['lower_bound'])} after the allowance for sampling error."
        )
    if shortage:
        reason += f" {shortage}"
    elif curve[-1]["objective"] is None:
        reason += " The larger radii have no certified plan." if tested else " None has a certified plan."
    return none | {"reason": reason}


def curve_table(found: Mapping[str, Any]) -> TextTable:
    rows = []
    for before, point in zip([None, *found["curve"]], found["curve"], strict=False):
        cost = point["objective"]
        share = point["held_out_reliability"]
        if point["failed"]:
            verdict = "failed"
        elif cost is None:
            verdict = "no plan"
        elif point["trial"] == found["trial"]:
            verdict = "chosen"
        elif point["meets_target"]:
            verdict = "meets the target"
        else:
            verdict = ""
        cells = [amount(point["radius"]), percent(share), percent(point["lower_bound"]), money(cost)]
        rows.append([*cells, *_step(before, point), verdict])
    cost_title = f"cost ({found['money']})" if found.get("money") else "cost"
    header = ["radius", "held-out reliability", "at least", cost_title, "step in cost", "points gained", ""]
    return TextTable(header, rows)


def _step(before: Mapping[str, Any] | None, point: Mapping[str, Any]) -> list[str]:
    """What one radius adds to the last: to the cost, and in percentage points of reliability."""
    if before is None or not all(p["objective"] and p["held_out_reliability"] is not None for p in (before, point)):
        return ["", ""]
    gained = 100 * (point["held_out_reliability"] - before["held_out_reliability"])
    return [change(point["objective"] / before["objective"] - 1), f"{gained:+z.1f}"]


def calibration_verdict(found: Mapping[str, Any]) -> list[str]:
    how = "later than the scenarios that each plan was fitted to" if found["dated"] else "from shuffled folds"
    method = (
        f"The {found['held_out']:,} held-out scenarios are {how}. "
        f'"At least" allows for sampling error: it is Wilson\'s lower bound at {found["confidence"]:.1%} confidence.'
    ).replace(".0%", "%")
    if found.get("evidence", found["held_out"]) < found["held_out"]:
        method += f" Bad weeks come in runs, so it counts them as {found['evidence']:,} independent ones."
    if found["radius"] is None:
        return [found["reason"], method]
    point = next(point for point in found["curve"] if point["trial"] == found["trial"])
    cost = f"{money(point['objective'])} {found.get('money', '')}".rstrip()
    why = _RULES[found.get("rule", "smallest")].format(target=percent(found["target"]))
    return [
        f"Use radius={found['radius']:.12g}: {why}, with {percent(point['held_out_reliability'])} met and at least "
        f"{percent(point['lower_bound'])}. Its plan costs {cost}.",
        method,
    ]
