"""A site with several sizes has a row of the instance for each, and opens in at most one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cjko.errors import count, listing
from cjko.model.instance import Instance
from cjko.model.openings import row_name, rows_by_site, site_numbers
from cjko.model.plan import CLOSED, Plan
from cjko.model.rules.rule import Rows, Rule, Variables


class Sizes(Rule):
    """Σ X ≤ 1 over the rows of each site."""

    def applies(self, instance: Instance) -> bool:
        return bool(instance.sizes) and len(set(instance.sites)) < len(instance.sites)

    def violations(self, instance: Instance, plan: Plan) -> Iterator[str]:
        for site, rows in rows_by_site(instance).items():
            sizes = [f'"{instance.sizes[row]}"' for row in rows if plan.opens[row] != CLOSED]
            if len(sizes) > 1:
                yield f'Site "{site}" opens in the sizes {listing(sizes)}, and may have only one.'

    def add_rows(self, instance: Instance, programme: Rows, plan: Variables) -> None:
        if plan.choices:
            sites = site_numbers(instance)
            programme.at_most(np.ones(sites.max() + 1), (sites[plan.choices.site], plan.choices.opens, 1.0))

    def asked(self, instance: Instance) -> list[str]:
        return ["one size for each site"]

    def lifted(self, instance: Instance) -> Instance:
        return replace(instance, sizes=(), sites=tuple(row_name(instance, row) for row in range(len(instance.sites))))

    def described(self, instance: Instance) -> list[str]:
        sized = sum(len(rows) > 1 for rows in rows_by_site(instance).values())
        return [f"Several sizes, of which at most one opens, for {count(sized, 'site')}."]
