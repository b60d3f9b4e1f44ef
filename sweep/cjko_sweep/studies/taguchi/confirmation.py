"""The best levels beside the defaults, seed for seed."""

from collections.abc import Sequence
from statistics import fmean, stdev
from typing import Any

from scipy.special import stdtr

from cjko.errors import count
from cjko_sweep.grid.grouping import grouped
from cjko_sweep.store.table import Row, mean
from cjko_sweep.studies.taguchi.anova import SIGNIFICANCE


def compare(pairs: Sequence[tuple[Row, Row]]) -> dict[str, Any]:
    """A paired t test on each seed's mean relative change in cost. Each pair is a tuned run and its default one."""
    tuned, default = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
    by_seed = grouped(((a, b) for a, b in pairs if a.certified and b.certified), lambda pair: pair[0].trial["seed"])
    changes = [fmean(_change(*pair) for pair in same) for same in by_seed.values()]
    change, p_value = fmean(changes) if changes else None, _p_value(changes)
    certified = [sum(row.certified for row in rows) for rows in (tuned, default)]
    times = [mean(rows, "solve_seconds") or 0.0 for rows in (tuned, default)]
    clear = p_value is not None and p_value < SIGNIFICANCE
    better = certified[0] > certified[1] or (certified[0] == certified[1] and clear and (change or 0) < 0)
    if certified[0] != certified[1] or change is None:
        verdict = f"The best levels gave {count(certified[0], 'certified plan')} and the defaults {certified[1]:,}."
    elif clear:
        verdict = f"The best levels are {'better' if better else 'worse'} than the defaults: "
        verdict += f"their plans cost {abs(change):.3%} {'less' if better else 'more'} (p = {p_value:.2g})."
    else:
        verdict = f"The best levels cannot be told from the defaults: the cost changes by {change:+.3%}"
        verdict += "." if p_value is None else f" (p = {p_value:.2g})."
    verdict += f" They take {times[0]:.2f} s a solve against {times[1]:.2f} s, over {count(len(pairs), 'fresh pair')}."
    return {"better": better, "cost_change": change, "p": p_value, "seconds": times, "verdict": verdict}


def _change(tuned: Row, default: Row) -> float:
    new, old = tuned.get("objective"), default.get("objective")
    return float((new - old) / (old or new or 1.0))


def _p_value(changes: Sequence[float]) -> float | None:
    if len(changes) < 2:
        return None
    if max(map(abs, changes)) < 1e-9:
        return 1.0
    error = stdev(changes) / len(changes) ** 0.5
    return float(2 * stdtr(len(changes) - 1, -abs(fmean(changes)) / error)) if error else 0.0
