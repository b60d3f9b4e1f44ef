"""One stored plan's openings, stock and map, as figures for papers. They need nothing but its plan.json."""

import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from cjko.errors import amount
from cjko_sweep.report.canvas import COLOURS, NUMBERS, Chart, legend, panels, short
from cjko_sweep.store.folder import Store
from cjko_sweep.store.table import Row
from cjko_sweep.studies.summary import TextTable

_MOST_BARS = 30
_MOST_NAMES = 20
_SITE_NAME: dict[str, Any] = {
    "textcoords": "offset points",
    "ha": "center",
    "weight": "bold",
    "size": 8,
    "bbox": {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0.5},
}


class StoredPlan:
    """The table and the charts of one plan that a sweep stored."""

    def __init__(self, store: Store, row: Row) -> None:
        self._plan = json.loads((store.trials / row.trial.id / "plan.json").read_bytes())
        self._places = store.read(f"networks/{row.trial['network']}.json") or {}
        self._open = [site for site in self._plan["sites"] if site["opens"]]
        self._periods = len(self._plan["sites"][0]["stock"])

    def table(self) -> TextTable:
        served: dict[str, set[str]] = {}
        for share in self._plan["shares"]:
            served.setdefault(share["site"], set()).add(share["customer"])
        stock = [f"stock {period + 1}" for period in range(self._periods)] if self._periods > 1 else ["stock"]
        rows = [
            [_sized(site), str(site["opens"]), *map(amount, site["stock"]), str(len(served.get(site["name"], ())))]
            for site in self._open
        ]
        return TextTable(["site", "opens in period", *stock, "customers served"], rows)

    def charts(self, number: int, case: str) -> Iterator[Chart]:
        if self._open:
            yield self._stock_chart(number, case)
        sites = self._located("sites", [site["name"] for site in self._plan["sites"]])
        customers = self._located("customers", self._plan["customers"])
        if sites or customers:
            figure, (panel,) = panels([case], height=4.0)
            figure.set_figwidth(7.4)
            legend(figure, self._draw_map(panel, sites, customers))
            caption = "A line's width is the share of the customer's demand that the site serves."
            yield Chart(f"plan_{number}_map", "Who is served from where", caption, figure)

    def _stock_chart(self, number: int, case: str) -> Chart:
        sites = sorted(self._open, key=lambda site: -site["stock"][-1])[:_MOST_BARS]
        figure, (panel,) = panels([case], height=0.8 + 0.26 * len(sites))
        names, parts = self._stock_parts(sites)
        bars = {}
        for part in np.flatnonzero(parts.any(axis=0)):
            before = parts[:, :part].sum(axis=1)
            colour = COLOURS[part % len(COLOURS)]
            bars[short(names[part], 28)] = panel.barh(range(len(sites)), parts[:, part], 0.7, before, color=colour)
        panel.set_yticks(range(len(sites)), [short(_sized(site), 28) for site in sites])
        panel.set(xlabel="stock", ylabel="site", ylim=(len(sites) - 0.5, -0.5))
        panel.xaxis.set(major_formatter=NUMBERS, major_locator=MaxNLocator(4))
        panel.grid(axis="y", visible=False)
        legend(figure, bars if len(names) > 1 else {})
        caption = "The standing stock of each open site." + " The largest are drawn." * (len(sites) < len(self._open))
        return Chart(f"plan_{number}_stock", "Openings and stock", caption, figure)

    def _stock_parts(self, sites: list[dict[str, Any]]) -> tuple[list[str], np.ndarray]:
        """Their names, and sites × parts: the last stock by product if the colours suffice, and else by period."""
        products = list(sites[0].get("product_stock", ()))
        if 1 < len(products) <= len(COLOURS):
            return products, np.array([[site["product_stock"][name][-1] for name in products] for site in sites])
        added = np.diff([site["stock"] for site in sites], axis=1, prepend=0)
        return [f"added in period {period + 1}" for period in range(self._periods)], added

    def _located(self, kind: str, names: list[str]) -> dict[str, tuple[float, float]]:
        """Longitude and latitude by name."""
        pairs = zip(names, self._places.get(kind, ()), strict=False)
        return {name: (place[1], place[0]) for name, place in pairs if place}

    def _draw_map(self, panel: Axes, sites: dict[str, Any], customers: dict[str, Any]) -> dict[str, Any]:
        lanes = [share for share in self._plan["shares"] if share["site"] in sites and share["customer"] in customers]
        ends = [(sites[lane["site"]], customers[lane["customer"]]) for lane in lanes]
        widths = [0.3 + 1.5 * lane["share"] for lane in lanes]
        panel.add_collection(LineCollection(ends, linewidths=widths, colors=COLOURS[4], alpha=0.7))
        suppliers = self._located("suppliers", [supplier["name"] for supplier in self._plan.get("suppliers", ())])
        fed = dict.fromkeys((lane["supplier"], lane["site"]) for lane in self._plan.get("supply", ()))
        inbound = [(suppliers[start], sites[end]) for start, end in fed if start in suppliers and end in sites]
        panel.add_collection(LineCollection(inbound, linewidths=1.2, colors=COLOURS[2], linestyles="dashed"))
        in_use = {name: suppliers[name] for name, _ in fed if name in suppliers}
        opened = {site["name"]: sites[site["name"]] for site in self._open if site["name"] in sites}
        closed = {name: place for name, place in sites.items() if name not in opened}
        kinds: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
            "closed site": (closed, {"marker": "s", "s": 36, "facecolor": "white", "edgecolor": "#888888"}),
            "open site": (opened, {"marker": "s", "s": 60, "color": COLOURS[5]}),
            "supplier": (in_use, {"marker": "^", "s": 60, "color": COLOURS[2]}),
            "customer": (customers, {"s": 12, "color": COLOURS[0]}),
        }
        marks = {
            kind: panel.scatter(*zip(*places.values(), strict=True), **look, zorder=3)
            for kind, (places, look) in kinds.items()
            if places
        }
        if len(opened) <= _MOST_NAMES:
            for name, place in (*opened.items(), *in_use.items()):
                panel.annotate(short(name, 24), place, (0, 7), **_SITE_NAME)
        latitude = np.mean([place[1] for place in (*sites.values(), *customers.values())])
        panel.set_aspect(1 / max(math.cos(math.radians(latitude)), 0.1), adjustable="datalim")
        panel.set(xlabel="longitude", ylabel="latitude")
        panel.xaxis.set_major_formatter(NUMBERS)
        panel.margins(0.12, 0.08)
        return marks


def _sized(site: dict[str, Any]) -> str:
    if site.get("size"):
        return f"{site['name']} ({site['size']})"
    return site["name"]
