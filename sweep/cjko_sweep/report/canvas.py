"""What all figures share: their look, their panels and their files."""

import io
import logging
import math
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.ticker import FuncFormatter, MaxNLocator

# Okabe and Ito's colours, which colour-blind readers can tell apart. The markers do the same in grey print.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#6B6B6B", "#000000")
MARKERS = "osD^vPX*"
TARGET: dict[str, Any] = {"color": "#B00020", "linestyle": "--", "linewidth": 1.0}
MOST_PANELS = 12
GRID_COLUMNS = 4

_GRID_WIDTHS = {1: 3.9, 2: 5.95, 3: 12.0, 4: 12.0}  # In inches, by columns: a third, a half or all of the page.
_GRID_ROW_HEIGHT = 2.3
_LETTERS_AN_INCH = 12
_LETTERS_A_KEY = 7  # The room that a legend's line or marker takes.
_FALLBACK_FONTS = ("Noto Sans CJK SC", "Noto Sans CJK JP", "Arial Unicode MS", "Microsoft YaHei")
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # A site named $x_1$ is text.
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "figure.constrained_layout.hspace": 0.06,
    "figure.constrained_layout.wspace": 0.04,
    "grid.color": "#E6E6E6",
    "legend.frameon": False,
    "lines.markersize": 5,
    "pdf.fonttype": 42,  # Journals refuse Type 3 fonts.
}


class Chart(NamedTuple):
    """A figure of the report, with its title, its caption and the name of its file."""

    name: str
    title: str
    caption: str
    figure: Figure


@contextmanager
def styled() -> Iterator[None]:
    installed = {font.name for font in fontManager.ttflist}
    fonts = ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed)]
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    with matplotlib.rc_context(_STYLE | {"font.family": fonts}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|constrained_layout")
        yield


def panels(titles: Sequence[str], height: float = 2.7, across: int = 2, **shared: Any) -> tuple[Figure, list[Axes]]:
    columns = min(len(titles), across)
    rows = math.ceil(len(titles) / columns)
    figure = Figure(figsize=(5.2 if columns == 1 else 7.4, height * rows + 0.35), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[len(titles) :]:
        spare.remove()
    for panel, title in zip(axes, titles, strict=False):
        panel.set_title(short(title, 46))
        panel.yaxis.set_major_formatter(NUMBERS)
    return figure, axes[: len(titles)]


def grid_of_panels(titles: Sequence[str]) -> tuple[Figure, list[Axes]]:
    """Small panels, in a figure that leaves room on the page for others beside it if they are few."""
    rows = math.ceil(len(titles) / GRID_COLUMNS)
    columns = math.ceil(len(titles) / rows)
    figure, axes = panels(titles, _GRID_ROW_HEIGHT, columns)
    figure.set_figwidth(_GRID_WIDTHS[columns])
    letters = int(_LETTERS_AN_INCH * (figure.get_figwidth() / columns - 0.5))
    for panel, title in zip(axes, titles, strict=True):
        panel.set_title(textwrap.fill(short(title, 2 * letters), letters))
    return figure, axes


def legend(figure: Figure, entries: dict[str, Any]) -> None:
    if entries:
        room = int(_LETTERS_AN_INCH * figure.get_figwidth())
        labels = [textwrap.fill(short(label, 70), room - _LETTERS_A_KEY) for label in entries]
        across = max(1, min(len(labels), room // (max(map(len, labels)) + _LETTERS_A_KEY)))
        lines = sum(label.count("\n") + 1 for label in labels)
        figure.set_figheight(figure.get_figheight() + 0.2 * math.ceil(lines / across))
        figure.legend(list(entries.values()), labels, loc="outside lower center", ncols=across)


def series(number: int) -> dict[str, Any]:
    return {"color": COLOURS[number % len(COLOURS)], "marker": MARKERS[number % len(MARKERS)]}


def as_percent(axis: Any) -> None:
    axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:.4g}%" if value < 1 + 1e-9 else ""))


def tick(value: float) -> str:
    if abs(value) < 1e7:
        return f"{value:,.7g}"
    return f"{value:.4g}".replace("e+0", "e").replace("e+", "e")


NUMBERS = FuncFormatter(lambda value, _: tick(round(value, 12) + 0.0))


def short(text: str, most: int) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text if len(text) <= most else text[: most - 1] + "…"


def rendered(figure: Figure) -> dict[str, bytes]:
    """The figure as PNG and PDF, by suffix."""
    png = io.BytesIO()
    pdf = io.BytesIO()
    figure.savefig(png, format="png", dpi=200)
    figure.set_layout_engine("none")  # It is laid out now, and that is half the work.
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return {"png": png.getvalue(), "pdf": pdf.getvalue()}
