"""A plan as tables for a person."""

import numpy as np

from cjko import Certificate, Instance, Plan
from cjko.errors import count
from cjko.plan_tables import Origins, allocation, inbound, open_sites, open_suppliers, product_stocks
from cjko.today.comparison import Today
from cjko.today.sentences import comparison_table, moves_table, opening_lines
from cjko.wording import Table, percents, space_lines
from cjko_sweep.cli.terminal import table


def saving_lines(instance: Instance, plan: Plan, certificate: Certificate, today: Today | None) -> list[str]:
    """What the output opens with, if some sites are open today."""
    lines = opening_lines(instance, plan, certificate, today)
    if today:
        lines += ["", table(*comparison_table(instance, plan, certificate, today))]
    return [*lines, ""] if lines else []


def moves_lines(instance: Instance, today: Today | None) -> list[str]:
    if today is None or not today.moves:
        return []
    header, rows = moves_table(instance, today)
    return ["", table(header, rows, left=range(len(header) - 1))]


def plan_lines(instance: Instance, plan: Plan) -> list[str]:
    lines = [
        f"Open {np.count_nonzero(plan.opens):,} of {count(len(set(instance.sites)), 'site')}:",
        table(*open_sites(instance, plan)),
    ]
    if instance.products:
        lines += ["", *space_lines(instance), table(*product_stocks(instance, plan), left=(0, 1))]
    if instance.suppliers:
        header, rows = open_suppliers(instance, plan)
        lines += ["", f"Use {len(rows):,} of {count(len(instance.suppliers), 'supplier')}:"]
        lines += [table(header, rows, left=(0, len(header) - 1)), ""]
        lines.append(_origins_table(inbound(instance, plan, _with_shares), "supplied from (share of its goods)"))
    served = allocation(instance, plan, _with_shares)
    return [*lines, "", _origins_table(served, "served from site (share of demand)")]


def _origins_table(content: Table, last_title: str) -> str:
    header, rows = content
    left = [at for at, title in enumerate(header) if title != "period"]
    return table([*header[:-1], last_title], rows, left=left)


def _with_shares(origins: Origins) -> str:
    named = zip(origins, percents(list(origins.values())), strict=True)
    return ", ".join(f"{name} ({share.replace('.0%', '%')})" for name, share in named)
