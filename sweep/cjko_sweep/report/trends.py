"""Figures with one panel for each instance: trends against the ball's size, spreads, frontier and convergence."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from cjko_sweep.grid.grouping import grouped
from cjko_sweep.report.canvas import (
    COLOURS,
    MOST_PANELS,
    TARGET,
    Chart,
    as_percent,
    legend,
    panels,
    series,
    tick,
)
from cjko_sweep.report.findings import by_case
from cjko_sweep.report.marks import frame_curves, label_points, points, size_axis
from cjko_sweep.report.tips import about, add_tip
from cjko_sweep.store.table import Study, values
from cjko_sweep.studies.summary import Group

_MOST_BOXES, _MOST_TIPS_A_BOX = 12, 9
_SPREAD = "Points are means over the runs, and bands span the lowest to the highest."
_HOLLOW = Line2D([], [], color="#555555", marker="o", markerfacecolor="white", linestyle="")


class Trends:
    def __init__(self, study: Study, groups: Sequence[Group]) -> None:
        solved = [group for group in groups if group.mean("objective") is not None]
        methods, cases = list(dict.fromkeys(group.method for group in solved)), by_case(solved)
        self._study, self._methods = study, methods[: len(COLOURS)]
        drawn = by_case([group for group in solved if group.method in self._methods])
        self._cases = dict(islice(drawn.items(), MOST_PANELS))
        self._groups = [group for own in self._cases.values() for group in own]
        self._size = "ε" if study.ball == "epsilon" else "radius"
        self._cut = f" The first {MOST_PANELS} of {len(cases):,} instances are drawn." * (len(cases) > MOST_PANELS)
        self._cut += f" The first {len(COLOURS)} of {len(methods):,} settings are drawn." * (methods != self._methods)

    def charts(self) -> Iterator[Chart]:
        if not self._groups:
            return
        varied, tested = len({group.size for group in self._groups}) > 1, self._has("test_reliability")
        if varied:
            yield self._trend("objective", "Worst-case cost", "The certified cost of a plan: the objective.")
            note = "How far the cost flow moved the history. It cannot pass the radius."
            yield self._trend("wasserstein_distance", "Wasserstein distance reached", note)
        if varied and tested:
            yield self._trend("test_cost", "Test cost", "The mean cost on demand that the plan was not made for.")
            yield self._trend("test_reliability", "Test reliability", "The share of test scenarios fully met.")
        if any(len(values(group.rows, "objective")) > 1 for group in self._groups):
            yield self._boxes("first_stage_cost", "First-stage cost")
            yield self._boxes("objective", "Total cost")
        yield from self._frontier("test_reliability" if tested else "worst_case_reliability")
        yield from self.convergence()

    def convergence(self) -> Iterator[Chart]:
        figure, axes = panels(list(self._cases))
        labels = _spaced(list(dict.fromkeys(map(self._label, self._groups))), len(COLOURS))
        entries: dict[str, Any] = {}
        for panel, groups in zip(axes, self._cases.values(), strict=True):
            curves = []
            for group in (group for group in groups if self._label(group) in labels):
                solved = (row for row in group.rows if row.outcome.status == "ok")
                cheapest = min(solved, key=lambda row: row.get("objective"))
                style = series(labels.index(self._label(group)))
                if len(curve := self._study.store.history(cheapest.trial.id)) > 1:
                    face = style["color"] if cheapest.certified else "white"
                    panel.plot(curve, **style, markerfacecolor=face, markevery=[-1], linewidth=1.3)
                    add_tip(panel, len(curve) - 1, curve[-1], about(group, [cheapest]))
                    entries[self._label(group)] = Line2D([], [], **style)
                    curves.append(curve)
            frame_curves(panel, curves)
        if entries:
            legend(figure, entries | self._unsound())
            caption = (
                "The cheapest run of each setting. A step is a generation or an improved plan. The search works with "
                "estimates, and the marker is the exact worst-case cost."
            )
            yield Chart("convergence", "Convergence", caption + self._cut, figure)

    def _trend(self, metric: str, title: str, caption: str) -> Chart:
        (figure, axes), marks = panels(list(self._cases)), dict[str, Any]()
        for panel, groups in zip(axes, self._cases.values(), strict=True):
            for number, own in self._by_method(groups, metric):
                sizes, found = [group.size for group in own], [values(group.rows, metric) for group in own]
                style = series(number)
                panel.fill_between(sizes, *_extremes(found), color=style["color"], alpha=0.15, linewidth=0)
                points(panel, own, sizes, list(map(np.mean, found)), style)
            if metric == "test_reliability":
                marks["target"] = panel.axhline(groups[0].target, **TARGET)
                as_percent(panel.yaxis)
            if metric == "wasserstein_distance":
                marks |= {} if any(self._methods) else {"reached": Line2D([], [], **series(0))}
                radii = sorted({(group.size, group.rows[0].get("radius")) for group in groups})
                (marks["radius"],) = panel.plot(*zip(*radii, strict=True), **TARGET, zorder=3)
            size_axis(panel, sorted({group.size for group in groups}), self._size)
            panel.set_ylabel(
                title[0].lower() + title[1:] if metric != "wasserstein_distance" else "Wasserstein distance"
            )
        self._legend(figure, marks)
        caption += f" {_SPREAD}" * any(len(group.rows) > 1 for group in self._groups)
        return Chart(metric, f"{title} against {self._size}", caption + self._cut, figure)

    def _boxes(self, metric: str, title: str) -> Chart:
        figure, axes = panels(list(self._cases))
        width, cut = 0.8 / len(self._methods), False
        for panel, groups in zip(axes, self._cases.values(), strict=True):
            every = sorted({group.size for group in groups})
            sizes = _spaced(every, max(2, _MOST_BOXES // len(self._methods)))
            cut |= sizes != every
            for group in (group for group in groups if group.size in sizes):
                number = self._methods.index(group.method)
                colour, place = COLOURS[number], sizes.index(group.size) - 0.4 + width * (number + 0.5)
                solved = sorted(
                    (row for row in group.rows if row.get(metric) is not None), key=lambda row: row.get(metric)
                )
                for row in _spaced(solved, _MOST_TIPS_A_BOX):
                    add_tip(panel, place, row.get(metric), about(group, [row]))
                panel.boxplot(
                    values(group.rows, metric),
                    positions=[place],
                    widths=0.7 * width,
                    patch_artist=True,
                    manage_ticks=False,
                    boxprops={"facecolor": colour + "55" if group.sound else "white", "edgecolor": colour},
                    medianprops={"color": colour, "linewidth": 1.6},
                    flierprops={"markersize": 3, "markeredgecolor": colour},
                )
            panel.set_xticks(range(len(sizes)), map(tick, sizes), rotation=45 if len(sizes) > 6 else 0)
            panel.set(xlabel=self._size, ylabel=title.lower(), xlim=(-0.6, len(sizes) - 0.4))
            panel.grid(axis="x", visible=False)
        entries = {method: Patch(color=COLOURS[number]) for number, method in enumerate(self._methods) if method}
        if not all(group.sound for group in self._groups):
            entries["not certified"] = Patch(facecolor="white", edgecolor="#555555")
        legend(figure, entries)
        caption = "Boxes hold the middle half of the runs, and the line is their median."
        caption += f" Evenly chosen values of {self._size} are drawn." * cut
        return Chart(f"{metric}_boxes", f"{title} over the runs", caption + self._cut, figure)

    def _frontier(self, metric: str) -> Iterator[Chart]:
        """Each line runs over the sizes of the ball or, if there is only one, over the targets."""
        cases = self._cases
        by_target = "reliability" in self._study.problem_keys and len({group.size for group in self._groups}) == 1
        if by_target:
            rising = sorted(self._groups, key=lambda group: group.target)
            cases = grouped(rising, lambda group: self._study.case(group.rows[0], without="reliability"))
        # A worst-case reliability stays on its target whatever the radius, which would make a picture of nothing.
        if not any(np.ptp([group.mean(metric) or 0.0 for group in own]) > 0.005 for own in cases.values()):
            return
        (figure, axes), marks = panels(list(cases)), {}
        for panel, groups in zip(axes, cases.values(), strict=True):
            for number, own in self._by_method(groups, metric):
                shares, costs = [group.mean(metric) for group in own], [group.mean("objective") for group in own]
                points(panel, own, shares, costs, series(number))
                if len(self._methods) == 1:
                    labels = [f"target {tick(100 * g.target)}%" if by_target else self._label(g) for g in own]
                    label_points(panel, labels, shares, costs)
            if not by_target:
                marks["target"] = panel.axvline(groups[0].target, **TARGET)
            panel.set(xlabel=metric.replace("_case", "-case").replace("_", " "), ylabel="worst-case cost")
            panel.margins(0.1, 0.13)
            as_percent(panel.xaxis)
        self._legend(figure, marks)
        caption = "What each step in reliability costs, as means over the runs. Lower and further right is better."
        yield Chart("frontier", "Cost against reliability", caption + self._cut, figure)

    def _has(self, metric: str) -> bool:
        return any(group.mean(metric) is not None for group in self._groups)

    def _by_method(self, groups: Sequence[Group], metric: str) -> Iterator[tuple[int, list[Group]]]:
        for number, method in enumerate(self._methods):
            if own := [group for group in groups if group.method == method and group.mean(metric) is not None]:
                yield number, own

    def _label(self, group: Group) -> str:
        return f"{group.method} {self._size} = {tick(group.size)}".strip()

    def _legend(self, figure: Figure, marks: dict[str, Any]) -> None:
        entries = {method: Line2D([], [], **series(number)) for number, method in enumerate(self._methods) if method}
        legend(figure, entries | self._unsound() | marks)

    def _unsound(self) -> dict[str, Any]:
        return {} if all(group.sound for group in self._groups) else {"not certified": _HOLLOW}


def _extremes(found: Sequence[Sequence[float]]) -> tuple[list[float], list[float]]:
    return list(map(min, found)), list(map(max, found))


def _spaced(items: list[Any], most: int) -> list[Any]:
    """At most so many, evenly spaced, with the first and the last."""
    return items if len(items) <= most else [items[round(at)] for at in np.linspace(0, len(items) - 1, most)]
