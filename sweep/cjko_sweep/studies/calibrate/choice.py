"""The curve of held-out reliability against the radius, and the radius that it picks."""

import math
from collections.abc import Mapping, Sequence
from statistics import NormalDist
from typing import Any

from cjko.errors import amount
from cjko.wording import money, percent
from cjko_sweep.store.table import Row
from cjko_sweep.studies.summary import Table


def lower_bound(met: int, tried: int, confidence: float) -> float:
    """Wilson's one-sided bound on a probability, which unlike the normal one stays below 1 when all were met."""
    z, share = NormalDist().inv_cdf(confidence), met / tried
    margin = z * math.sqrt(share * (1 - share) / tried + z**2 / (4 * tried**2))
    return max((share + z**2 / (2 * tried) - margin) / (1 + z**2 / tried), 0.0)


def too_few(held_out: int, target: float, confidence: float) -> str | None:
    """Why no radius can be chosen, if meeting every held-out scenario would not be proof enough."""
    if lower_bound(held_out, held_out, confidence) >= target:
        return None
    return (
        f"{held_out:,} held-out scenarios are too few to show a reliability of {percent(target)}: "
        "add history, or lower the reliability or calibrate.confidence."
    )


def curve_point(whole: Row, folds: Sequence[Row], sizes: Sequence[int], confidence: float) -> dict[str, Any]:
    """One radius: its plan for the whole history, and how its folds' plans fared on what they had not seen."""
    complete = all(row.certified for row in folds)
    met = sum(round((row.get("test_reliability") or 0) * size) for row, size in zip(folds, sizes, strict=True))
    bound = lower_bound(met, sum(sizes), confidence) if complete else None
    return {
        "radius": whole.get("radius"),
        "epsilon": whole.get("epsilon"),
        "held_out_reliability": met / sum(sizes) if complete else None,
        "lower_bound": bound,
        "objective": whole.get("objective") if whole.certified else None,
        "meets_target": bound is not None and bound >= whole.get("reliability") and whole.certified,
        "failed": not all(row.outcome.final for row in (whole, *folds)),
        "trial": whole.trial.id,
    }


def choose(curve: Sequence[Mapping[str, Any]], target: float, held_out: int, confidence: float) -> dict[str, Any]:
    """The smallest radius that meets the target, or the reason why there is none."""
    none = {"radius": None, "epsilon": None, "trial": None}
    for point in curve:
        if point["failed"]:
            return none | {"reason": f"A trial at radius {amount(point['radius'])} failed, so none can be chosen yet."}
        if point["meets_target"]:
            return {key: point[key] for key in none} | {"reason": None}
    reason = f"No radius meets the target of {percent(target)}."
    tested = [point for point in curve if point["lower_bound"] is not None and point["objective"] is not None]
    if best := max(tested, key=lambda point: point["lower_bound"], default=None):
        reason += (
            f" The nearest is {amount(best['radius'])}, which met {percent(best['held_out_reliability'])} of held-out "
            f"scenarios, or {percent(best['lower_bound'])} after the allowance for sampling error."
        )
    if shortage := too_few(held_out, target, confidence):
        reason += f" {shortage}"
    elif curve[-1]["objective"] is None:
        reason += " The larger radii have no certified plan." if tested else " None has a certified plan."
    return none | {"reason": reason}


def curve_table(found: Mapping[str, Any]) -> Table:
    rows = []
    for before, point in zip([None, *found["curve"]], found["curve"], strict=False):
        cost, share = point["objective"], point["held_out_reliability"]
        verdict = "chosen" if point["trial"] == found["trial"] else "meets the target" * point["meets_target"]
        verdict = "failed" if point["failed"] else "no plan" if cost is None else verdict
        cells = [amount(point["radius"]), percent(share), percent(point["lower_bound"]), money(cost)]
        rows.append([*cells, *_step(before, point), verdict])
    return Table(["radius", "held-out reliability", "at least", "cost", "step in cost", "points gained", ""], rows)


def _step(before: Mapping[str, Any] | None, point: Mapping[str, Any]) -> list[str]:
    """What one radius adds to the last: to the cost, and in percentage points of reliability."""
    if before is None or not all(p["objective"] and p["held_out_reliability"] is not None for p in (before, point)):
        return ["", ""]
    gained = 100 * (point["held_out_reliability"] - before["held_out_reliability"])
    return [f"{point['objective'] / before['objective'] - 1:+.1%}", f"{gained:+.1f}"]


def calibration_verdict(found: Mapping[str, Any]) -> list[str]:
    how = "later than the scenarios that each plan was fitted to" if found["dated"] else "from shuffled folds"
    method = (
        f"The {found['held_out']:,} held-out scenarios are {how}. "
        f'"At least" allows for sampling error: it is Wilson\'s lower bound at {found["confidence"]:.1%} confidence.'
    ).replace(".0%", "%")
    if found["radius"] is None:
        return [found["reason"], method]
    point = next(point for point in found["curve"] if point["trial"] == found["trial"])
    return [
        f"Use radius={found['radius']:.12g}: it is the smallest that meets the target of {percent(found['target'])} "
        f"on held-out history, with {percent(point['held_out_reliability'])} met and at least "
        f"{percent(point['lower_bound'])}. Its plan costs {money(point['objective'])}.",
        method,
    ]
