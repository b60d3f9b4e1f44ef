"""What a plan changes and saves, in words and tables for any reader."""

import numpy as np

from cjko.errors import amount, count, listing
from cjko.model.certificate import Certificate
from cjko.model.distances import haul
from cjko.model.instance import Instance, stock_limit
from cjko.model.openings import row_name
from cjko.model.plan import Plan
from cjko.today.comparison import Today
from cjko.today.network import site_changes
from cjko.wording import (
    Table,
    in_words,
    km,
    money,
    money_unit,
    per_period,
    percent,
    priced,
    reaches,
    share_of,
    sources,
    yearly,
)


def opening_lines(instance: Instance, plan: Plan, certificate: Certificate, today: Today | None) -> list[str]:
    """The saving, how far to trust it, and what changes. Nothing if no site is open today."""
    if today is None:
        return site_lines(instance, plan)
    return [
        saving_line(instance, today),
        *doubts(instance, certificate, today),
        reliability_line(instance, certificate, today),
        *site_lines(instance, plan),
        moves_line(instance, today),
    ]


def saving_line(instance: Instance, today: Today) -> str:
    cost = today.certificate.objective
    if today.unpriced and today.saving <= 0:
        return "What the plan saves is not known, since some of today's lanes have no price."
    if today.saving == 0:
        return f"The plan costs the same as today's network: {per_period(instance, cost)}."
    difference = per_period(instance, abs(today.saving))
    if in_a_year := yearly(instance, abs(today.saving)):
        difference += f" ({in_a_year})"
    share = share_of(abs(today.saving) / cost) if cost else None
    if today.saving > 0:
        least = "at least " if today.unpriced else ""
        return f"The plan saves {least}{difference}, or {share} of today's {priced(instance, cost)}."
    beside = f", or {share} on top of today's {priced(instance, cost)}" if share else ""
    return f"The plan saves nothing: it costs an extra {difference}{beside}."


def doubts(instance: Instance, certificate: Certificate, today: Today) -> list[str]:
    """Whatever keeps the two costs from being like for like, or speaks against the plan."""
    lines = []
    if not certificate.certified:
        lines.append("The plan breaks a rule or misses its target, so its cost is no fair match for today's.")
    if not reaches(today.certificate.worst_case_reliability, instance.reliability):
        full = (today.plan.stock >= stock_limit(instance)).any(axis=1) & today.plan.shares.any(axis=(1, 2))
        names = [row_name(instance, row) for row in np.flatnonzero(full).tolist()]
        where = f": there is no room for more stock at {in_words(names)}" if names else ""
        lines.append(f"Today's network cannot reach the target of {percent(instance.reliability)}{where}.")
    if today.unpriced:
        lanes = [f"{instance.sites[j]} to {instance.customers[i]}" for j, i in today.unpriced]
        lines.append(
            f"Today's cost leaves out the transport on {count(len(lanes), 'lane')} that the plan may not use "
            f"({listing(lanes, 3)}). To count it, give each a cost and allow it."
        )
    if today.unserved:
        names = [instance.customers[i] for i in today.unserved]
        lines.append(f"Today's network does not fully serve {in_words(names)}, so its cost is for less demand.")
    if others := today.broken:
        more = f" There {'is' if len(others) == 2 else 'are'} {len(others) - 1:,} more." if len(others) > 1 else ""
        lines.append(f"Today's network breaks a rule that the plan must keep. {others[0]}{more}")
    if today.saving < 0 and today.certificate.certified:
        lines.append("Today's network keeps every rule and meets the target for less, so keep it.")
    return lines


def reliability_line(instance: Instance, certificate: Certificate, today: Today) -> str:
    before = percent(today.certificate.worst_case_reliability)
    after = percent(certificate.worst_case_reliability)
    both = f"{after} both today and with the plan" if before == after else f"{before} today, and {after} with the plan"
    return f"The chance that no site runs short is at least {both}."


def site_lines(instance: Instance, plan: Plan) -> list[str]:
    if (changes := site_changes(instance, plan)) is None:
        return []
    steps = {"Open": changes.opened, "Close": changes.closed, "Keep": changes.kept}
    return [" ".join(f"{verb} {in_words(names)}." for verb, names in steps.items() if names)]


def moves_line(instance: Instance, today: Today) -> str:
    if not today.moves:
        return "No customer moves to another site."
    names = list(dict.fromkeys(instance.customers[move.customer] for move in today.moves))
    verb = "moves" if len(names) == 1 else "move"
    customers = count(len(set(instance.customers)), "customer")
    return f"{len(names):,} of {customers} {verb} to another site, wholly or in part: {in_words(names)}."


def comparison_table(instance: Instance, plan: Plan, certificate: Certificate, today: Today) -> Table:
    """The parts of the saving, and then the other figures of both."""
    total = ("total cost", today.certificate.objective, certificate.objective)
    scale = max(total[1:])
    rows = []
    for name, before, after in (*today.parts, total):
        rows.append([name, *(money(cost, like=scale) for cost in (before, after, before - after))])
    both = (today.plan, plan)
    reliabilities = (today.certificate.worst_case_reliability, certificate.worst_case_reliability)
    figures = {
        "reliability, at least": list(map(percent, reliabilities)),
        "history fully met": [percent(today.met), percent(today.planned_met)],
        "open sites": [f"{(each.opens > 0).sum():,}" for each in both],
        "stock": [amount(each.stock[:, -1].sum()) for each in both],
    }
    hauls = [found for each in both if (found := haul(instance, each))]
    if len(hauls) == len(both):
        figures["mean distance"] = [km(found.mean) for found in hauls]
        figures["longest distance"] = [km(found.longest) for found in hauls]
    rows += [[name, *cells, ""] for name, cells in figures.items()]
    return [money_unit(instance), "today", "plan", "saving"], rows


def moves_table(instance: Instance, today: Today) -> Table:
    rows = []
    for move in today.moves:
        units = amount(float(f"{move.units:.4g}"))
        rows.append([instance.customers[move.customer], sources(move.before), sources(move.after), units])
    return ["customer who moves", "today", "plan", "mean units moved"], rows
