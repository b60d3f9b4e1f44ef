"""The performance profile of some contenders, and their gaps against time."""

from collections.abc import Iterator, Sequence
from itertools import accumulate
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, NullFormatter

from cjko.model.instance import Floats
from cjko_sweep.grid.grouping import grouped
from cjko_sweep.report.canvas import COLOURS, NUMBERS, Chart, as_percent, legend, panels
from cjko_sweep.studies.contest import Contest, ContestTrial

TIMES = 120  # At which the quartiles are worked out.
EARLIEST_SECONDS = 1e-3
_DASHES = ("-", "--", "-.", ":")  # With them, and with thinner lines on top, curves that coincide can all be seen.
_WIDEST_LINEAR = 0.02  # Larger gaps are drawn on a logarithmic scale.


def profile_chart(contest: Contest, labels: Sequence[str], name: str) -> Iterator[Chart]:
    """Dolan and Moré's profile. A contender has no gap on a problem on which one of its runs has no certified plan."""
    scores = contest.scores
    gaps = {}
    for label in labels[: len(COLOURS)]:
        by_problem = [scores.runs[problem][label] for problem in scores.problems]
        solved = [runs for runs in by_problem if all(run.cost is not None for run in runs)]
        gaps[label] = sorted(fmean(map(scores.score, runs)) for runs in solved)
    every = [gap for own in gaps.values() for gap in own]
    if len(scores.problems) < 2 or not every:
        return
    least = min(0.0, *every)
    most = 1.3 * max(*every, 1e-4)
    figure, (panel,) = panels([""], height=3.0)
    lines = {}
    for number, (label, own) in enumerate(gaps.items()):
        shares = np.arange(len(own) + 1) / len(scores.problems)
        (lines[label],) = panel.step([least, *own, most], [*shares, shares[-1]], where="post", **_look(number))
    _gap_axis(panel, panel.xaxis, most)
    panel.set(xlabel="mean gap", ylabel="share of the problems", ylim=(-0.03, 1.03))
    as_percent(panel.yaxis)
    legend(figure, lines)
    caption = "The share of the problems that each contender solves on every run, within each gap. Higher is better."
    yield Chart(name, "Performance profile", caption + _cut(labels), figure)


def time_chart(contest: Contest, labels: Sequence[str], name: str) -> Iterator[Chart]:
    counted = set(contest.scores.problems)
    by_label = grouped((entry for entry in contest.entries if entry.run.problem in counted), lambda e: e.run.contender)
    curves = {label: [_curve(contest, entry) for entry in by_label[label]] for label in labels[: len(COLOURS)]}
    moments = [time for own in curves.values() for times, _ in own for time in times]
    times = np.geomspace(max(0.7 * min(moments, default=0), EARLIEST_SECONDS), 2 * max(0.01, *moments, 0), TIMES)
    quartiles = {label: gap_quartiles(own, times) for label, own in curves.items()}
    finite = [gap for own in quartiles.values() for gap in own[np.isfinite(own)]]
    if not finite:
        return
    figure, (panel,) = panels([""], height=3.0)
    lines = {}
    for number, (label, (low, median, high)) in enumerate(quartiles.items()):
        (lines[label],) = panel.step(times, median, where="post", **_look(number))
        panel.fill_between(times, low, high, step="post", color=COLOURS[number], alpha=0.15, linewidth=0)
    _gap_axis(panel, panel.yaxis, max(finite))
    panel.set(xscale="log", xlabel="seconds (logarithmic scale)", ylabel="gap")
    panel.xaxis.set(major_formatter=NUMBERS, minor_formatter=NullFormatter())
    if times[-1] < 30 * times[0]:
        panel.set_xticks([float(f"{time:.2g}") for time in times[:: TIMES // 4]])
    legend(figure, lines)
    caption = (
        "The median and the quartiles of the best certified plan so far, over all problems and seeds. "
        "A line begins once half of the runs have one."
    )
    yield Chart(name, "Gap against time", caption + _cut(labels), figure)


def gap_quartiles(curves: Sequence[tuple[Sequence[float], Sequence[float]]], times: Floats) -> Floats:
    """3 × times. Each curve is its moments and its gaps from then on. Before its first, its gap is infinite."""
    gaps = np.empty((len(curves), len(times)))
    for row, (moments, own) in enumerate(curves):
        gaps[row] = np.array([np.inf, *own])[np.searchsorted(moments, times, side="right")]
    return np.asarray(np.quantile(gaps, [0.25, 0.5, 0.75], axis=0, method="inverted_cdf"))


def _curve(contest: Contest, entry: ContestTrial) -> tuple[list[float], list[float]]:
    """A trial that was stored without the times of its steps has only its end."""
    run = entry.run
    if run.cost is None:
        return [], []
    timed = []
    for step in entry.store.steps(entry.row.trial.id):
        if step.certified and step.seconds is not None:
            timed.append((step.seconds, max(step.cost, run.cost)))  # A curve ends at the cost that the tables give.
    timed = timed or [(run.seconds or 0.0, run.cost)]
    scale = contest.scores.scales[run.problem]
    return [time for time, _ in timed], list(accumulate((scale.score(cost) for _, cost in timed), min))


def _look(number: int) -> dict[str, Any]:
    return {"color": COLOURS[number], "linestyle": _DASHES[number % len(_DASHES)], "linewidth": 2.6 - 0.2 * number}


def _gap_axis(panel: Axes, axis: Axis, most: float) -> None:
    if most > _WIDEST_LINEAR:
        set_scale = panel.set_xscale if axis is panel.xaxis else panel.set_yscale
        set_scale("symlog", linthresh=10 ** np.floor(np.log10(most) - 2), linscale=0.6)
    axis.set_major_formatter(FuncFormatter(lambda gap, _: f"{100 * gap:z.6g}%"))


def _cut(labels: Sequence[str]) -> str:
    if len(labels) > len(COLOURS):
        return f" The first {len(COLOURS)} of {len(labels):,} contenders are drawn."
    return ""
