"""How the method fared on this very history, at the chosen radius."""

import math
from collections.abc import Sequence
from typing import Any

from cjko import Instance
from cjko.drift.folds import Fold, reach
from cjko.drift.promise import span
from cjko.errors import count

_LIMIT = (
    "No test inside a history can foresee a jump in demand. State growth that you expect, as in trend=0.05, and check "
    "the plan on new demand with the command cjko evaluate."
)


def record(history: Instance, folds: Sequence[Fold], met: Sequence[float]) -> list[dict[str, Any]]:
    """For each test, the last date that its plan had seen, the dates that it was tested on, and the share it met."""
    if history.dates is None:
        return []
    tests = []
    for fold, share in zip(folds, met, strict=True):
        seen, first, last = (history.scenarios[n] for n in (fold.fit[-1], fold.held_out[0], fold.held_out[-1]))
        tests.append({"planned": seen, "from": first, "until": last, "met": share})
    return tests


def record_line(history: Instance, folds: list[Fold], met: Sequence[float]) -> str:
    lowest, highest = (f"{math.floor(round(100 * share, 6))}%" for share in (min(met), max(met)))
    shares = lowest if lowest == highest else f"{lowest} to {highest}"
    if history.dates is None:
        planned = f"Planned {count(len(folds), 'time')} on a part of the history"
        return f"{planned}, this method met {shares} of the rest. No such test can foresee a jump in demand."
    tested = f"the following {span(reach(history.dates, folds)).removeprefix('1 ')}"
    if len(folds[-1].fit) + len(folds[-1].held_out) < len(history.dates):  # The last test skips its first years.
        tested = f"the last year of {tested}"
    return f"Planned at {count(len(folds), 'earlier date')}, this method met {shares} of {tested}. {_LIMIT}"
