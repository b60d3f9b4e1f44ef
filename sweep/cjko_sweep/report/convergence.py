"""How the cost fell during a solve: the search's estimates beside the certified plans."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from cjko.solvers.contract import Step
from cjko_sweep.report.canvas import NUMBERS, Chart, grid_of_panels, legend, series
from cjko_sweep.report.marks import HOLLOW, KEY_COLOUR
from cjko_sweep.report.tips import about, add_tip
from cjko_sweep.store.folder import Store
from cjko_sweep.store.table import Row
from cjko_sweep.studies.summary import Group

_ESTIMATE: dict[str, Any] = {"linestyle": "--", "linewidth": 1.0}
_CERTIFIED: dict[str, Any] = {"linestyle": "-", "linewidth": 1.8}
_JUMP: dict[str, Any] = {"linestyle": ":", "linewidth": 1.0}
_WIDEST_LINEAR = 8  # If one run is this many times as long as another, the axis is logarithmic.
_HIGHEST = 1.3  # Times the dearest returned plan. A poor start above that would flatten the rest.
_CAPTION = "The cheapest run of each setting. The marker is the plan that it returned."
_WHY_IT_JUMPS = (
    " The search works with estimates, in which stock may be fractional. The cost jumps from the last estimate to"
    " the plan where the shares are adjusted, the stock is rounded up and the worst case is worked out exactly."
)


class Curve(NamedTuple):
    """The steps of a group's cheapest run."""

    label: str
    group: Group
    row: Row
    steps: list[Step]


def curve_of(store: Store, group: Group, label: str) -> Curve | None:
    """None if the run has only its returned plan, which would be a single point."""
    solved = [row for row in group.counted if row.outcome.status == "ok"]
    cheapest = min(solved, key=lambda row: row.get("objective"))
    steps = store.steps(cheapest.trial.id)
    if len(steps) > 1:
        return Curve(label, group, cheapest, steps)
    return None


def convergence_chart(cases: Mapping[str, Sequence[Curve]], styles: Mapping[str, int], note: str) -> Iterator[Chart]:
    """`styles` gives each label's number among the colours, and `note` ends the caption."""
    if not cases:
        return
    figure, axes = grid_of_panels(list(cases))
    entries: dict[str, Any] = {}
    keys: dict[str, Any] = {}
    for panel, curves in zip(axes, cases.values(), strict=True):
        timed = all(curve.steps[-1].seconds is not None for curve in curves)
        for curve in curves:
            style = series(styles[curve.label])
            if curve.label:
                entries[curve.label] = Line2D([], [], **style, linestyle="")
            keys |= _draw(panel, curve, _places(curve, timed), style)
        _frame(panel, curves, timed)
    legend(figure, entries | keys)
    caption = _CAPTION
    if "estimate" in keys:
        caption += _WHY_IT_JUMPS
    yield Chart("convergence", "Convergence", caption + note, figure)


def _places(curve: Curve, timed: bool) -> list[float]:
    if timed:
        return [step.seconds or 0.0 for step in curve.steps]
    return list(range(1, len(curve.steps) + 1))


def _draw(panel: Axes, curve: Curve, places: Sequence[float], style: dict[str, Any]) -> dict[str, Line2D]:
    """Returns the legend's keys for the kinds of line that it drew."""
    keys = {}
    colour = style["color"]
    end = places[-1]
    returned = curve.steps[-1].cost
    before = list(zip(places[:-1], curve.steps[:-1], strict=True))
    if estimates := [(place, step.cost) for place, step in before if not step.certified]:
        last = estimates[-1][1]
        panel.step(*zip(*estimates, (end, last), strict=True), where="post", color=colour, **_ESTIMATE)
        panel.plot([end, end], [last, returned], color=colour, **_JUMP)
        keys["estimate"] = Line2D([], [], color=KEY_COLOUR, **_ESTIMATE)
        keys["rounding"] = Line2D([], [], color=KEY_COLOUR, **_JUMP)
    if certified := [(place, step.cost) for place, step in before if step.certified]:
        panel.step(*zip(*certified, (end, returned), strict=True), where="post", color=colour, **_CERTIFIED)
        keys["certified"] = Line2D([], [], color=KEY_COLOUR, **_CERTIFIED)
    face = colour
    if not curve.row.certified:
        face = "white"
        keys["not certified"] = HOLLOW
    panel.plot(end, returned, **style, markerfacecolor=face)
    add_tip(panel, end, returned, about(curve.group, [curve.row]))
    return keys


def _frame(panel: Axes, curves: Sequence[Curve], timed: bool) -> None:
    """Scale the axes so that neither one long run nor one poor start flattens the others."""
    lengths = [_places(curve, timed)[-1] for curve in curves]
    name = "seconds" if timed else "step"
    if max(lengths) > _WIDEST_LINEAR * min(lengths):
        name += " (logarithmic scale)"
        panel.set_xscale("log")
        panel.xaxis.set(major_locator=LogLocator(numticks=5), minor_locator=NullLocator(), major_formatter=NUMBERS)
    else:
        panel.xaxis.set(major_locator=MaxNLocator(4, integer=not timed), major_formatter=NUMBERS)
    panel.set(xlabel=name, ylabel="best cost so far")
    highest = _HIGHEST * max(curve.steps[-1].cost for curve in curves)
    if 0 < highest < panel.get_ylim()[1]:
        lowest = min(step.cost for curve in curves for step in curve.steps)
        panel.set_ylim(0.95 * lowest, highest)
