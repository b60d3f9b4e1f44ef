"""The map, laid out for templates/map.html: sites sized by their stock, and lanes by their flow."""

import math
from typing import NamedTuple

import numpy as np
from matplotlib.path import Path
from matplotlib.transforms import Bbox

from cjko.files.plan_geojson import positions
from cjko.model.instance import Floats
from cjko.model.usage import mean_units
from cjko_sweep.report.canvas import short
from cjko_sweep.report.plan.geography import Outline, Window, data_folder, outlines
from cjko_sweep.report.plan.view import PlanView, units

WIDTH = 1000  # Of the drawing, which the page scales.
# Its height, as a share of its width.
_FLATTEST = 0.5
_TALLEST = 0.75
_MARGIN = 1.2
_LEAST_DEGREES = 0.02
_PHONE_PIXELS = 340
_LAPTOP_PIXELS = 680
_LETTER_PIXELS = 7.5
_LINE_PIXELS = 15
_CROWD = 200  # With more customers than this, marks are drawn smaller.
_LONGEST_NAME = 22


class Mark(NamedTuple):
    """A site or a customer, as a circle on the map."""

    x: float
    y: float
    radius: float
    tip: str
    site: int | None = None  # The row of the site that it lights up with.


class Lane(NamedTuple):
    """A lane in use, as a line on the map."""

    path: str
    width: float
    site: int


class Label(NamedTuple):
    """A site's name on the map. Its place is in percent of the map."""

    left: float
    top: float
    text: str
    fits_phone: bool


class Map(NamedTuple):
    """All that the template needs to draw a plan's map."""

    width: int
    height: int
    background: list[tuple[str, str]] | None  # Kinds and paths. None without the extra `maps`.
    lanes: list[Lane]
    customers: list[Mark]
    closed: list[Mark]
    sites: list[Mark]
    labels: list[Label]
    unplaced: int


class Projection:
    """From degrees to places on the map. It is equirectangular, and true to scale in the middle."""

    def __init__(self, places: Floats) -> None:
        around = np.sort(places[:, 0])
        widest_gap = int(np.diff(around, append=around[0] + 360).argmax())
        self._west = around[(widest_gap + 1) % len(around)]  # The map is cut where there is nothing.
        unwrapped = self.unwrapped(places)
        low = unwrapped.min(axis=0)
        high = unwrapped.max(axis=0)
        self._middle = (low + high) / 2
        squeeze = max(math.cos(math.radians(self._middle[1])), 0.1)
        across, up = _MARGIN * np.maximum((high - low) * [squeeze, 1], _LEAST_DEGREES)
        self.height = round(WIDTH * min(max(up / across, _FLATTEST), _TALLEST))
        self._scale = min(WIDTH / across, self.height / up) * np.array([squeeze, -1])

    @property
    def window(self) -> Window:
        x, y = self._middle
        across, up = np.abs([WIDTH, self.height] / self._scale) / 2
        return Window(x - across, x + across, y - up, y + up)

    def unwrapped(self, places: Floats) -> Floats:
        return np.column_stack([self._west + (places[:, 0] - self._west) % 360, places[:, 1]])

    def __call__(self, places: Floats) -> Floats:
        return (places - self._middle) * self._scale + [WIDTH / 2, self.height / 2]


def plan_map(view: PlanView, beside: PlanView | None = None) -> Map | None:
    """None if no place has coordinates. Its marks have the same scale as those of a map `beside` it."""
    instance = view.instance
    sites = _known(instance.site_coordinates, len(instance.sites))
    customers = _known(instance.customer_coordinates, len(instance.customers))
    if not sites and not customers:
        return None
    project = Projection(np.array([*sites.values(), *customers.values()]))
    for places in (sites, customers):
        for key, place in places.items():
            places[key] = project(project.unwrapped(np.array([place])))[0].round(1).tolist()
    size = 0.55 if len(customers) > _CROWD else 1.0
    both = (view, beside or view)
    largest_stock = max((use.stock for each in both for use in each.uses), default=0) or 1
    largest_flow = max(mean_units(each.instance, each.plan).max() for each in both)
    opened = _open_sites(view, sites, size, largest_stock)
    open_names = {instance.sites[use.row] for use in view.uses}
    closed = {instance.sites[row]: place for row, place in sites.items() if instance.sites[row] not in open_names}
    background = [(each.kind, path) for each in outlines(project.window) if (path := _path(each, project))]
    return Map(
        width=WIDTH,
        height=project.height,
        background=background if data_folder() else None,
        lanes=_lanes(view, sites, customers, size, largest_flow),
        customers=_customers(view, customers, size),
        closed=[Mark(x, y, 6 * size, f"{name}\nNot open") for name, (x, y) in closed.items()],
        sites=opened,
        labels=_labels(view, opened, project.height),
        unplaced=len(instance.customers) - len(customers) + len(view.uses) - len(opened),
    )


def _known(coordinates: Floats | None, places: int) -> dict[int, list[float]]:
    return {row: place for row, place in enumerate(positions(coordinates, places)) if place}


def _open_sites(view: PlanView, places: dict[int, list[float]], size: float, largest: float) -> list[Mark]:
    """The area of each follows its stock."""
    marks = []
    for use in (use for use in view.uses if use.row in places):
        x, y = places[use.row]
        radius = max(22 * size * math.sqrt(use.stock / largest), 5)
        marks.append(Mark(x, y, round(radius, 1), view.about(use), use.row))
    return marks


def _customers(view: PlanView, places: dict[int, list[float]], size: float) -> list[Mark]:
    means = view.instance.demand.mean(axis=0)
    marks = []
    for i, (x, y) in places.items():
        serving = ", ".join(view.name(use) for use in view.uses if i in use.customers)
        tip = f"{view.instance.customers[i]}\nMean demand: {units(means[i])}\nServed from {serving}"
        marks.append(Mark(x, y, round(5 * size, 1), tip))
    return marks


def _lanes(
    view: PlanView, sites: dict[int, list[float]], customers: dict[int, list[float]], size: float, largest: float
) -> list[Lane]:
    flows = mean_units(view.instance, view.plan).max(axis=2)
    lanes = []
    for j, i in np.argwhere(flows).tolist():
        if j in sites and i in customers:
            path = "M{} {}L{} {}".format(*sites[j], *customers[i])
            lanes.append(Lane(path, round(size**2 * (1 + 9 * flows[j, i] / largest), 1), j))
    return lanes


def _labels(view: PlanView, sites: list[Mark], height: int) -> list[Label]:
    """The names of the largest sites, as far as they keep clear of each other on a laptop, and on a phone."""
    names = {use.row: short(view.name(use), _LONGEST_NAME) for use in view.uses}
    labels = list[Label]()

    def touch(one: Label, other: Label, pixels: int) -> bool:
        across = abs(one.left - other.left) / 100 * pixels
        up = abs(one.top - other.top) / 100 * pixels * height / WIDTH
        return up < _LINE_PIXELS and across < _LETTER_PIXELS * (len(one.text) + len(other.text)) / 2

    for site in sites:
        left = 100 * site.x / WIDTH
        top = 100 * (site.y - site.radius) / height
        label = Label(round(left, 1), round(top, 1), names[site.site or 0], True)
        if not any(touch(label, other, _LAPTOP_PIXELS) for other in labels):
            crowded = any(other.fits_phone and touch(label, other, _PHONE_PIXELS) for other in labels)
            labels.append(label._replace(fits_phone=not crowded))
    return labels


def _path(outline: Outline, project: Projection) -> str:
    """As an SVG path, cut to the map and rounded to its units, since a continent has far more points than show."""
    points = project(outline.points)
    frame = Bbox([[-10, -10], [WIDTH + 10, project.height + 10]])
    if outline.kind == "border":
        # What lies outside is pressed onto the frame, which is out of sight.
        pieces = [np.clip(points, frame.min, frame.max)]
    else:
        pieces = [np.asarray(piece) for piece in Path(points).clip_to_bbox(frame).to_polygons()]
    paths = []
    for piece in pieces:
        whole = piece.round().astype(int)
        whole = whole[np.append(True, np.diff(whole, axis=0).any(axis=1))]
        if len(whole) > 1:
            paths.append("M" + " ".join(f"{x} {y}" for x, y in whole.tolist()))
    return "".join(paths)
