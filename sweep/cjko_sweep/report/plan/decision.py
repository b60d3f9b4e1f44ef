"""What the report opens with, for a reader who knows no term of the method: the decision, its cost and its promise."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from cjko.drift.promise import headroom_lines, trend_lines
from cjko.errors import amount, count
from cjko.model.instance import LARGEST_NUMBER
from cjko.model.usage import capacity_used, cost_parts, counts_space, mean_units
from cjko.plan_tables import stock_titles
from cjko.today.comparison import Today
from cjko.today.network import site_changes
from cjko.today.sentences import doubts, moves_line, saving_line, site_lines, supplier_lines
from cjko.wording import (
    LOOSE_GAP,
    at_least,
    below_target,
    full_lines,
    in_words,
    money_parts,
    penalty_lines,
    percent,
    percents,
    period_words,
    priced,
    titled,
    with_unit,
    yearly,
)
from cjko_sweep.report.plan.view import PlanView
from cjko_sweep.store.table import Study
from cjko_sweep.studies.calibrate.sourcing import sourcing_lines
from cjko_sweep.studies.summary import TextTable

_MOST_NAMES = 6


class Card(NamedTuple):
    """One headline figure of a plan, with its title and a note."""

    title: str
    figure: str
    note: str


class Part(NamedTuple):
    """One part of a plan's cost, such as opening or transport, with its share of the whole in words and as a bar."""

    name: str
    cost: str
    percent: str
    length: float


class Decision(NamedTuple):
    """The top of a plan's report: what to open, what it costs, and how far to trust it."""

    headline: str
    cards: list[Card]
    warnings: Sequence[str]
    sentences: Sequence[str]
    parts_title: str
    parts: list[Part]
    sites: TextTable


def decision(study: Study, view: PlanView, found: Mapping[str, Any]) -> Decision:
    """`found` is the content of calibration.json, or empty in a sweep."""
    instance = view.instance
    tested = view.row.get("test_reliability")
    cards = [_sites_card(view), _cost(view), _reliability(view, found), *_room_to_save(study, view)]
    warnings = [*found.get("warnings", ()), *view.history.warnings]
    sentences = []
    if today := view.today:
        cards = [_saving(view, today), *cards[1:]]
        warnings = doubts(instance, today) + warnings
        sentences = [moves_line(instance, today)]
    sentences += full_lines(instance, view.plan)
    sentences += sourcing_lines(instance, view.plan, view.certificate, found)
    sentences += found.get("assumed", trend_lines(view.history, view.trend))
    sentences += found.get("trust") or headroom_lines(view.history, view.trend, view.plan)
    if tested is not None:
        sentences.append(f"On the test demand, which it was not made for, it fully met {percent(tested)}.")
        sentences += below_target(tested, instance.reliability, "margin of safety")
    sentences += penalty_lines(instance, view.plan, view.certificate)
    return Decision(
        headline=headline(view),
        cards=cards,
        warnings=warnings,
        sentences=sentences,
        parts_title=titled("What the cost pays for", instance),
        parts=_parts(view),
        sites=_sites(view),
    )


def headline(view: PlanView) -> str:
    held = amount(view.plan.stock[:, -1].sum())
    stock = f"stock that takes {held} units of space" if counts_space(view.instance) else f"{held} units of stock"
    suppliers = supplier_lines(view.instance, view.plan)
    if view.today:
        return " ".join([saving_line(view.instance, view.today), *site_lines(view.instance, view.plan), *suppliers])
    if lines := site_lines(view.instance, view.plan):
        return " ".join([*lines, f"Hold {stock}.", *suppliers])
    names = [view.name(use) for use in view.uses]
    sites = in_words(names) if 0 < len(names) <= _MOST_NAMES else count(len(names), "site")
    return " ".join([f"Open {sites}, with {stock}.", *suppliers])


def _sites_card(view: PlanView) -> Card:
    instance = view.instance
    title = "Sites in use" if site_changes(instance, view.plan) else "Sites to open"
    sites = f"{len(view.uses):,} of {len(set(instance.sites)):,}"
    return Card(title, sites, f"for {count(len(set(instance.customers)), 'customer')}")


def _saving(view: PlanView, today: Today) -> Card:
    """It names the part that gives the most of it."""
    if today.unpriced and today.saving <= 0:
        return Card("Saving", "unknown", "")
    if today.saving == 0:
        return Card("Saving", "none", "The plan costs the same as today.")
    sign = 1 if today.saving > 0 else -1
    most = max(today.parts, key=lambda part: sign * (part.today - part.planned))
    title = "Saving" if sign > 0 else "Extra cost"
    note = f"{_period_note(view, abs(today.saving))}The largest change is in {most.name}, "
    note += "down by " if sign > 0 else "up by "
    note += f"{priced(view.instance, abs(most.today - most.planned))}."
    return Card(title, priced(view.instance, abs(today.saving)), note)


def _cost(view: PlanView) -> Card:
    cost = view.certificate.objective
    note = _period_note(view, cost)
    if view.certificate.radius:
        note += "It allows for demand that differs from the past."
    return Card("Cost", priced(view.instance, cost), note)


def _period_note(view: PlanView, cost: float) -> str:
    words = ", or ".join(filter(None, [period_words(view.instance), yearly(view.instance, cost)]))
    return f"{words}. " if words else ""


def _reliability(view: PlanView, found: Mapping[str, Any]) -> Card:
    """Tests that went better than the target are no reason to promise more than it."""
    met = next((p["held_out_reliability"] for p in found.get("curve", ()) if p["trial"] == found["trial"]), None)
    target = view.instance.reliability
    anywhere = "any site or supplier" if view.instance.suppliers else "any site"
    measure = f"of {view.scenario}s with no shortage at {anywhere}"
    if met is not None and met < target:
        note = f"{measure}, as in the tests. That is below the target."
        return Card("Reliability to expect", percent(met), note)
    most = 1.0 if met is None else target
    promised = min(view.certificate.worst_case_reliability, most)
    note = f"{measure}." if promised == 1 else f"or more {measure}."
    if met is not None and percent(met) != percent(promised):
        note += f" The tests on the past did better, with {percent(met)}, and that is no promise."
    if view.today:
        today = percent(min(view.today.certificate.worst_case_reliability, most))
        note += f" Today's network can promise {'the same' if today == percent(promised) else today}."
    return Card("Reliability promised", percent(promised), note)


def _room_to_save(study: Study, view: PlanView) -> list[Card]:
    if (gap := study.gap(view.row)) is None:
        return []
    note = f"No plan with this promise costs less than {with_unit(view.instance, at_least(study.bound(view.row)))}."
    if gap > LOOSE_GAP:
        note += " The true room may be far less."
    return [Card("Room for a cheaper plan", f"{gap:.2%} at most", note)]


def _parts(view: PlanView) -> list[Part]:
    total = view.certificate.objective
    costs = cost_parts(view.instance, view.plan, view.certificate)
    shares = [cost / total for cost in costs.values()]
    parts = zip(costs, money_parts(list(costs.values())), percents(shares), shares, strict=True)
    return list(map(Part._make, parts))


def _sites(view: PlanView) -> TextTable:
    plan = view.plan
    staged = view.instance.periods > 1
    header = ["site", *(["opens in period"] if staged else []), *stock_titles(view.instance)]
    carried = mean_units(view.instance, plan).sum(axis=(1, 2))
    shares = percents([carried[use.row] / (carried.sum() or 1) for use in view.uses])
    used = capacity_used(view.instance, plan)
    rows = []
    for use, share in zip(view.uses, shares, strict=True):
        opens = [str(plan.opens[use.row])] if staged else []
        served = share if carried[use.row] else "none"
        filled = "no limit" if view.instance.capacity[use.row, -1] >= LARGEST_NUMBER else f"{used[use.row]:.0%}"
        rows.append([view.name(use), *opens, *map(amount, plan.stock[use.row]), filled, served])
    return TextTable([*header, "how full", "share of demand"], rows)
