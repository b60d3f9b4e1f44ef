"""What a plan changes and saves, in words and tables for any reader."""

import re

import numpy as np

from cjko.errors import amount, count, listing
from cjko.model.certificate import Certificate
from cjko.model.deliveries import supplier_openings
from cjko.model.distances import haul
from cjko.model.instance import Instance, column_names, product_count, stock_limit
from cjko.model.openings import row_name
from cjko.model.plan import Plan, UsedSlots, guarded_slots, stock_by_product
from cjko.model.supply import product_limit
from cjko.model.usage import counts_space, slot_names
from cjko.model.worst_reliability import TOLERANCE, worst_case_reliability
from cjko.today.comparison import Today
from cjko.today.network import site_changes
from cjko.today.supply import todays_suppliers
from cjko.wording import (
    Table,
    in_words,
    km,
    money,
    money_parts,
    money_unit,
    per_period,
    percent,
    priced,
    reaches,
    share_of,
    sources,
    yearly,
)

_NO_MATCH = "The plan breaks a rule or misses its target, so its cost is no fair match for today's."


def opening_lines(instance: Instance, plan: Plan, certificate: Certificate, today: Today | None) -> list[str]:
    """The saving, how far to trust it, and what changes. Nothing if no site is open today."""
    if today is None:
        opening = site_lines(instance, plan)
        if opening or todays_suppliers(instance) is not None:
            opening += supplier_lines(instance, plan)
        return opening
    return [
        saving_line(instance, today) if certificate.certified else _NO_MATCH,
        *doubts(instance, today),
        reliability_line(instance, certificate, today),
        *site_lines(instance, plan),
        *supplier_lines(instance, plan),
        moves_line(instance, today),
        *todays_supply_lines(instance),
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


def doubts(instance: Instance, today: Today) -> list[str]:
    """Whatever keeps the two costs from being like for like, or speaks against the plan."""
    lines = []
    if not reaches(today.certificate.worst_case_reliability, instance.reliability):
        where = _bottleneck(instance, today)
        lines.append(f"Today's network cannot reach the target of {percent(instance.reliability)}{where}.")
    if today.unpriced:
        lanes = [f"{start} to {end}" for start, end in today.unpriced]
        lines.append(
            f"Today's cost leaves out the transport on {count(len(lanes), 'lane')} that the plan may not use "
            f"({listing(lanes, 3)}). To count it, give each a cost and allow it."
        )
    if today.unserved:
        columns = column_names(instance)
        names = [columns[i] for i in today.unserved]
        lines.append(f"Today's network does not fully serve {in_words(names)}, so its cost is for less demand.")
    if others := today.broken:
        more = f" There {'is' if len(others) == 2 else 'are'} {len(others) - 1:,} more." if len(others) > 1 else ""
        first = re.sub("^The plan ", "It ", others[0])
        lines.append(f"Today's network breaks a rule that the plan must keep. {first}{more}")
    if today.saving < 0 and today.certificate.certified:
        lines.append("Today's network keeps every rule and meets the target for less, so keep it.")
    return lines


def _bottleneck(instance: Instance, today: Today) -> str:
    """The end of a sentence on why today's network misses the target."""
    plan = today.plan
    slots = guarded_slots(instance, plan)
    radius = today.certificate.radius
    names = slot_names(instance, slots)
    at_site = slots.site < len(instance.sites)
    # Stock in whole units that was cut to fit may leave less than one unit of each product unused.
    slack = product_count(instance) - 1 if instance.integer_stock else TOLERANCE * plan.stock
    is_full = np.asarray((plan.stock + slack >= stock_limit(instance)).any(axis=1))
    at_limit = np.asarray((stock_by_product(instance, plan) >= product_limit(instance)).any(axis=2))
    full = []
    for slot in np.flatnonzero(at_site).tolist():
        row = int(slots.site[slot])
        if is_full[row] or at_limit[row, slots.product[slot]]:
            full.append(row_name(instance, row) if is_full[row] else names[slot])
    reasons = [f"there is no room for more stock at {in_words(list(dict.fromkeys(full)))}"] if full else []
    limits = UsedSlots._make(field[~at_site] for field in slots)
    if not reaches(worst_case_reliability(limits, instance.demand, radius), instance.reliability):
        reasons.append("its suppliers cannot send enough")
    return f": {', and '.join(reasons)}" if reasons else ""


def reliability_line(instance: Instance, certificate: Certificate, today: Today) -> str:
    before = percent(today.certificate.worst_case_reliability)
    after = percent(certificate.worst_case_reliability)
    both = f"{after} both today and with the plan" if before == after else f"{before} today, and {after} with the plan"
    return f"The chance that no {'site or supplier' if instance.suppliers else 'site'} runs short is at least {both}."


def site_lines(instance: Instance, plan: Plan) -> list[str]:
    if (changes := site_changes(instance, plan)) is None:
        return []
    steps = {"Open": changes.opened, "Close": changes.closed, "Keep": changes.kept}
    return [" ".join(f"{verb} {in_words(names)}." for verb, names in steps.items() if names)]


def supplier_lines(instance: Instance, plan: Plan) -> list[str]:
    """Beside today's suppliers, if those are known."""
    if not instance.suppliers:
        return []
    after = supplier_openings(instance, plan) > 0
    steps = {"Buy from": after}
    if (before := todays_suppliers(instance)) is not None:
        steps = {"Start buying from": after & ~before, "Stop buying from": before & ~after}
        steps["Keep buying from"] = before & after
    sentences = []
    for verb, flags in steps.items():
        if flags.any():
            sentences.append(f"{verb} {in_words([instance.suppliers[k] for k in np.flatnonzero(flags)])}.")
    return [" ".join(sentences)] if sentences else []


def todays_supply_lines(instance: Instance) -> list[str]:
    if not instance.suppliers:
        return []
    if todays_suppliers(instance) is None:
        return ["No supplier has the status existing, so today's network is given the cheapest ones that were found."]
    return ["Today's sites are taken to buy from today's suppliers in the cheapest way."]


def moves_line(instance: Instance, today: Today) -> str:
    if not today.moves:
        return "No customer moves to another site."
    names = list(dict.fromkeys(instance.customers[move.customer] for move in today.moves))
    verb = "moves" if len(names) == 1 else "move"
    customers = count(len(set(instance.customers)), "customer")
    return f"{len(names):,} of {customers} {verb} to another site, wholly or in part: {in_words(names)}."


def comparison_table(instance: Instance, plan: Plan, certificate: Certificate, today: Today) -> Table:
    """The parts of the saving, and then the other figures of both."""
    totals = (today.certificate.objective, certificate.objective)
    scale = max(totals)
    before = [part.today for part in today.parts]
    after = [part.planned for part in today.parts]
    saved = [part.today - part.planned for part in today.parts]
    columns = (money_parts(costs, like=scale) for costs in (before, after, saved))
    rows = [[part.name, *cells] for part, *cells in zip(today.parts, *columns, strict=True)]
    rows.append(["total cost", *(money(cost, like=scale) for cost in (*totals, today.saving))])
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
        named = [instance.customers[move.customer], *instance.products[move.customer : move.customer + 1]]
        rows.append([*named, sources(move.before), sources(move.after), units])
    moved = "mean units of space moved" if counts_space(instance) else "mean units moved"
    return ["customer who moves", *(["product"] if instance.products else []), "today", "plan", moved], rows
