"""Solvers side by side. An uncertified plan is drawn hollow, so that a cheap one cannot pass for the winner."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from matplotlib.patches import Patch
from matplotlib.ticker import NullFormatter

from cjko_sweep.grid.grouping import grouped
from cjko_sweep.report.canvas import (
    COLOURS,
    MOST_PANELS,
    NUMBERS,
    TARGET,
    Chart,
    as_percent,
    legend,
    panels,
    short,
    tick,
)
from cjko_sweep.report.tips import about, add_tip
from cjko_sweep.store.table import Study
from cjko_sweep.studies.summary import Group

_MEASURES = {
    "objective": "Cost, as a multiple of the cheapest certified",
    "worst_case_reliability": "Worst-case reliability",
    "test_reliability": "Test reliability",
    "solve_seconds": "Seconds (logarithmic scale)",
}


def comparison_chart(study: Study, groups: Sequence[Group]) -> Iterator[Chart]:
    solved = [group for group in groups if group.mean("objective") is not None]
    every_method = list(dict.fromkeys(group.method for group in solved))
    if len(every_method) < 2:
        return
    methods, several_sizes = every_method[: len(COLOURS)], len({group.size for group in solved}) > 1
    problems = grouped(solved, lambda g: (g.case, short(g.case, 24) + f"\n{study.ball}={tick(g.size)}" * several_sizes))
    drawn = dict(islice(problems.items(), MOST_PANELS))
    measures = {key: title for key, title in _MEASURES.items() if any(g.mean(key) is not None for g in solved)}
    figure, axes = panels(list(measures.values()), height=3.0 if len(drawn) > 2 else 2.4)
    width, marks = 0.8 / len(methods), dict[str, Any]()
    for panel, metric in zip(axes, measures, strict=True):
        for place, own in enumerate(drawn.values()):
            costs = [group.mean("objective") or 0.0 for group in [g for g in own if g.sound] or own]
            unit = (min(costs) or 1.0) if metric == "objective" else 1.0
            for group in (group for group in own if group.method in methods):
                number = methods.index(group.method)
                look = {"color": COLOURS[number]} if group.sound else _hollow(COLOURS[number])
                middle, height = place - 0.4 + width * (number + 0.5), (group.mean(metric) or 0) / unit
                panel.bar(middle, height, 0.85 * width, **look)
                add_tip(panel, middle, height, about(group))
            if metric.endswith("reliability"):
                (marks["target"],) = panel.plot([place - 0.5, place + 0.5], [own[0].target] * 2, **TARGET)
                as_percent(panel.yaxis)
        slanted: dict[str, Any] = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"} if len(drawn) > 2 else {}
        panel.set_xticks(range(len(drawn)), [label for _, label in drawn], fontsize=8, **slanted)
        panel.grid(axis="x", visible=False)
    axes[-1].set_yscale("log")
    axes[-1].yaxis.set(major_formatter=NUMBERS, minor_formatter=NullFormatter())
    entries = {method: Patch(color=COLOURS[number]) for number, method in enumerate(methods)}
    legend(figure, entries | {"not certified": Patch(**_hollow("#555555"))} | marks)
    caption = "A hatched plan misses the worst-case reliability, so its cost does not compare with the others."
    caption += " The table has those that are not drawn." * (drawn != problems or methods != every_method)
    yield Chart("comparison", "The solvers side by side", caption, figure)


def _hollow(colour: str) -> dict[str, Any]:
    return {"facecolor": "white", "edgecolor": colour, "hatch": "////", "linewidth": 0.8}
