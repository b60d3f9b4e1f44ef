"""The points, labels and ticks of a panel, kept clear of each other."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator

from cjko.model.instance import Floats
from cjko_sweep.report.canvas import NUMBERS, tick
from cjko_sweep.report.tips import about, add_tip
from cjko_sweep.studies.summary import Group

_MOST_MARKERS = 30


def size_axis(panel: Axes, sizes: list[float], name: str) -> None:
    """The radius grows as √ε, so that is the natural scale. Unlike a logarithmic one, it has room for 0."""
    smallest, label = min(filter(None, sizes), default=1.0), name
    if sizes[-1] > 1000 * smallest and len(sizes) <= _MOST_MARKERS:
        panel.set_xscale("symlog", linthresh=smallest)
        label += " (logarithmic scale)"
    elif name == "ε":
        panel.set_xscale("function", functions=(lambda x: np.sign(x) * np.abs(x) ** 0.5, lambda x: x * np.abs(x)))
        label += " (square-root scale)"
    places = panel.xaxis.get_transform().transform(np.array(sizes)).ravel()
    upright = _apart(places, [0.028 * (len(tick(size)) + 1) for size in sizes])
    slanted = _apart(places, [0.08] * len(sizes))
    slant = len(upright) < len(slanted) == len(sizes)
    panel.set_xticks([sizes[at] for at in (slanted if slant else upright)])
    panel.tick_params(axis="x", labelrotation=45 * slant, labelrotation_mode="xtick")
    panel.xaxis.set(major_formatter=NUMBERS, minor_locator=NullLocator())
    panel.set_xlabel(label)


def frame_curves(panel: Axes, curves: Sequence[Sequence[float]]) -> None:
    """Scale the axes so that neither one long curve nor one poor start flattens the others."""
    lengths, ends = [len(curve) for curve in curves] or [1], [curve[-1] for curve in curves] or [0.0]
    panel.set(xlabel="step", ylabel="best cost so far")
    if max(lengths) > 8 * min(lengths):
        panel.set_xscale("symlog", linthresh=1, linscale=0.3)
        panel.set(xlabel="step (logarithmic scale)", xlim=(-0.2, 1.3 * max(lengths)))
        panel.xaxis.set_major_formatter(NUMBERS)
    else:
        panel.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    if 0 < 1.3 * max(ends) < panel.get_ylim()[1]:
        panel.set_ylim(0.95 * min(map(min, curves)), 1.3 * max(ends))


def points(panel: Axes, groups: Sequence[Group], x: Sequence[Any], y: Sequence[Any], style: dict[str, Any]) -> None:
    """A line with a filled marker for certified plans, and a hollow one for the others."""
    panel.plot(x, y, color=style["color"], linewidth=1.3)
    for group, a, b in zip(groups, x, y, strict=True):
        add_tip(panel, a, b, about(group))
    for sound in (True, False):
        chosen = [(a, b) for group, a, b in zip(groups, x, y, strict=True) if group.sound == sound]
        if chosen and (len(groups) <= _MOST_MARKERS or not sound):
            face = style["color"] if sound else "white"
            panel.plot(*zip(*chosen, strict=True), **style, markerfacecolor=face, linestyle="")


def label_points(panel: Axes, labels: Sequence[str], x: Sequence[Any], y: Sequence[Any]) -> None:
    """Leave out the labels that would cover another."""
    places = np.column_stack([x, y]) / (np.ptp(np.column_stack([x, y]), axis=0) + 1e-300)
    last = None
    for label, point, place in zip(labels, zip(x, y, strict=True), places, strict=True):
        if last is None or (np.abs(place - last) > [0.35, 0.09]).any():
            left = point[0] > (min(x) + max(x)) / 2
            offset, side = ((-6, 3), "right") if left else ((4, -11), "left")
            panel.annotate(label, point, offset, textcoords="offset points", ha=side, fontsize=8)
            last = place


def _apart(places: Floats, widths: Sequence[float]) -> list[int]:
    """Which labels fit side by side. Their widths are shares of the axis."""
    kept = [0]
    for at in range(1, len(places)):
        if places[at] - places[kept[-1]] > (widths[at] + widths[kept[-1]]) / 2 * np.ptp(places):
            kept.append(at)
    return kept
