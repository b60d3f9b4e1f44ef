"""Figures with one panel for each instance: trends against the ball's size, spreads, frontier and convergence."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, NullLocator

from cjko_sweep.report.canvas import (
    COLOURS,
    MOST_PANELS,
    NUMBERS,
    TARGET,
    Chart,
    as_percent,
    legend,
    panels,
    series,
    tick,
)
from cjko_sweep.report.findings import by_case
from cjko_sweep.study import Study, values
from cjko_sweep.summary import Group

_MOST_BOXES, _MOST_MARKERS = 12, 30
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
        if len(self._groups) > len(self._cases):
            yield self._frontier("test_reliability" if tested else "worst_case_reliability")
        yield from self.convergence()

    def convergence(self) -> Iterator[Chart]:
        figure, axes = panels(list(self._cases))
        labels = list(dict.fromkeys(map(self._label, self._groups)))
        labels, lines = _spaced(labels, len(COLOURS)), {}
        for panel, groups in zip(axes, self._cases.values(), strict=True):
            for group in (group for group in groups if self._label(group) in labels):
                solved = (row for row in group.rows if row.outcome.status == "ok")
                curve = self._study.store.history(min(solved, key=lambda row: row.get("objective")).trial.id)
                style = series(labels.index(self._label(group)))
                if len(curve) > 1:
                    (lines[self._label(group)],) = panel.plot(curve, **style, markevery=[-1], linewidth=1.3)
            panel.set(xlabel="step", ylabel="best cost so far")
            panel.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        if lines:
            legend(figure, lines)
            caption = (
                "The cheapest run of each setting. A step is a generation or an improved plan. The search works with "
                "estimates, and the marker is the certified cost."
            )
            yield Chart("convergence", "Convergence", caption + self._cut, figure)

    def _trend(self, metric: str, title: str, caption: str) -> Chart:
        (figure, axes), marks = panels(list(self._cases)), {}
        for panel, groups in zip(axes, self._cases.values(), strict=True):
            for number, own in self._by_method(groups, metric):
                sizes, found = [group.size for group in own], [values(group.rows, metric) for group in own]
                style = series(number)
                panel.fill_between(sizes, *_extremes(found), color=style["color"], alpha=0.15, linewidth=0)
                _points(panel, own, sizes, list(map(np.mean, found)), style)
            if metric == "test_reliability":
                marks["target"] = panel.axhline(groups[0].target, **TARGET)
                as_percent(panel.yaxis)
            if metric == "wasserstein_distance":
                radii = sorted({(group.size, group.rows[0].get("radius")) for group in groups})
                (marks["radius"],) = panel.plot(*zip(*radii, strict=True), **TARGET, zorder=3)
            self._size_axis(panel, sorted({group.size for group in groups}))
            panel.set_ylabel(title[0].lower() + title[1:] if metric != "wasserstein_distance" else "units of demand")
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
                colour = COLOURS[number]
                panel.boxplot(
                    values(group.rows, metric),
                    positions=[sizes.index(group.size) - 0.4 + width * (number + 0.5)],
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

    def _frontier(self, metric: str) -> Chart:
        (figure, axes), marks = panels(list(self._cases)), {}
        for panel, groups in zip(axes, self._cases.values(), strict=True):
            for number, own in self._by_method(groups, metric):
                shares, costs = [group.mean(metric) for group in own], [group.mean("objective") for group in own]
                _points(panel, own, shares, costs, series(number))
                if len(self._methods) == 1:
                    _label_points(panel, [f"{self._size} = {tick(group.size)}" for group in own], shares, costs)
            marks["target"] = panel.axvline(groups[0].target, **TARGET)
            panel.set(xlabel=metric.replace("_case", "-case").replace("_", " "), ylabel="worst-case cost")
            panel.margins(0.1)
            as_percent(panel.xaxis)
        self._legend(figure, marks)
        caption = "What each step in reliability costs, as means over the runs. Lower and further right is better."
        return Chart("frontier", "Cost against reliability", caption + self._cut, figure)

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
        unsound = {} if all(group.sound for group in self._groups) else {"not certified": _HOLLOW}
        legend(figure, entries | unsound | marks)

    def _size_axis(self, panel: Axes, sizes: list[float]) -> None:
        """The radius grows as √ε, so that is the natural scale. Unlike a logarithmic one, it has room for 0."""
        smallest, label = min(filter(None, sizes), default=1.0), self._size
        if sizes[-1] > 1000 * smallest and len(sizes) <= _MOST_MARKERS:
            panel.set_xscale("symlog", linthresh=smallest)
            label += " (logarithmic scale)"
        elif self._size == "ε":
            panel.set_xscale("function", functions=(lambda x: np.sign(x) * np.abs(x) ** 0.5, lambda x: x * np.abs(x)))
            label += " (square-root scale)"
        places = panel.xaxis.get_transform().transform(np.array(sizes)).ravel()
        kept = [0]
        for at in range(1, len(sizes)):
            kept += [at] * bool(places[at] - places[kept[-1]] > 0.017 * (len(tick(sizes[at])) + 2) * np.ptp(places))
        panel.set_xticks([sizes[at] for at in kept])
        panel.xaxis.set(major_formatter=NUMBERS, minor_locator=NullLocator())
        panel.set_xlabel(label)


def _points(panel: Axes, groups: Sequence[Group], x: Sequence[Any], y: Sequence[Any], style: dict[str, Any]) -> None:
    """A line with a filled marker for certified plans, and a hollow one for the others."""
    panel.plot(x, y, color=style["color"], linewidth=1.3)
    for sound in (True, False):
        chosen = [(a, b) for group, a, b in zip(groups, x, y, strict=True) if group.sound == sound]
        if chosen and (len(groups) <= _MOST_MARKERS or not sound):
            face = style["color"] if sound else "white"
            panel.plot(*zip(*chosen, strict=True), **style, markerfacecolor=face, linestyle="")


def _label_points(panel: Axes, labels: Sequence[str], x: Sequence[Any], y: Sequence[Any]) -> None:
    """Leave out the labels that would cover another."""
    places = np.column_stack([x, y]) / (np.ptp(np.column_stack([x, y]), axis=0) + 1e-300)
    last = None
    for label, point, place in zip(labels, zip(x, y, strict=True), places, strict=True):
        if last is None or (np.abs(place - last) > [0.35, 0.09]).any():
            left = point[0] > (min(x) + max(x)) / 2
            offset, side = ((-6, 3), "right") if left else ((2, 7), "left")
            panel.annotate(label, point, offset, textcoords="offset points", ha=side, fontsize=8)
            last = place


def _extremes(found: Sequence[Sequence[float]]) -> tuple[list[float], list[float]]:
    return list(map(min, found)), list(map(max, found))


def _spaced(items: list[Any], most: int) -> list[Any]:
    """At most so many, evenly spaced, with the first and the last."""
    return items if len(items) <= most else [items[round(at)] for at in np.linspace(0, len(items) - 1, most)]
