"""The rules of the model, a module for each. The certificate, the programmes and the messages all ask these."""

from collections.abc import Iterator

from cjko.model.instance import Instance
from cjko.model.plan import Plan
from cjko.model.rules.capacity import Capacity
from cjko.model.rules.coverage import Coverage
from cjko.model.rules.lanes import Lanes
from cjko.model.rules.products import Products
from cjko.model.rules.rule import Needs, Rule
from cjko.model.rules.service import ServiceLevel
from cjko.model.rules.single_source import SingleSource
from cjko.model.rules.site_count import SiteCount
from cjko.model.rules.sizes import Sizes
from cjko.model.rules.status import Status
from cjko.model.rules.suppliers import Suppliers

# Messages and the rows of a programme come in this order.
RULES: tuple[Rule, ...] = (
    Capacity(),
    Lanes(),
    Coverage(),
    Sizes(),
    Status(),
    SiteCount(),
    Products(),
    Suppliers(),
    SingleSource(),
    ServiceLevel(),
)


def rules_of(instance: Instance) -> list[Rule]:
    """Those that a plan for this instance must keep."""
    return [rule for rule in RULES if rule.applies(instance)]


def violations(instance: Instance, plan: Plan) -> Iterator[str]:
    for rule in rules_of(instance):
        yield from rule.violations(instance, plan)


def asked_for(instance: Instance) -> list[str]:
    """The demands beyond the paper's model that restrict a plan, as a user gives them."""
    return [words for rule in rules_of(instance) for words in rule.asked(instance)]


def unmet_demand(instance: Instance, plan: Plan) -> str | None:
    """The first way in which the plan breaks one of those demands."""
    for rule in rules_of(instance):
        if rule.asked(instance) and (broken := next(rule.violations(instance, plan), None)):
            return broken
    return None


def without_demands(instance: Instance) -> Instance:
    """The instance in the paper's model, to see whether those demands are what rules every plan out."""
    for rule in rules_of(instance):
        instance = rule.lifted(instance)
    return instance


def first_conflict(instance: Instance) -> str | None:
    for rule in rules_of(instance):
        if reason := rule.conflict(instance):
            return reason
    return None


def first_shortage(instance: Instance, needs: Needs) -> str | None:
    for rule in rules_of(instance):
        if reason := rule.shortage(instance, needs):
            return reason
    return None
