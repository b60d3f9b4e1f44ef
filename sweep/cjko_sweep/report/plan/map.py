"""The map, laid out for templates/map.html: sites sized by their stock and cut by product, and lanes by their flow."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.path import Path
from matplotlib.transforms import Bbox

from cjko.errors import listing
from cjko.files.plan_geojson import positions
from cjko.model.deliveries import inbound_units
from cjko.model.instance import Floats, product_names, product_numbers
from cjko.model.usage import columns_by_customer, mean_units
from cjko.wording import units
from cjko_sweep.report.canvas import short
from cjko_sweep.report.plan.geography import Outline, Window, data_folder, outlines
from cjko_sweep.report.plan.view import PlanView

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
_MOST_PRODUCT_NAMES = 8
_PRODUCT_COLOURS = ("#d55e00", "#f0c420", "#cc79a7", "#56b4e9", "#6a3d9a", "#8c510a")
_OTHER_PRODUCTS = "#999999"

Places = dict[int, list[float]]  # By row, by supplier, or by a customer's first column.


class Mark(NamedTuple):
    """A site or a customer as a circle on the map, or a supplier as a square."""

    x: float
    y: float
    radius: float
    tip: str
    site: int | None = None  # The row of the site that it lights up with.


class Slice(NamedTuple):
    """One product's part of a site's circle."""

    path: str
    colour: str
    site: int


class Lane(NamedTuple):
    """A lane in use, as a line on the map."""

    path: str
    width: float
    site: int


class Label(NamedTuple):
    """The name of a site or a supplier on the map. Its place is in percent of the map."""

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
    slices: list[Slice]
    products: dict[str, str]  # The colour of each.
    inbound: list[Lane]
    suppliers: list[Mark]
    idle_suppliers: list[Mark]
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
    columns = {own[0]: own for own in columns_by_customer(instance).values()}
    sites = _known(instance.site_coordinates, len(instance.sites))
    suppliers = _known(instance.supplier_coordinates, len(instance.suppliers))
    customers = _known(instance.customer_coordinates, len(instance.customers))
    customers = {first: place for first, place in customers.items() if first in columns}
    if not sites and not customers:
        return None
    project = Projection(np.array([*sites.values(), *customers.values(), *suppliers.values()]))
    for places in (sites, customers, suppliers):
        for key, place in places.items():
            places[key] = project(project.unwrapped(np.array([place])))[0].round(1).tolist()
    size = 0.55 if len(customers) > _CROWD else 1.0
    both = (view, beside or view)
    largest_stock = max((use.stock for each in both for use in each.uses), default=0) or 1
    largest_flow = max(_outbound_flows(each).max() for each in both)
    largest_inbound = max(_inbound_flows(each).max(initial=0.0) for each in both)
    opened = _open_sites(view, sites, size, largest_stock)
    open_names = {instance.sites[use.row] for use in view.uses}
    closed = {instance.sites[row]: place for row, place in sites.items() if instance.sites[row] not in open_names}
    tips = {use.supplier: view.about_supplier(use) for use in view.supplier_uses}
    in_use = {k: Mark(x, y, 9 * size, tips[k]) for k, (x, y) in suppliers.items() if k in tips}
    idle = {instance.suppliers[k]: place for k, place in suppliers.items() if k not in tips}
    named = [(view.name(use), opened[use.row]) for use in view.uses if use.row in opened]
    named += [(instance.suppliers[k], mark) for k, mark in in_use.items()]
    colours = _product_colours(view)
    background = [(each.kind, path) for each in outlines(project.window) if (path := _path(each, project))]
    return Map(
        width=WIDTH,
        height=project.height,
        background=background if data_folder() else None,
        lanes=_lanes(_outbound_flows(view), sites, customers, size, largest_flow),
        customers=_customers(view, customers, columns, size),
        closed=[Mark(x, y, 6 * size, f"{name}\nNot open") for name, (x, y) in closed.items()],
        sites=list(opened.values()),
        slices=[each for row, mark in opened.items() for each in _slices(view, row, mark, colours)],
        products=_key(view, colours),
        inbound=_lanes(_inbound_flows(view), sites, suppliers, size, largest_inbound),
        suppliers=list(in_use.values()),
        idle_suppliers=[Mark(x, y, 6 * size, f"{name}, a supplier\nNot used") for name, (x, y) in idle.items()],
        labels=_labels(named, project.height),
        unplaced=len(columns) + len(view.uses) + len(tips) - len(customers) - len(opened) - len(in_use),
    )


def _known(coordinates: Floats | None, places: int) -> Places:
    return {row: place for row, place in enumerate(positions(coordinates, places)) if place}


def _open_sites(view: PlanView, places: Places, size: float, largest: float) -> dict[int, Mark]:
    """By row. The area of each follows its stock."""
    marks = {}
    for use in (use for use in view.uses if use.row in places):
        x, y = places[use.row]
        radius = max(22 * size * math.sqrt(use.stock / largest), 5)
        marks[use.row] = Mark(x, y, round(radius, 1), view.about(use), use.row)
    return marks


def _product_colours(view: PlanView) -> list[str]:
    """For each product. Those with the most demand get a colour of their own."""
    if not view.instance.products:
        return []
    demand = np.bincount(product_numbers(view.instance), view.instance.demand.mean(axis=0))
    colours = [_OTHER_PRODUCTS] * len(demand)
    largest = np.argsort(-demand, kind="stable")[: len(_PRODUCT_COLOURS)]
    for product, colour in zip(sorted(largest), _PRODUCT_COLOURS, strict=False):
        colours[product] = colour
    return colours


def _key(view: PlanView, colours: list[str]) -> dict[str, str]:
    names = product_names(view.instance)
    key = {name: colour for name, colour in zip(names, colours, strict=True) if colour != _OTHER_PRODUCTS}
    if len(key) < len(names):
        key["other products"] = _OTHER_PRODUCTS
    return key


def _slices(view: PlanView, row: int, site: Mark, colours: list[str]) -> Iterator[Slice]:
    """Clockwise from the top. Each is drawn as two arcs, since one arc cannot be a whole circle."""
    held = [use for use in view.products_at(row) if use.stock > 0]
    total = sum(use.stock for use in held)

    def point(turn: float) -> str:
        x = site.x + site.radius * math.sin(math.tau * turn)
        y = site.y - site.radius * math.cos(math.tau * turn)
        return f"{x:.1f} {y:.1f}"

    start = 0.0
    arc = f"A{site.radius} {site.radius} 0 0 1 "
    for use in held:
        end = start + use.stock / total
        path = f"M{site.x} {site.y}L{point(start)}{arc}{point((start + end) / 2)}{arc}{point(end)}Z"
        yield Slice(path, colours[use.product], row)
        start = end


def _customers(view: PlanView, places: Places, columns: dict[int, list[int]], size: float) -> list[Mark]:
    instance = view.instance
    means = instance.demand.mean(axis=0)
    marks = []
    for first, (x, y) in places.items():
        name = instance.customers[first]
        demand = units(means[columns[first]].sum())
        if instance.products:
            parts = [f"{units(means[column])} {instance.products[column]}" for column in columns[first]]
            demand += f" ({listing(parts, _MOST_PRODUCT_NAMES)})"
        serving = ", ".join(view.name(use) for use in view.uses if name in use.customers)
        marks.append(Mark(x, y, round(5 * size, 1), f"{name}\nMean demand: {demand}\nServed from {serving}"))
    return marks


def _outbound_flows(view: PlanView) -> Floats:
    """J×I. A customer's first column has the flow of all its products, in the busiest period."""
    carried = mean_units(view.instance, view.plan)
    flows = np.zeros(carried.shape[:2])
    for columns in columns_by_customer(view.instance).values():
        flows[:, columns[0]] = carried[:, columns].sum(axis=1).max(axis=1)
    return flows


def _inbound_flows(view: PlanView) -> Floats:
    """J×K. The flow of all products, in the busiest period."""
    return np.asarray(inbound_units(view.instance, view.plan).sum(axis=2).max(axis=2).T)


def _lanes(flows: Floats, sites: Places, others: Places, size: float, largest: float) -> list[Lane]:
    lanes = []
    for row, other in np.argwhere(flows).tolist():
        if row in sites and other in others:
            path = "M{} {}L{} {}".format(*sites[row], *others[other])
            lanes.append(Lane(path, round(size**2 * (1 + 9 * flows[row, other] / largest), 1), row))
    return lanes


def _labels(named: list[tuple[str, Mark]], height: int) -> list[Label]:
    """The first of these names, as far as they keep clear of each other on a laptop, and on a phone."""
    labels = list[Label]()

    def touch(one: Label, other: Label, pixels: int) -> bool:
        across = abs(one.left - other.left) / 100 * pixels
        up = abs(one.top - other.top) / 100 * pixels * height / WIDTH
        return up < _LINE_PIXELS and across < _LETTER_PIXELS * (len(one.text) + len(other.text)) / 2

    for name, mark in named:
        left = 100 * mark.x / WIDTH
        top = 100 * (mark.y - mark.radius) / height
        label = Label(round(left, 1), round(top, 1), short(name, _LONGEST_NAME), True)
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
