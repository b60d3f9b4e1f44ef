"""The sections of the page that are about one plan."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from cjko.errors import count
from cjko.model.distances import haul
from cjko.model.usage import SiteUse
from cjko.plan_tables import allocation, inbound, open_suppliers, product_stocks
from cjko.today.sentences import comparison_table, moves_table, todays_supply_lines
from cjko.wording import Table, distance_lines, percent, space_lines, units
from cjko_sweep.report.canvas import Chart
from cjko_sweep.report.plan.alternatives import alternatives
from cjko_sweep.report.plan.map import plan_map
from cjko_sweep.report.plan.timeline import timeline
from cjko_sweep.report.plan.view import PlanView
from cjko_sweep.report.sections import Drawing, Section
from cjko_sweep.store.folder import Store
from cjko_sweep.studies.summary import TextTable

_MOST_ALLOCATIONS = 3000
_MOST_BARS = 60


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
    tables = {"": TextTable(*comparison_table(view.instance, view.plan, view.certificate, view.today))}
    folded = _folded("The customers who move", moves_table(view.instance, view.today))
    text = [
        "Today's network keeps its sites and its customers, and is given the cheapest stock that keeps the same "
        "promise as the plan, as far as that fits. Both are priced on the same demand and costs.",
        *todays_supply_lines(view.instance),
    ]
    yield Section("Before and after", [" ".join(text)], tables, drawings=drawings, folded=folded)


def details(view: PlanView, charts: Iterable[Chart], found: Mapping[str, Any]) -> Iterator[Section]:
    """`charts` are the plan's figures for papers, which these sections stand in for on the page."""
    served = _folded("Each customer's sites", allocation(view.instance, view.plan))
    drawn = plan_map(view)
    drawings = [Drawing("map", drawn)] if drawn else []
    text = [" ".join(distance_lines(view.instance, view.plan))] if haul(view.instance, view.plan) else []
    if single := found.get("single_source"):
        text.append(single["reason"] or "For the plan that serves each customer from one site, add single_source=true.")
    if not drawn:
        text.append("With a latitude and a longitude for the sites and customers, a map would be drawn here.")
    yield Section("Who is served from where", text, drawings=drawings, folded=served, filed=charts)
    if view.instance.products:
        yield _products(view)
    if view.instance.suppliers:
        yield _suppliers(view)
    if len(view.history.demand) > 1:
        yield _demand(view)
    yield Section("Each site's use of its stock", drawings=[Drawing("stock", _bars(view, view.uses))])


def _folded(title: str, table: Table) -> dict[str, TextTable]:
    """Nothing for a table without rows."""
    header, rows = table
    if len(rows) > _MOST_ALLOCATIONS:
        title += f": the first {_MOST_ALLOCATIONS:,}"
    return {title: TextTable(header, rows[:_MOST_ALLOCATIONS])} if rows else {}


def _products(view: PlanView) -> Section:
    text = ["Each product has its own stock, so a site can run short of one while it has others to spare."]
    text += space_lines(view.instance)
    stocks = product_stocks(view.instance, view.plan)
    if len(view.product_uses) > _MOST_BARS:
        return Section("Stock by product", [" ".join(text)], folded=_folded("Each site's products", stocks))
    drawings = [Drawing("stock", _bars(view, view.product_uses))]
    return Section("Stock by product", [" ".join(text)], drawings=drawings, folded=_folded("As a table", stocks))


def _suppliers(view: PlanView) -> Section:
    text = "A supplier that is asked for more than it can send counts as a shortage, just as a site does."
    tables = {"": TextTable(*open_suppliers(view.instance, view.plan))}
    return Section("Suppliers", [text], tables, folded=_folded("The inbound lanes", inbound(view.instance, view.plan)))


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


def _bars(view: PlanView, uses: list[SiteUse]) -> list[Bar]:
    longest = max((max(use.stock, use.peak_load) for use in uses), default=0) or 1
    bars = []
    for use in uses:
        used = f"{use.mean_load / use.stock:.0%} of {units(use.stock)} used" if use.stock else "no stock"
        lengths = (round(100 * length / longest, 2) for length in (use.stock, use.mean_load, use.peak_load))
        stock, mean, peak = lengths
        bars.append(Bar(view.name(use), stock, mean, peak, f"{used}, short in {percent(use.short)}", view.about(use)))
    return bars
