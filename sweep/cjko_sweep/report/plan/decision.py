"""What the report opens with: which sites, how much stock, the cost and its parts, the reliability and the gap."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from cjko.drift.promise import headroom_lines, trend_lines
from cjko.errors import amount, count
from cjko.model.usage import cost_parts
from cjko.wording import LOOSE_GAP, at_least, below_target, money, penalty_lines, percent
from cjko_sweep.report.plan.view import PlanView
from cjko_sweep.store.table import Study
from cjko_sweep.studies.summary import TextTable

_MOST_NAMES = 6


class Card(NamedTuple):
    """One headline figure of a plan, with its title and a note."""

    title: str
    figure: str
    note: str


class Part(NamedTuple):
    """One part of a plan's cost, such as opening or transport, with its share of the whole."""

    name: str
    cost: str
    share: float


class Decision(NamedTuple):
    """The top of a plan's report: what to open, what it costs, and how far to trust it."""

    headline: str
    cards: list[Card]
    warnings: Sequence[str]
    sentences: Sequence[str]
    parts: list[Part]
    sites: TextTable


def decision(study: Study, view: PlanView, found: Mapping[str, Any]) -> Decision:
    """`found` is the content of calibration.json, or empty in a sweep."""
    total = view.certificate.objective
    tested = view.row.get("test_reliability")
    sentences = [*found.get("assumed", trend_lines(view.history, view.trend))]
    sentences += found.get("trust") or headroom_lines(view.history, view.trend, view.plan)
    if tested is not None:
        sentences.append(f"On the test demand, which it was not made for, it fully met {percent(tested)}.")
        sentences += below_target(tested, view.instance.reliability)
    sentences += penalty_lines(view.instance, view.plan, view.certificate)
    parts = cost_parts(view.instance, view.plan, view.certificate)
    return Decision(
        headline=headline(view),
        cards=[*_size_and_cost(view), _reliability(view, found), *_gap(study, view)],
        warnings=[*found.get("warnings", ()), *view.history.warnings],
        sentences=sentences,
        parts=[Part(name, money(cost), cost / total) for name, cost in parts.items()],
        sites=_sites(view),
    )


def headline(view: PlanView) -> str:
    names = [view.name(use) for use in view.uses]
    sites = count(len(names), "site")
    if 0 < len(names) <= _MOST_NAMES:
        sites = " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
    return f"Open {sites}, with {amount(view.plan.stock[:, -1].sum())} units of stock."


def _size_and_cost(view: PlanView) -> list[Card]:
    instance = view.instance
    sites = f"{len(view.uses):,} of {len(set(instance.sites)):,}"
    return [
        Card("Sites to open", sites, f"for {count(len(instance.customers), 'customer')}"),
        Card("Cost", money(view.certificate.objective), "in the worst case that is planned for"),
    ]


def _reliability(view: PlanView, found: Mapping[str, Any]) -> Card:
    """Tests that went better than the target are no reason to promise more than it."""
    met = next((p["held_out_reliability"] for p in found.get("curve", ()) if p["trial"] == found["trial"]), None)
    if met is None:
        return Card("Reliability", percent(view.certificate.worst_case_reliability), "or more, within the radius")
    expected = min(met, view.instance.reliability)
    return Card(
        "Reliability to expect", percent(expected), f"that no site runs short. In tests on this history, {percent(met)}"
    )


def _gap(study: Study, view: PlanView) -> list[Card]:
    if (gap := study.gap(view.row)) is None:
        return []
    note = f"No certified plan costs less than {at_least(study.bound(view.row))}."
    if gap > LOOSE_GAP:
        note += " That bound may be loose."
    return [Card("Gap", f"{gap:.2%}", note)]


def _sites(view: PlanView) -> TextTable:
    plan = view.plan
    periods = view.instance.periods
    staged = periods > 1
    header = ["site", "stock", "customers"]
    if staged:
        header = ["site", "opens in period", *(f"stock {period + 1}" for period in range(periods)), "customers"]
    rows = []
    for use in view.uses:
        row = [view.name(use), *map(amount, plan.stock[use.row]), f"{len(use.customers):,}"]
        if staged:
            row.insert(1, str(plan.opens[use.row]))
        rows.append(row)
    return TextTable(header, rows)


def allocation(view: PlanView, most: int) -> TextTable:
    """Who is served from where, a row for each customer and period."""
    instance = view.instance
    names = {use.row: view.name(use) for use in view.uses}
    staged = instance.periods > 1
    rows = []
    for i, t in np.argwhere(view.plan.shares.any(axis=0))[:most].tolist():
        shares = view.plan.shares[:, i, t]
        serving = sorted(np.flatnonzero(shares).tolist(), key=lambda j: -shares[j])
        sites = ", ".join(names[j] if shares[j] == 1 else f"{names[j]} ({shares[j]:.1%})" for j in serving)
        row = [instance.customers[i], sites]
        if staged:
            row.insert(1, str(t + 1))
        rows.append(row)
    header = ["customer", "served from"]
    if staged:
        header.insert(1, "period")
    return TextTable(header, rows)
