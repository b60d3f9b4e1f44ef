"""The sections of the page that are about one plan."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from cjko.errors import count
from cjko.model.distances import haul
from cjko.today.sentences import comparison_table, moves_table
from cjko.wording import distance_lines, percent
from cjko_sweep.report.canvas import Chart
from cjko_sweep.report.plan.alternatives import alternatives
from cjko_sweep.report.plan.decision import allocation
from cjko_sweep.report.plan.map import plan_map
from cjko_sweep.report.plan.timeline import timeline
from cjko_sweep.report.plan.view import PlanView, units
from cjko_sweep.report.sections import Drawing, Section
from cjko_sweep.store.folder import Store
from cjko_sweep.studies.summary import TextTable

_MOST_ALLOCATIONS = 3000


class Bar(NamedTuple):
    """A site's use of its stock. The lengths are in percent of the longest of any site."""

    name: str
    stock: float
    mean: float
    peak: float
    text: str
    tip: str


def price_of_reliability(store: Store, view: PlanView, found: Mapping[str, Any]) -> Section:
    text = (
        "Each row is a plan with another margin of safety. It shows how often such plans had no shortage when they "
        "were tested on this history, and how far demand can rise before the plan misses its target."
    )
    return Section("What more or less reliability would cost", [text], {"": alternatives(store, view, found)})


def changes(view: PlanView) -> Iterator[Section]:
    """The map before and after, and the customers who move."""
    if view.today is None or view.before is None:
        return
    maps = {"Today": plan_map(view.before, view), "With the plan": plan_map(view, view.before)}
    drawings = [Drawing("maps", maps)] if all(maps.values()) else []
    header, rows = moves_table(view.instance, view.today)
    title = "The customers who move" + f": the first {_MOST_ALLOCATIONS:,}" * (len(rows) > _MOST_ALLOCATIONS)
    tables = {"": TextTable(*comparison_table(view.instance, view.plan, view.certificate, view.today))}
    folded = {title: TextTable(header, rows[:_MOST_ALLOCATIONS])} if rows else {}
    text = [
        "Today's network keeps its sites and its customers, and is given the cheapest stock that keeps the same "
        "promise as the plan, as far as that fits. Both are priced on the same demand and costs."
    ]
    yield Section("Before and after", text, tables, drawings=drawings, folded=folded)


def details(view: PlanView, charts: Iterable[Chart], found: Mapping[str, Any]) -> Iterator[Section]:
    """`charts` are the plan's figures for papers, which these sections stand in for on the page."""
    served = allocation(view, _MOST_ALLOCATIONS)
    drawn = plan_map(view)
    title = "Each customer's sites" + f": the first {_MOST_ALLOCATIONS:,}" * (len(served.rows) == _MOST_ALLOCATIONS)
    drawings = [Drawing("map", drawn)] if drawn else []
    text = [" ".join(distance_lines(view.instance, view.plan))] if haul(view.instance, view.plan) else []
    if single := found.get("single_source"):
        text.append(single["reason"] or "For the plan that serves each customer from one site, add single_source=true.")
    if not drawn:
        text.append("With a latitude and a longitude for the sites and customers, a map would be drawn here.")
    yield Section("Who is served from where", text, drawings=drawings, folded={title: served}, filed=charts)
    if len(view.history.demand) > 1:
        yield _demand(view)
    yield Section("Each site's use of its stock", drawings=[Drawing("stock", _bars(view))])


def _demand(view: PlanView) -> Section:
    drawn = timeline(view)
    dated = view.history.dates is not None
    text = (
        f"{'With the history carried forward, the' if view.trend else 'The'} plan would have run short in "
        f"{drawn.short:,} of {count(len(view.history.demand), view.instance.scenario_length or 'scenario')}. "
        "One site can run short while the others have stock to spare."
    )
    folded = {"When it would have run short": drawn.shortages} if drawn.marks else {}
    title = "Demand over time" if dated else "Demand in each scenario"
    return Section(title, [text], drawings=[Drawing("timeline", drawn)], folded=folded)


def _bars(view: PlanView) -> list[Bar]:
    longest = max((max(use.stock, use.peak_load) for use in view.uses), default=0) or 1
    bars = []
    for use in view.uses:
        used = f"{use.mean_load / use.stock:.0%} of {units(use.stock)} used" if use.stock else "no stock"
        lengths = (round(100 * length / longest, 2) for length in (use.stock, use.mean_load, use.peak_load))
        stock, mean, peak = lengths
        bars.append(Bar(view.name(use), stock, mean, peak, f"{used}, short in {percent(use.short)}", view.about(use)))
    return bars
