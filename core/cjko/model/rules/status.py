"""A site with the status open opens in the first period, and one with the status closed never does."""

from collections.abc import Iterator

import numpy as np

from cjko.errors import listing
from cjko.model.instance import Instance
from cjko.model.openings import row_name, rows_by_site, site_numbers, sized_name
from cjko.model.plan import CLOSED, Plan
from cjko.model.rules.rule import Rows, Rule, Variables


class Status(Rule):
    """X_j1 = 1 or X_j = 0. Where several sizes of a site have the status open, any one of them will do."""

    def applies(self, instance: Instance) -> bool:
        return any(instance.status)

    def violations(self, instance: Instance, plan: Plan) -> Iterator[str]:
        for site, rows in rows_by_site(instance).items():
            forced = [row for row in rows if instance.status[row] == "open"]
            if forced and not (plan.opens[forced] == 1).any():
                name = row_name(instance, forced[0]) if len(forced) == 1 else site
                yield f'Site "{name}" has the status open, so it must open in period 1.'
            for row in rows:
                if instance.status[row] == "closed" and plan.opens[row] != CLOSED:
                    name = row_name(instance, row)
                    yield f'Site "{name}" has the status closed, but opens in period {plan.opens[row]}.'

    def add_rows(self, instance: Instance, programme: Rows, plan: Variables) -> None:
        if plan.choices is None:
            return
        status = np.array(instance.status)[plan.choices.site]
        programme.at_most([0.0], (0, plan.choices.opens[status == "closed"], 1.0))
        forced = (status == "open") & (plan.choices.period == 0)
        sites, row = np.unique(site_numbers(instance)[plan.choices.site[forced]], return_inverse=True)
        programme.at_most(-np.ones(len(sites)), (row, plan.choices.opens[forced], -1.0))

    def described(self, instance: Instance) -> list[str]:
        lines = []
        for status, words in {"open": "Forced open", "closed": "Forced closed", "existing": "Open today"}.items():
            sites = []
            for site, rows in rows_by_site(instance).items():
                stated = [row for row in rows if instance.status[row] == status]
                if stated:
                    sites.append(sized_name(site, " or ".join(instance.sizes[row] for row in stated if instance.sizes)))
            if sites:
                lines.append(f"{words}: {listing(sites)}.")
        return lines
