"""The contract that every rule of the model keeps. A new rule needs one entry in EXAMPLES."""

import inspect
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pytest

import cjko
from cjko.formulation.highs import solve_mixed
from cjko.formulation.network import Network, pooled_stock
from cjko.formulation.plan_variables import whole_plan
from cjko.formulation.programme import Programme
from cjko.model.instance import decisions_of
from cjko.model.plan import stock_by_product
from cjko.model.rules import RULES, rules_of, violations
from cjko.model.rules.rule import NO_LANE, Needs
from cjko.settings.declarations import SOLVERS
from samples import tiny

BASE = tiny(periods=2, capacity=90.0, coverage_per="period", coverage=1)


def plan_of(opens=(1, 1, 0), sources=((0, 1, 0), (0, 1, 1)), stock=(70, 80)):
    """`sources` has the site of each customer in each period. Every open site has the same stock."""
    shares = np.zeros((3, 3, 2))
    for period, sites in enumerate(sources):
        shares[sites, range(3), period] = 1.0
    is_open = (np.array(opens)[:, None] > 0) & (np.array(opens)[:, None] <= [1, 2])
    return cjko.Plan(opens, is_open * stock, shares)


GOOD = plan_of()
SPLIT = replace(GOOD, shares=(GOOD.shares + GOOD.shares[[1, 0, 2]]) / 2)
ALONE = plan_of((1, 0, 0), ((0, 0, 0), (0, 0, 0)), (90, 90))
ALL_OPEN = plan_of((1, 1, 2))


def by_product(plan, stock=((40, 45), (30, 35))):
    """The first two customers take one product and the third another. Every open site has the same stock of each."""
    product_stock = (plan.stock > 0)[:, None] * np.array(stock)
    return replace(plan, stock=product_stock.sum(axis=1), product_stock=product_stock)


def supplied(plan, supplier=0, opens=(1, 0), share=1.0):
    supply = np.zeros((2, 3, 1, 2))
    supply[supplier, :, 0] = share * plan.shares.any(axis=1)
    return replace(plan, supplier_opens=opens, supply=supply)


PRODUCTS = replace(BASE, products=["a", "a", "b"], product_capacity=[[60, 40], [60, 40], [60, 0]])
SUPPLIERS = replace(BASE, demand=BASE.demand[:1], inbound_cost=[[1, 2, 3], [np.inf, 1, 1]], supplier_capacity=[99, 99])
NEAR = replace(BASE, distances=[[10, 90, 10], [90, 10, 10], [90, 90, 90]], service_km=50, service_share=0.9)


class Example(NamedTuple):
    """An instance on which `good` keeps the rule, plans that break only it, and an instance on which none can."""

    instance: cjko.Instance
    breaking: list
    impossible: cjko.Instance | None = None
    good: cjko.Plan = GOOD


EXAMPLES = {
    "Capacity": Example(
        BASE,
        [
            plan_of(stock=(80, 70)),
            plan_of(stock=(91, 91)),
            plan_of(stock=(70.5, 80)),
            replace(GOOD, stock=ALL_OPEN.stock),
        ],
        replace(BASE, capacity=0 * BASE.capacity + 1),
    ),
    "Lanes": Example(
        replace(BASE, transport_cost=[[1, np.inf, 1], [1, 1, 1], [1, 1, 1]]),
        [ALONE, plan_of(sources=((0, 1, 2), (0, 1, 1)))],
        replace(BASE, transport_cost=[[1, np.inf, 1]] * 3),
    ),
    "Coverage": Example(
        BASE, [replace(GOOD, shares=0.9 * GOOD.shares), replace(GOOD, shares=GOOD.shares + ALONE.shares)]
    ),
    "Sizes": Example(
        replace(BASE, sites=["A", "B", "B"], sizes=["", "small", "large"], capacity=[[80, 80]] * 3), [ALL_OPEN]
    ),
    "Status": Example(replace(BASE, status=["", "open", "closed"]), [ALONE, ALL_OPEN, replace(ALONE, opens=[1, 2, 0])]),
    "SiteCount": Example(replace(BASE, min_sites=2, max_sites=2), [ALONE, ALL_OPEN], replace(BASE, min_sites=4)),
    "SingleSource": Example(
        replace(BASE, single_source=True),
        [SPLIT],
        replace(BASE, single_source=True, demand=[[1, 1, 150]], reliability=1),
    ),
    "ServiceLevel": Example(NEAR, [ALONE, SPLIT], replace(NEAR, service_km=5)),
    "Products": Example(
        PRODUCTS,
        [
            by_product(GOOD, ((40, 45), (35, 41))),
            by_product(GOOD, ((45, 40), (25, 35))),
            by_product(GOOD, ((40.5, 45), (29.5, 35))),
        ],
        replace(PRODUCTS, product_capacity=[[60, 1]] * 3),
        by_product(GOOD),
    ),
    "Suppliers": Example(
        SUPPLIERS,
        [supplied(GOOD, opens=(2, 0)), supplied(GOOD, share=0.9), supplied(GOOD, supplier=1, opens=(0, 1))],
        replace(SUPPLIERS, supplier_capacity=[1, 1]),
        supplied(GOOD),
    ),
}

pytestmark = pytest.mark.parametrize("rule", RULES, ids=lambda rule: type(rule).__name__)


def example_of(rule):
    return EXAMPLES[type(rule).__name__]


def fits_the_programme(instance, plan):
    """Whether the programme's variables can take the plan's values."""
    network, programme = Network(instance, 0.0), Programme()
    slots = network.slots((1,) * len(instance.sites))
    variables, _ = whole_plan(programme, network, slots, slots.limit, instance.integer_stock)
    shares = plan.shares[slots.site, :, slots.period] * (network.product == slots.product[:, None])
    choices, at = variables.choices, (slots.site, slots.product, slots.period)
    fixed = [
        (choices.opens, plan.opens[choices.site] == choices.period + 1),
        (variables.stock, stock_by_product(instance, plan)[at] / network.goods / variables.stock_unit),
        (variables.share, shares),
    ]
    if variables.supply:
        fixed.append((variables.supply.opens, plan.supplier_opens[:, None] == [1, 2]))
        fixed.append((variables.supply.flow, plan.supply[:, *at] * (shares @ network.demand.mean)))
    for numbers, values in fixed:
        exists = numbers != NO_LANE
        if values[~exists].any():
            return False
        programme.equal(values[exists].astype(float), (np.arange(exists.sum()), numbers[exists], 1.0))
    return not solve_mixed(programme.for_highs(), None, 1.0, 60, lambda: False).infeasible


def test_the_certificate_refuses_a_plan_that_breaks_it(rule):
    instance, breaking, _, good = example_of(rule)
    assert rule in rules_of(instance) and cjko.certify(instance, good, 0).certified
    for plan in breaking:
        said = list(rule.violations(instance, plan))
        certificate = cjko.certify(instance, plan, 0)
        assert said and said == list(violations(instance, plan))
        assert not certificate.certified and set(said) <= set(certificate.violations)


def test_the_programmes_rows_agree_with_the_certificate(rule):
    instance, _, _, good = example_of(rule)
    for plan in [good, *(plan for example in EXAMPLES.values() if example.good is good for plan in example.breaking)]:
        broken = list(violations(instance, plan))
        assert fits_the_programme(instance, plan) == (not broken), f"{broken}. Stock counts in units_per_stock."


def test_what_asks_for_it_is_saved_and_is_an_argument_of_the_readers(rule):
    instance = example_of(rule).instance
    instance.save("net.json")
    assert rule.asked(cjko.read("net.json")) == rule.asked(instance)
    for reader in (cjko.read, cjko.from_tables):
        assert decisions_of(instance).keys() <= inspect.signature(reader).parameters.keys()


@pytest.mark.parametrize("solver", SOLVERS)
def test_each_solver_honours_it_or_says_that_it_cannot(rule, solver):
    instance = example_of(rule).instance
    result = cjko.solve(instance, radius=0, solver=solver, ga={"generations": 4, "population": 8})
    if result.plan is None:
        assert f"The solver {solver} cannot honour {rule.asked(instance)[0]}" in result.reason
    else:
        assert not any(violations(instance, result.plan))


def test_a_users_solver_cannot_pass_off_a_plan_that_breaks_it(rule):
    instance, breaking, *_ = example_of(rule)
    result = cjko.solve(instance, radius=0, solver=lambda instance: breaking[0])
    if rule.asked(instance):
        assert result.plan is None and "did not honour what was asked" in result.reason
        assert not rule.applies(rule.lifted(instance))
    else:
        assert not result.certificate.certified


def test_it_says_why_it_is_impossible_and_only_then(rule):
    instance, _, impossible, _ = example_of(rule)
    assert rule.conflict(instance) is None
    if impossible:
        assert rule.conflict(impossible) or rule.shortage(impossible, needs_of(impossible))
        assert cjko.solve(impossible, radius=0, solver="saa").plan is None


def needs_of(instance):
    pooled = partial(pooled_stock, instance, 0.0)
    return Needs(pooled(), lambda: instance.demand.max(axis=0), "the test needs", pooled)
