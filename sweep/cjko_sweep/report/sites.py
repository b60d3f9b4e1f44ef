"""A sweep over the number of sites: what each number costs, and which sites stay open across the plans."""

import json
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.colors import ListedColormap

from cjko.errors import count, listing
from cjko.wording import money
from cjko_sweep.grid.grouping import grouped
from cjko_sweep.report.canvas import COLOURS, Chart, legend, panels, short
from cjko_sweep.report.tips import add_tip
from cjko_sweep.store.table import Row, Study
from cjko_sweep.studies.summary import TextTable

PARTS = ("opening", "stock", "transport")
_LIMITS = ("max_sites", "min_sites")
_MOST_SERIES = 4
_MOST_SITES = 40
_MOST_TICKS = 16


class LimitPlan(NamedTuple):
    """The cheapest certified plan for one value of the limit."""

    limit: int | None
    sites: tuple[str, ...]
    parts: tuple[float, float, float]
    trial: str

    @property
    def cost(self) -> float:
        return sum(self.parts)

    @property
    def label(self) -> str:
        return "none" if self.limit is None else str(self.limit)


class LimitCurve(NamedTuple):
    """The plans of trials that differ only in the limits on sites, and in their seeds."""

    name: str
    key: str
    points: list[LimitPlan]

    def sentence(self) -> str:
        least = min(point.cost for point in self.points)
        best = next(point for point in self.points if point.cost <= least * (1 + 1e-6))
        text = f"On {self.name}, the cheapest plan opens {count(len(best.sites), 'site')} and costs {money(best.cost)}."
        fewest = min(self.points, key=lambda point: (len(point.sites), point.cost))
        if len(fewest.sites) < len(best.sites) and least > 0:
            text += f" With {len(fewest.sites)}, it costs {fewest.cost / least - 1:.1%} more."
        always = [site for site, plans in self._openings() if plans == len(self.points)]
        return text + (f" Open in every plan: {listing(always)}." if always else " No site is open in every plan.")

    def table(self) -> TextTable:
        rows = [
            [point.label, str(len(point.sites)), money(point.cost), *map(money, point.parts), listing(point.sites, 12)]
            for point in self.points
        ]
        return TextTable([self.key, "sites open", "cost", *PARTS, "sites"], rows)

    def charts(self, number: int) -> Iterator[Chart]:
        suffix = f"_{number}" if number > 1 else ""
        yield self._cost_chart(f"cost_by_sites{suffix}")
        yield self._sites_chart(f"open_sites{suffix}")

    def _cost_chart(self, name: str) -> Chart:
        figure, (panel,) = panels([self.name], height=3.0)
        parts = np.array([point.parts for point in self.points])
        bars = {}
        for at, part in enumerate(PARTS):
            bars[part] = panel.bar(range(len(parts)), parts[:, at], 0.7, parts[:, :at].sum(axis=1), color=COLOURS[at])
        for at, point in enumerate(self.points):
            values = f"cost: {money(point.cost)}\nsites: {listing(point.sites)}"
            add_tip(panel, at, point.cost, f"{self.key}={point.label}\n{values}\ntrial {point.trial}")
        ticks = self._ticks()
        for at in ticks:
            point = self.points[at]
            panel.annotate(str(len(point.sites)), (at, point.cost), (0, 2), textcoords="offset points", ha="center")
        panel.set_xticks(ticks, [self.points[at].label for at in ticks])
        panel.set(xlabel=self.key, ylabel="worst-case cost", ylim=(0, 1.1 * parts.sum(axis=1).max() or 1))
        panel.grid(axis="x", visible=False)
        legend(figure, bars)
        caption = "The number over a bar is how many sites its plan opens. Transport includes any shortage penalty."
        return Chart(name, "Cost against the number of sites", caption, figure)

    def _sites_chart(self, name: str) -> Chart:
        every = [site for site, _ in self._openings()]
        sites = every[:_MOST_SITES]
        ticks = self._ticks()
        figure, (panel,) = panels([self.name], height=0.9 + 0.2 * len(sites))
        is_open = [[site in point.sites for point in self.points] for site in sites]
        edges = np.arange(len(self.points) + 1) - 0.5, np.arange(len(sites) + 1) - 0.5
        panel.pcolormesh(
            *edges, is_open, cmap=ListedColormap(["#F0F0F0", COLOURS[0]]), vmin=0, vmax=1, edgecolor="white"
        )
        panel.set_xticks(ticks, [self.points[at].label for at in ticks])
        panel.set_yticks(range(len(sites)), [short(site, 28) for site in sites])
        panel.set(xlabel=self.key, ylabel="site", ylim=(len(sites) - 0.5, -0.5))
        panel.grid(visible=False)
        caption = "A dark cell is an open site. Those at the top are the safest choices."
        if sites != every:
            caption += " The rarest are left out."
        return Chart(name, "Which sites stay open", caption, figure)

    def _openings(self) -> list[tuple[str, int]]:
        """In how many plans each site is open, the most first."""
        return Counter(site for point in self.points for site in point.sites).most_common()

    def _ticks(self) -> range:
        return range(0, len(self.points), len(self.points) // _MOST_TICKS + 1)


def series_by_sites(study: Study) -> list[LimitCurve]:
    """Empty unless a limit on the number of sites was swept."""
    swept = [key for key in _LIMITS if key in study.grid.swept]
    if not swept:
        return []
    others = [key for key in (*study.problem_keys, study.ball, *study.method_keys) if key in study.grid.swept]
    others = [key for key in others if key not in _LIMITS]
    rows = [row for row in study.rows if row.certified and row.get("opening_cost") is not None]
    by_name = grouped(rows, lambda row: f"{row.trial['instance']} {row.trial.label(others)}".rstrip())
    found = []
    for name, own in list(by_name.items())[:_MOST_SERIES]:
        points = []
        for limit, same in grouped(own, lambda row: row.trial[swept[0]]).items():
            points.append(_point(study, limit, min(same, key=lambda row: row.get("objective"))))
        found.append(LimitCurve(name, swept[0], sorted(points, key=lambda point: (point.limit is None, point.limit))))
    return found


def _point(study: Study, limit: int | None, row: Row) -> LimitPlan:
    plan = json.loads((study.store.trials / row.trial.id / "plan.json").read_bytes())
    opening = row.get("opening_cost")
    parts = opening, row.get("first_stage_cost") - opening, row.get("second_stage_cost")
    return LimitPlan(limit, tuple(site["name"] for site in plan["sites"] if site["opens"]), parts, row.trial.id)
