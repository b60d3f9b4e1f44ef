"""What a figure says when one points at it. The page lays these over the picture."""

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cjko.errors import count, listing
from cjko.wording import money, percent
from cjko_sweep.grid.trial import shown
from cjko_sweep.store.table import Row
from cjko_sweep.studies.summary import Group, seconds

_MOST_SPOTS = 600
_MOST_TRIALS = 3
_VALUES = {
    "objective": ("worst-case cost", money),
    "first_stage_cost": ("first-stage cost", money),
    "worst_case_reliability": ("worst-case reliability", percent),
    "test_reliability": ("test reliability", percent),
    "test_cost": ("test cost", money),
    "wasserstein_distance": ("Wasserstein distance", money),
    "solve_seconds": ("seconds", seconds),
}


class Spot(NamedTuple):
    """Where a tooltip lies on a figure, in percent of the picture from its top left corner."""

    left: float
    top: float
    tip: str


class _Tip(Artist):
    """A tooltip that is attached to a panel. It draws nothing."""

    def __init__(self, point: tuple[float, float], text: str) -> None:
        super().__init__()
        self.point = point
        self.text = text
        self.set_in_layout(False)


def add_tip(panel: Axes, x: float, y: float, text: str) -> None:
    panel.add_artist(_Tip((x, y), text))


def about(group: Group, rows: Sequence[Row] | None = None) -> str:
    """The settings, values and trials behind a point. `rows` narrows it to some of the group's runs."""
    own = Group(group.case, group.method, group.size, list(rows or group.rows))
    lines = [" ".join(filter(None, [own.case, own.method, f"radius={shown(own.rows[0].get('radius'))}"]))]
    lines += [f"{name}: {show(own.mean(key))}" for key, (name, show) in _VALUES.items() if own.mean(key) is not None]
    ids = listing([row.trial.id for row in own.rows], _MOST_TRIALS)
    return "\n".join(
        [*lines, f"trial {ids}" if len(own.rows) == 1 else f"mean of {count(len(own.rows), 'trial')}: {ids}"]
    )


def spots(figure: Figure) -> list[Spot]:
    """Where the tips lie, once the figure is laid out. Those that fall on one place are shown together."""
    texts: dict[tuple[float, float], list[str]] = {}
    for panel in figure.axes:
        to_picture = panel.transData + figure.transFigure.inverted()
        for tip in (artist for artist in panel.artists if isinstance(artist, _Tip)):
            left, height = to_picture.transform(tip.point).tolist()
            if 0 <= left <= 1 and 0 <= height <= 1:
                texts.setdefault((round(100 * left, 1), round(100 * (1 - height), 1)), []).append(tip.text)
    found = [Spot(*place, "\n\n".join(same[:_MOST_TRIALS])) for place, same in texts.items()]
    return found[:: 1 + len(found) // _MOST_SPOTS]
