"""Figures with one panel for each instance: trends against the ball's size, spreads, frontier and convergence."""

from collections.abc import Callable, Iterator, Sequence, Sized
from itertools import islice
from statistics import median_high
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from cjko_sweep.grid.grouping import grouped
from cjko_sweep.report.canvas import (
    COLOURS,
    GRID_COLUMNS,
    TARGET,
    Chart,
    as_percent,
    grid_of_panels,
    legend,
    series,
    tick,
)
from cjko_sweep.report.convergence import convergence_chart, curve_of
from cjko_sweep.report.findings import by_case
from cjko_sweep.report.marks import HOLLOW, KEY_COLOUR, Line, draw_lines, label_points, size_axis
from cjko_sweep.report.tips import about, add_tip
from cjko_sweep.store.table import Study, values
from cjko_sweep.studies.summary import Group

_MOST_PANELS = 2 * GRID_COLUMNS
_MOST_BOXES = 12
_MOST_TIPS_A_BOX = 9
_MOST_CURVES = 4  # Of one method, in one panel.
_TIE = 1e-6  # Values this close, as a share of their size, do not vary.
_LEAST_RELIABILITY_SPAN = 0.005
_DISTANCE = "wasserstein_distance"
_SPREAD = " Points are means over the certified runs, and bands span the lowest to the highest."

Cases = dict[str, list[Group]]


class Trends:
    """The figures that show how results change with the swept keys.

    A figure has a panel only for the instances on which what it shows varies, and without any it is left out.
    """

    def __init__(self, study: Study, groups: Sequence[Group]) -> None:
        solved = [group for group in groups if group.mean("objective") is not None]
        methods = list(dict.fromkeys(group.method for group in solved))
        self._study = study
        self._methods = methods[: len(COLOURS)]
        self._groups = [group for group in solved if group.method in self._methods]
        self._cases = by_case(self._groups)
        self._size = "ε" if study.ball == "epsilon" else "radius"
        self._methods_note = ""
        if methods != self._methods:
            self._methods_note = f" The first {len(COLOURS)} of {len(methods):,} settings are drawn."

    def charts(self) -> Iterator[Chart]:
        """The most telling first."""
        yield from self._trend("objective", "Worst-case cost", "The certified cost of a plan: the objective.")
        yield from self._frontier("test_reliability" if self._has("test_reliability") else "worst_case_reliability")
        yield from self._trend("test_reliability", "Test reliability", "The share of test scenarios fully met.")
        yield from self._trend("test_cost", "Test cost", "The mean cost on demand that the plan was not made for.")
        yield from self.convergence()
        yield from self._boxes("objective", "Total cost")
        yield from self._boxes("first_stage_cost", "First-stage cost")

    def distance(self) -> Iterator[Chart]:
        """A check on the flow. Its lines lie on that of the radius, so it is for a paper and not for the page."""
        caption = "How far the cost flow moved the history. It cannot pass the radius."
        return self._trend(_DISTANCE, "Wasserstein distance reached", caption)

    def convergence(self) -> Iterator[Chart]:
        """Several methods at one size of the ball, or one method at several, so that the curves stay apart."""
        sizes = sorted({group.size for group in self._groups})
        several_sizes = len(sizes) > 1
        styles: dict[str, int] = {}
        cases = {}
        for case, groups in self._cases.items():
            curves = []
            for group in self._for_curves(groups):
                label = self._label(group) if several_sizes else group.method
                if curve := curve_of(self._study.store, group, label):
                    curves.append(curve)
                    number = self._methods.index(group.method) if len(self._methods) > 1 else len(styles)
                    styles.setdefault(label, number)
            if curves:
                cases[case] = curves
            if len(cases) == _MOST_PANELS:
                break
        return convergence_chart(cases, styles, self._note(cases))

    def _for_curves(self, groups: Sequence[Group]) -> list[Group]:
        if len(self._methods) == 1:
            return _spaced(list(groups), _MOST_CURVES)
        middle = median_high({group.size for group in groups})
        return [group for group in groups if group.size == middle]

    def _trend(self, metric: str, title: str, caption: str) -> Iterator[Chart]:
        cases = _drawn(self._cases, lambda groups: self._has_trend(groups, metric))
        if not cases:
            return
        figure, axes = grid_of_panels(list(cases))
        marks: dict[str, Any] = {}
        for panel, groups in zip(axes, cases.values(), strict=True):
            lines = []
            for number, own in self._by_method(groups, metric):
                sizes = [group.size for group in own]
                found = [values(group.counted, metric) for group in own]
                panel.fill_between(sizes, *_extremes(found), color=COLOURS[number], alpha=0.15, linewidth=0)
                lines.append(Line(number, own, sizes, [group.mean(metric) for group in own]))
            draw_lines(panel, lines)
            panel.set_ylabel(title.lower())
            if metric == "test_reliability":
                marks["target"] = panel.axhline(groups[0].target, **TARGET)
                as_percent(panel.yaxis)
            if metric == _DISTANCE:
                marks |= {} if any(self._methods) else {"reached": Line2D([], [], **series(0))}
                radii = sorted({(group.size, group.rows[0].get("radius")) for group in groups})
                (marks["radius"],) = panel.plot(*zip(*radii, strict=True), **TARGET, zorder=3)
                panel.set_ylabel("Wasserstein distance")
            size_axis(panel, sorted({group.size for group in groups}), self._size)
        self._legend(figure, cases, marks)
        if any(len(group.rows) > 1 for group in self._groups):
            caption += _SPREAD
        yield Chart(metric, f"{title} against {self._size}", caption + self._note(cases), figure)

    def _has_trend(self, groups: Sequence[Group], metric: str) -> bool:
        has_line = any(len(own) > 1 for _, own in self._by_method(groups, metric))
        return has_line and _varies([value for group in groups for value in values(group.counted, metric)])

    def _boxes(self, metric: str, title: str) -> Iterator[Chart]:
        cases = _drawn(self._cases, lambda groups: any(_varies(values(group.counted, metric)) for group in groups))
        if not cases:
            return
        figure, axes = grid_of_panels(list(cases))
        thinned = False
        for panel, groups in zip(axes, cases.values(), strict=True):
            every = sorted({group.size for group in groups})
            sizes = _spaced(every, max(2, _MOST_BOXES // len(self._methods)))
            thinned |= sizes != every
            for group in groups:
                if group.size in sizes:
                    self._box(panel, group, metric, sizes.index(group.size))
            panel.set(ylabel=title.lower(), xlim=(-0.6, len(sizes) - 0.4), xticks=[])
            if len(sizes) > 1:
                panel.set_xticks(range(len(sizes)), map(tick, sizes), rotation=45 if len(sizes) > 5 else 0)
                panel.set_xlabel(self._size)
            panel.grid(axis="x", visible=False)
        entries = {method: Patch(color=COLOURS[number]) for number, method in enumerate(self._methods) if method}
        if not _all_sound(cases):
            entries["not certified"] = Patch(facecolor="white", edgecolor=KEY_COLOUR)
        legend(figure, entries)
        caption = "Boxes hold the middle half of the certified runs, and the line is their median."
        if thinned:
            caption += f" Evenly chosen values of {self._size} are drawn."
        yield Chart(f"{metric}_boxes", f"{title} over the runs", caption + self._note(cases), figure)

    def _box(self, panel: Axes, group: Group, metric: str, column: int) -> None:
        number = self._methods.index(group.method)
        colour = COLOURS[number]
        width = 0.8 / len(self._methods)
        place = column - 0.4 + width * (number + 0.5)
        solved = sorted((row for row in group.counted if row.get(metric) is not None), key=lambda row: row.get(metric))
        for row in _spaced(solved, _MOST_TIPS_A_BOX):
            add_tip(panel, place, row.get(metric), about(group, [row]))
        panel.boxplot(
            values(solved, metric),
            positions=[place],
            widths=0.7 * width,
            patch_artist=True,
            manage_ticks=False,
            boxprops={"facecolor": colour + "55" if group.sound else "white", "edgecolor": colour},
            medianprops={"color": colour, "linewidth": 1.6},
            flierprops={"markersize": 3, "markeredgecolor": colour},
        )

    def _frontier(self, metric: str) -> Iterator[Chart]:
        """Each line runs over the sizes of the ball or, if there is only one, over the targets."""
        cases = self._cases
        by_target = "reliability" in self._study.problem_keys and len({group.size for group in self._groups}) == 1
        if by_target:
            rising = sorted(self._groups, key=lambda group: group.target)
            cases = grouped(rising, lambda group: self._study.case(group.rows[0], without="reliability"))
        # A worst-case reliability stays on its target whatever the radius, which would make a picture of nothing.
        cases = _drawn(cases, lambda groups: _span(groups, metric) > _LEAST_RELIABILITY_SPAN)
        if not cases:
            return
        figure, axes = grid_of_panels(list(cases))
        marks = {}
        for panel, groups in zip(axes, cases.values(), strict=True):
            lines = []
            for number, own in self._by_method(groups, metric):
                shares = [group.mean(metric) for group in own]
                costs = [group.mean("objective") for group in own]
                lines.append(Line(number, own, shares, costs))
                if len(self._methods) == 1:
                    labels = [f"target {tick(100 * g.target)}%" if by_target else self._label(g) for g in own]
                    label_points(panel, labels, shares, costs)
            draw_lines(panel, lines)
            if not by_target:
                marks["target"] = panel.axvline(groups[0].target, **TARGET)
            panel.set(xlabel=metric.replace("_case", "-case").replace("_", " "), ylabel="worst-case cost")
            panel.margins(0.1, 0.13)
            as_percent(panel.xaxis)
        self._legend(figure, cases, marks)
        caption = "What each step in reliability costs, as means over the runs. Lower and further right is better."
        yield Chart("frontier", "Cost against reliability", caption + self._note(cases, by_target), figure)

    def _has(self, metric: str) -> bool:
        return any(group.mean(metric) is not None for group in self._groups)

    def _by_method(self, groups: Sequence[Group], metric: str) -> Iterator[tuple[int, list[Group]]]:
        for number, method in enumerate(self._methods):
            if own := [group for group in groups if group.method == method and group.mean(metric) is not None]:
                yield number, own

    def _label(self, group: Group) -> str:
        return f"{group.method} {self._size} = {tick(group.size)}".strip()

    def _note(self, drawn: Sized, by_target: bool = False) -> str:
        """What a figure leaves out. With a line over the targets, a panel holds several of the cases."""
        if by_target and len(drawn) == _MOST_PANELS:
            return f" At most {_MOST_PANELS} instances are drawn.{self._methods_note}"
        if by_target or len(drawn) == len(self._cases):
            return self._methods_note
        return f" It shows {len(drawn)} of the {len(self._cases):,} instances.{self._methods_note}"

    def _legend(self, figure: Figure, cases: Cases, marks: dict[str, Any]) -> None:
        entries = {method: Line2D([], [], **series(number)) for number, method in enumerate(self._methods) if method}
        if not _all_sound(cases):
            entries["not certified"] = HOLLOW
        legend(figure, entries | marks)


def _drawn(cases: Cases, shows_something: Callable[[list[Group]], bool]) -> Cases:
    telling = ((case, groups) for case, groups in cases.items() if shows_something(groups))
    return dict(islice(telling, _MOST_PANELS))


def _all_sound(cases: Cases) -> bool:
    return all(group.sound for groups in cases.values() for group in groups)


def _varies(found: Sequence[float]) -> bool:
    return bool(found) and max(found) - min(found) > _TIE * abs(max(found))


def _span(groups: Sequence[Group], metric: str) -> float:
    means = [mean for group in groups if (mean := group.mean(metric)) is not None]
    return max(means, default=0.0) - min(means, default=0.0)


def _extremes(found: Sequence[Sequence[float]]) -> tuple[list[float], list[float]]:
    return list(map(min, found)), list(map(max, found))


def _spaced(items: list[Any], most: int) -> list[Any]:
    """At most so many, evenly spaced, with the first and the last."""
    if len(items) <= most:
        return items
    return [items[round(at)] for at in np.linspace(0, len(items) - 1, most)]
