"""plan.xlsx: a plan for people who work in spreadsheets."""

import io
from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from cjko.drift.trend import Trend
from cjko.model.certificate import Certificate
from cjko.model.deliveries import deliveries, supplier_openings, supplier_uses
from cjko.model.distances import haul
from cjko.model.instance import Instance, product_names
from cjko.model.plan import Plan, stock_by_product
from cjko.model.supply import product_limit
from cjko.model.usage import cost_parts, counts_space, mean_units, own_units, product_uses, site_uses
from cjko.plan_tables import stock_titles
from cjko.settings.declarations import DECISIONS, SERVICE
from cjko.today.comparison import Today
from cjko.today.network import open_today
from cjko.today.sentences import moves_table, opening_lines
from cjko.wording import km, money_unit, period_words, space_lines, times_a_year, titled

_AS_TEXT = {"strings_to_formulas": False, "strings_to_urls": False, "strings_to_numbers": False, "in_memory": True}
_NO_DATE = datetime(2000, 1, 1)  # In place of the time of writing, so that the same plan gives the same bytes.
_LOADS = ("mean load", "peak load", "ran short")
_WIDEST = 100  # In characters.
_MOST_ROWS = 1_048_575  # That Excel allows below the header. XlsxWriter drops the rest in silence.


class Share(float):
    """A number to show as a percentage."""


class Sheet(NamedTuple):
    """One sheet of plan.xlsx: a header and the rows below it."""

    header: list[str]
    rows: list[list[Any]]


def plan_xlsx(
    instance: Instance,
    plan: Plan,
    certificate: Certificate,
    gap: float | None,
    trend: Trend | None,
    said: Sequence[str],
    today: Today | None,
) -> bytes:
    """`instance` has the demand that the plan is sized for, and `said` are sentences about what it assumes."""
    import xlsxwriter

    sheets = {
        "summary": _summary(instance, plan, certificate, gap, today),
        "sites": _sites(instance, plan),
        "allocation": _allocation(instance, plan),
    }
    if instance.products:
        sheets["products"] = _products(instance, plan)
    if instance.suppliers:
        sheets |= {"suppliers": _suppliers(instance, plan), "inbound": _inbound(instance, plan)}
    sheets["assumptions"] = _assumptions(instance, certificate, trend, said)
    if today:
        sheets |= {"saving": _saving(instance, plan, certificate, today), "moves": _moves(instance, today)}
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, _AS_TEXT) as book:
        book.set_properties({"created": _NO_DATE})
        for name, sheet in _within_limit(sheets).items():
            _write(book, name, sheet)
    return content.getvalue()


def _within_limit(sheets: dict[str, Sheet]) -> dict[str, Sheet]:
    """A long sheet goes on in "allocation 2" and so on, and the summary says so."""
    parts = {}
    notes = []
    for name, sheet in sheets.items():
        starts = range(0, max(len(sheet.rows), 1), _MOST_ROWS)
        for number, start in enumerate(starts, start=1):
            title = name if number == 1 else f"{name} {number}"
            parts[title] = Sheet(sheet.header, sheet.rows[start : start + _MOST_ROWS])
        if len(starts) > 1:
            notes.append(["note", f"The {len(sheet.rows):,} rows of {name} take {len(starts)} sheets."])
    parts["summary"].rows.extend(notes)
    return parts


def _summary(instance: Instance, plan: Plan, certificate: Certificate, gap: float | None, today: Today | None) -> Sheet:
    rows: list[list[Any]] = [["network", instance.name]]
    rows += [["beside today", line] for line in opening_lines(instance, plan, certificate, today)]
    rows += [["open sites", np.count_nonzero(plan.opens)], ["stock", plan.stock[:, -1].sum()]]
    if instance.products:
        totals = stock_by_product(instance, plan)[:, :, -1].sum(axis=0)
        rows += [[f"stock of {name}", total] for name, total in zip(product_names(instance), totals, strict=True)]
        rows += [["unit of stock", line] for line in space_lines(instance)]
    if instance.suppliers:
        rows.append(["open suppliers", np.count_nonzero(supplier_openings(instance, plan))])
    if unit := money_unit(instance):
        rows.append(["money is in" if instance.currency else "money is", unit])
    rows += _with_yearly(instance, "worst-case cost", certificate.objective, cost_parts(instance, plan, certificate))
    if today:
        rows += _with_yearly(instance, "today's cost", today.certificate.objective, {})
        rows += _with_yearly(instance, "saving", today.saving, {})
    rows += [
        ["target reliability", Share(instance.reliability)],
        ["worst-case reliability", Share(certificate.worst_case_reliability)],
        ["certified", "yes" if certificate.certified else "no"],
        *(["broken constraint", violation] for violation in certificate.violations),
    ]
    if gap is not None:
        rows.append(["gap to the proven bound", Share(gap)])
    if found := haul(instance, plan):
        rows += [["mean distance, km", found.mean], ["longest distance, km", found.longest]]
        rows += [[f"demand within {km(distance)}", Share(share)] for distance, share in found.within.items()]
    return Sheet(["item", "value"], rows)


def _with_yearly(instance: Instance, item: str, cost: float, parts: dict[str, float]) -> list[list[Any]]:
    rows: list[list[Any]] = [[item, cost], *([f"of which {name}", part] for name, part in parts.items())]
    if times := times_a_year(instance):
        rows.append([f"{item} {period_words(instance, 'year')}", times * cost])
    return rows


def _saving(instance: Instance, plan: Plan, certificate: Certificate, today: Today) -> Sheet:
    header = ["part", *(titled(title, instance) for title in ("today", "plan", "saving"))]
    parts = [*today.parts, ("total cost", today.certificate.objective, certificate.objective)]
    rows: list[list[Any]] = [[name, before, after, before - after] for name, before, after in parts]
    if times := times_a_year(instance):
        header.append(f"saving ({money_unit(instance, 'year')})")
        rows = [[*row, times * row[-1]] for row in rows]
    reliabilities = (today.certificate.worst_case_reliability, certificate.worst_case_reliability)
    rows.append(["worst-case reliability", *map(Share, reliabilities)])
    rows.append(["history fully met", Share(today.met), Share(today.planned_met)])
    rows.append(["stock", today.plan.stock[:, -1].sum(), plan.stock[:, -1].sum()])
    return Sheet(header, rows)


def _moves(instance: Instance, today: Today) -> Sheet:
    header, rows = moves_table(instance, today)
    return Sheet(header, [[*row[:-1], move.units] for row, move in zip(rows, today.moves, strict=True)])


def _sites(instance: Instance, plan: Plan) -> Sheet:
    uses = {use.row: use for use in site_uses(instance, plan)}
    before = open_today(instance)
    rows = []
    for row in range(len(instance.sites)):
        opens = int(plan.opens[row])
        cells = [*_named(instance, row), "yes" if opens else "no", opens or None, *plan.stock[row]]
        cells.append(instance.capacity[row, -1])
        if use := uses.get(row):
            cells += [use.mean_load, use.peak_load, Share(use.short), len(use.customers)]
        else:
            cells += [None] * 4
        if before.any():
            cells.append("yes" if before[row] else "no")
        rows.append(cells)
    header = ["open", "opens in period", *stock_titles(instance), "capacity", *_LOADS, "customers"]
    if before.any():
        header.append("open today")
    return Sheet([*_name_header(instance), *header], rows)


def _allocation(instance: Instance, plan: Plan) -> Sheet:
    units = mean_units(instance, plan)
    cost_title = titled("mean transport cost", instance, summed=False)
    rows = []
    for j, i, t in np.argwhere(plan.shares).tolist():
        cost = units[j, i, t] * instance.transport_cost[j, i, t] if units[j, i, t] else 0.0
        lane = [*_named(instance, j), instance.customers[i], *instance.products[i : i + 1]]
        rows.append([*lane, t + 1, Share(plan.shares[j, i, t]), units[j, i, t], cost])
    return Sheet([*_name_header(instance), "customer", *_lane_header(instance), cost_title], rows)


def _products(instance: Instance, plan: Plan) -> Sheet:
    stock = stock_by_product(instance, plan)
    own = own_units(instance, stock)
    names = product_names(instance)
    limit = product_limit(instance)
    rows = []
    for use in product_uses(instance, plan):
        at = use.row, use.product
        cells = [*_named(instance, use.row), names[use.product], *stock[at], limit[at][-1]]
        cells += [use.mean_load, use.peak_load, Share(use.short), len(use.customers)]
        rows.append(cells if own is None else [*cells, own[at][-1]])
    header = [*_name_header(instance), "product", *stock_titles(instance), "capacity", *_LOADS, "customers"]
    return Sheet(header if own is None else [*header, "stock in its own units"], rows)


def _suppliers(instance: Instance, plan: Plan) -> Sheet:
    assert instance.supplier_capacity is not None
    uses = {use.supplier: use for use in supplier_uses(instance, plan)}
    rows = []
    for supplier, opens in enumerate(supplier_openings(instance, plan).tolist()):
        cells = [instance.suppliers[supplier], "yes" if opens else "no", opens or None]
        if use := uses.get(supplier):
            cells += [use.capacity, use.mean_load, use.peak_load, Share(use.short), len(use.sites)]
        else:
            cells.append(instance.supplier_capacity[supplier, -1])
        rows.append(cells)
    return Sheet(["supplier", "open", "opens in period", "capacity", *_LOADS, "sites"], rows)


def _inbound(instance: Instance, plan: Plan) -> Sheet:
    names = product_names(instance)
    rows = []
    for sent in deliveries(instance, plan):
        lane = [instance.suppliers[sent.supplier], *_named(instance, sent.row), *names[sent.product : sent.product + 1]]
        rows.append([*lane, sent.period + 1, Share(sent.share), sent.units, sent.cost])
    cost_title = titled("mean inbound cost", instance, summed=False)
    return Sheet(["supplier", *_name_header(instance), *_lane_header(instance), cost_title], rows)


def _lane_header(instance: Instance) -> list[str]:
    carried = "mean units of space" if counts_space(instance) else "mean units"
    return [*(["product"] if instance.products else []), "period", "share", carried]


def _assumptions(instance: Instance, certificate: Certificate, trend: Trend | None, said: Sequence[str]) -> Sheet:
    rows: list[list[Any]] = [["scenarios", len(instance.demand)]]
    if instance.dates is not None:
        first = instance.scenarios[instance.dates.argmin()]
        last = instance.scenarios[instance.dates.argmax()]
        rows.append(["history", f"{first} to {last}"])
    rows.append(["radius", certificate.radius])
    rows += [[key, getattr(instance, key)] for key in (*SERVICE, *DECISIONS) if getattr(instance, key) is not None]
    rows.append(["trend", Share(trend.rate) if trend else "none"])
    if trend:
        rows += [["horizon", trend.horizon], ["sized until", trend.until]]
    rows += [["note", sentence] for sentence in (*said, *instance.notes)]
    rows += [["warning", warning] for warning in instance.warnings]
    return Sheet(["item", "value"], rows)


def _name_header(instance: Instance) -> list[str]:
    return ["site", "size"] if instance.sizes else ["site"]


def _named(instance: Instance, row: int) -> list[Any]:
    if instance.sizes:
        return [instance.sites[row], instance.sizes[row]]
    return [instance.sites[row]]


def _write(book: Any, name: str, sheet: Sheet) -> None:
    page = book.add_worksheet(name)
    listed = sheet.header[0] == "item"
    look = {"valign": "top", **({"align": "left", "text_wrap": True} if listed else {})}
    text, whole, decimal, share = (
        book.add_format(look | {"num_format": shown}) for shown in ("@", "#,##0", "#,##0.00##", "0.0%")
    )
    page.write_row(0, 0, sheet.header, book.add_format({"bold": True, "bottom": 1}))
    widths = [len(title) + 4 for title in sheet.header]
    for number, row in enumerate(sheet.rows, start=1):
        for column, cell in enumerate(row):
            if isinstance(cell, str):  # `write` would still take "{=A1}" for a formula.
                page.write_string(number, column, cell, text)
                widths[column] = max(widths[column], len(cell) + 2)
            elif isinstance(cell, bool):
                page.write_boolean(number, column, cell, whole)
            elif cell is not None and np.isfinite(cell):
                is_whole = cell % 1 == 0 or abs(cell) >= 1000
                style = whole if is_whole else decimal
                if isinstance(cell, Share):
                    style = share
                page.write_number(number, column, cell, style)
                widths[column] = max(widths[column], len(f"{cell:,.0f}") + 6)
    for column, width in enumerate(widths):
        page.set_column(column, column, min(width, _WIDEST))
    page.freeze_panes(1, 0)
    if not listed:
        page.autofilter(0, 0, len(sheet.rows), len(sheet.header) - 1)
