"""The points, labels and ticks of a panel, kept clear of each other."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from cjko.model.instance import Floats
from cjko_sweep.report.canvas import NUMBERS, series, tick
from cjko_sweep.report.tips import about, add_tip
from cjko_sweep.studies.summary import Group

KEY_COLOUR = "#555555"
HOLLOW = Line2D([], [], color=KEY_COLOUR, marker="o", markerfacecolor="white", linestyle="")
_MOST_MARKERS = 30
_MOST_WIDENINGS = 3
_SAME_PLACE = 0.01  # As a share of the panel's height.
_LABEL_ROOM = (0.45, 0.14)  # As shares of the panel's width and height.
_LABEL_GROUND = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.5}


def size_axis(panel: Axes, sizes: list[float], name: str) -> None:
    """The radius grows as √ε, so that is the natural scale. Unlike a logarithmic one, it has room for 0."""
    smallest = min(filter(None, sizes), default=1.0)
    label = name
    if sizes[-1] > 1000 * smallest and len(sizes) <= _MOST_MARKERS:
        panel.set_xscale("symlog", linthresh=smallest)
        label += " (logarithmic scale)"
    elif name == "ε":
        panel.set_xscale("function", functions=(lambda x: np.sign(x) * np.abs(x) ** 0.5, lambda x: x * np.abs(x)))
        label += " (square-root scale)"
    places = panel.xaxis.get_transform().transform(np.array(sizes)).ravel()
    upright = _apart(places, [0.034 * (len(tick(size)) + 1) for size in sizes])
    slanted = _apart(places, [0.08] * len(sizes))
    slant = len(upright) < len(slanted) == len(sizes)
    labelled = slanted if slant else upright
    panel.set_xticks([sizes[at] for at in labelled])
    panel.tick_params(axis="x", labelrotation=45 if slant else 0, labelrotation_mode="xtick")
    panel.xaxis.set(major_formatter=NUMBERS, minor_locator=NullLocator())
    panel.set_xlabel(label)


class Line(NamedTuple):
    """One method's groups of trials, as drawn in a panel.

    Attributes:
        number: Its place among the colours.
    """

    number: int
    groups: Sequence[Group]
    x: Sequence[Any]
    y: Sequence[Any]


def draw_lines(panel: Axes, lines: Sequence[Line]) -> None:
    """A line that later ones would hide is drawn wider, so that it shows around them."""
    closeness = _SAME_PLACE * np.ptp([y for line in lines for y in line.y])
    for at, line in enumerate(lines):
        hidden_by = sum(_coincide(line, later, closeness) for later in lines[at + 1 :])
        _draw_line(panel, line, min(hidden_by, _MOST_WIDENINGS))


def _coincide(line: Line, other: Line, closeness: float) -> bool:
    if len(line.x) != len(other.x):
        return False
    return np.allclose(line.x, other.x) and np.allclose(line.y, other.y, atol=closeness)


def _draw_line(panel: Axes, line: Line, widenings: int) -> None:
    """With a filled marker for certified plans, and a hollow one for the others."""
    style: dict[str, Any] = series(line.number) | {"markersize": 5 + 3 * widenings}
    panel.plot(line.x, line.y, color=style["color"], linewidth=1.3 + 1.6 * widenings)
    marks = list(zip(line.groups, line.x, line.y, strict=True))
    for group, x, y in marks:
        add_tip(panel, x, y, about(group))
    for sound in (True, False):
        chosen = [(x, y) for group, x, y in marks if group.sound == sound]
        if chosen and (len(marks) <= _MOST_MARKERS or not sound):
            face = style["color"] if sound else "white"
            panel.plot(*zip(*chosen, strict=True), **style, markerfacecolor=face, linestyle="")


def label_points(panel: Axes, labels: Sequence[str], x: Sequence[Any], y: Sequence[Any]) -> None:
    """Leave out the labels that would cover another."""
    places = np.column_stack([x, y]) / (np.ptp(np.column_stack([x, y]), axis=0) + 1e-300)
    taken: list[Floats] = []
    for label, point, place in zip(labels, zip(x, y, strict=True), places, strict=True):
        if all((np.abs(place - other) > _LABEL_ROOM).any() for other in taken):
            left = point[0] > (min(x) + max(x)) / 2
            offset, side = ((-6, 3), "right") if left else ((4, -11), "left")
            panel.annotate(label, point, offset, textcoords="offset points", ha=side, fontsize=8, bbox=_LABEL_GROUND)
            taken.append(place)


def _apart(places: Floats, widths: Sequence[float]) -> list[int]:
    """Which labels fit side by side. Their widths are shares of the axis."""
    kept = [0]
    for at in range(1, len(places)):
        if places[at] - places[kept[-1]] > (widths[at] + widths[kept[-1]]) / 2 * np.ptp(places):
            kept.append(at)
    return kept
