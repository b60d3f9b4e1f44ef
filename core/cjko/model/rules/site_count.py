"""The number of open sites keeps within `min_sites` and `max_sites`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cjko.errors import count
from cjko.model.instance import Instance
from cjko.model.openings import AllowedOpenings
from cjko.model.plan import Plan
from cjko.model.rules.rule import Rows, Rule, Variables


class SiteCount(Rule):
    """min_sites ≤ Σ X ≤ max_sites. Sites with the status open count."""

    def applies(self, instance: Instance) -> bool:
        return bool(instance.min_sites or instance.max_sites)

    def violations(self, instance: Instance, plan: Plan) -> Iterator[str]:
        opened = len({instance.sites[row] for row in np.flatnonzero(plan.opens)})
        if instance.min_sites is not None and opened < instance.min_sites:
            yield f"The plan opens {count(opened, 'site')}, and min_sites is {instance.min_sites}."
        if instance.max_sites is not None and opened > instance.max_sites:
            yield f"The plan opens {count(opened, 'site')}, and max_sites is {instance.max_sites}."

    def add_rows(self, instance: Instance, programme: Rows, plan: Variables) -> None:
        if plan.choices:
            limits = AllowedOpenings(instance).limits
            programme.at_most([limits.most], (0, plan.choices.opens, 1.0))
            programme.at_most([-limits.fewest], (0, plan.choices.opens, -1.0))

    def conflict(self, instance: Instance) -> str | None:
        allowed = AllowedOpenings(instance)
        fewest = instance.min_sites or 0
        most = instance.max_sites
        forced = int(allowed.limits.required.sum())
        if most is not None and fewest > most:
            return f"min_sites is {fewest}, which is more than max_sites, {most}."
        if fewest > allowed.usable_sites:
            return f"min_sites is {fewest}, and only {count(allowed.usable_sites, 'site')} may open."
        if most is not None and forced > most:
            return f"max_sites is {most}, and {forced} sites have the status open."
        return None

    def asked(self, instance: Instance) -> list[str]:
        limits = {"min_sites": instance.min_sites, "max_sites": instance.max_sites}
        return [f"{key}={limit}" for key, limit in limits.items() if limit]

    def lifted(self, instance: Instance) -> Instance:
        return replace(instance, min_sites=None, max_sites=None)

    def described(self, instance: Instance) -> list[str]:
        lines = []
        if instance.min_sites:
            lines.append(f"At least {count(instance.min_sites, 'site')} must open.")
        if instance.max_sites:
            lines.append(f"At most {count(instance.max_sites, 'site')} may open.")
        return lines
