"""The cheapest suppliers for sites and shares that are given.

The stock comes first, as if suppliers had no limits. They are then asked to meet the scenarios that this stock meets,
with the same margins, which keeps the reliability. If they cannot, or if no stock is reliable, they meet those with the
least total demand, and the stock is fitted to them.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from cjko.formulation.adjusting.cover import Cover
from cjko.formulation.adjusting.supplying import cheapest_supply
from cjko.formulation.network import Network
from cjko.model.certificate import certify
from cjko.model.instance import Flags, Floats, Instance, allowance
from cjko.model.openings import Genes
from cjko.model.plan import Plan, by_product, served_shares, used_slots
from cjko.model.worst_reliability import TOLERANCE, least_lift, slot_distances
from cjko.today.stock import with_cheapest_stock

_SPARE = 1 + 1e-6  # Keeps rounding errors from using up a margin.
_MOST_TRIES = 150  # How many sets of suppliers are priced.


def todays_suppliers(instance: Instance) -> Flags | None:
    """K. Those that are existing or must be open. None if none is existing, since today's are then not known."""
    status = np.array(instance.supplier_status)
    if "existing" not in instance.supplier_status:
        return None
    return np.asarray((status == "existing") | (status == "open"))


def with_cheapest_supply(instance: Instance, plan: Plan, radius: float) -> Plan:
    """With the cheapest stock too. The plan's own supply is a candidate, if today's network may have it."""
    unfed = with_cheapest_stock(instance, replace(plan, supplier_opens=None, supply=None), radius)
    network = Network(instance, radius)
    candidates = []
    if _can_keep_its_supply(instance, plan):
        assert plan.supply is not None
        own = replace(plan, supply=plan.supply * by_product(instance, plan.shares > 0))
        candidates.append(with_cheapest_stock(instance, own, radius))
    tries = [_distances_in_total(instance, unfed, radius)]
    if certify(instance, unfed, radius).worst_case_reliability >= instance.reliability - TOLERANCE:
        tries.insert(0, _distances_met(instance, unfed))
    for distances in tries:
        fed, is_enough = _SupplySearch(network, unfed, _cover(network, distances)).cheapest(plan)
        candidates.append(with_cheapest_stock(instance, fed, radius))
        if is_enough:
            break

    def rank(candidate: Plan) -> tuple[float, float]:
        certificate = certify(instance, candidate, radius)
        return -min(certificate.worst_case_reliability, instance.reliability - TOLERANCE), certificate.objective

    return min(candidates, key=rank)


def _can_keep_its_supply(instance: Instance, plan: Plan) -> bool:
    if plan.supply is None or plan.supplier_opens is None:
        return False
    today = todays_suppliers(instance)
    if today is not None and not np.array_equal(plan.supplier_opens, today):
        return False
    needed = by_product(instance, plan.shares > 0)
    return bool((np.abs(plan.supply.sum(axis=0) - 1)[needed] <= TOLERANCE).all())


def _distances_met(instance: Instance, plan: Plan) -> Floats:
    """Of each scenario from a shortage at the plan's sites."""
    slots = used_slots(instance, plan)
    slots = slots._replace(stock=slots.stock * (1 + TOLERANCE / 2))
    return np.asarray(slot_distances(slots, instance.demand).min(axis=1, initial=1e100))


def _distances_in_total(instance: Instance, plan: Plan, radius: float) -> Floats:
    """Of each scenario from a shortage at one supplier that sends everything, and is just reliable enough."""
    shares = served_shares(instance, plan).sum(axis=(0, 2))
    distances = -(instance.demand @ shares) / (np.linalg.norm(shares) or 1.0)
    return np.asarray(distances + least_lift(distances, allowance(instance) or float(radius > 0), radius))


def _cover(network: Network, distances: Floats) -> Cover:
    """The scenarios that are not short. A margin beyond the last that the adversary can afford changes nothing."""
    last = np.sort(distances)[min(int(network.demand.allowance), len(distances) - 1)]
    met = distances >= min(last, 0.0)
    margins = np.minimum(distances[met], last).clip(0.0) * _SPARE * (network.radius > 0)
    return Cover(network.demand.scenarios[met], margins / network.goods)


class _SupplySearch:
    """Opens, closes and swaps one supplier at a time, unless today's suppliers are known."""

    def __init__(self, network: Network, plan: Plan, cover: Cover) -> None:
        self._network = network
        self._plan = plan
        self._cover = cover
        self._priced = cache(self._price)

    def cheapest(self, rival: Plan) -> tuple[Plan, bool]:
        """The plan with suppliers, and whether they meet the cover. The search also starts from the `rival`'s."""
        instance = self._network.instance
        if (today := todays_suppliers(instance)) is not None:
            best = _genes(today)
        else:
            starts = [_genes(np.array(instance.supplier_status) != "closed")]
            if rival.supplier_opens is not None:
                starts.append(_genes(rival.supplier_opens > 0))
            best = self._descended(min(starts, key=self._rank))
        (_, excess, _), supply = self._priced(best)
        return replace(self._plan, supplier_opens=np.array(best), supply=supply), excess == 0

    def _rank(self, genes: Genes) -> tuple[int, float, float]:
        return self._priced(genes)[0]

    def _descended(self, genes: Genes) -> Genes:
        tries = itertools.count()
        while True:
            better = (other for other in self._neighbours(genes) if self._is_better(other, genes, tries))
            if (found := next(better, None)) is None:
                return genes
            genes = found

    def _is_better(self, genes: Genes, best: Genes, tries: Iterator[int]) -> bool:
        return next(tries) < _MOST_TRIES and self._rank(genes) < self._rank(best)

    def _neighbours(self, genes: Genes) -> Iterator[Genes]:
        status = self._network.instance.supplier_status
        free = [supplier for supplier in range(len(genes)) if status[supplier] not in ("open", "closed")]
        swaps = [(one, other) for one, other in itertools.combinations(free, 2) if genes[one] != genes[other]]
        for flipped in [*((supplier,) for supplier in free), *swaps]:
            yield tuple(1 - gene if supplier in flipped else gene for supplier, gene in enumerate(genes))

    def _price(self, genes: Genes) -> tuple[tuple[int, float, float], Floats]:
        """How many slots no supplier reaches, the excess over the limits and the cost. Then the supply."""
        network = self._network
        assert network.inbound is not None
        slots = network.slots((*self._plan.opens.tolist(), *genes))
        shares = served_shares(network.instance, self._plan)[slots.site, :, slots.period]
        shares = shares * (network.product == slots.product[:, None])
        lanes = network.inbound_lanes(slots)
        supplied = cheapest_supply(network, slots, self._cover, shares)
        fed = supplied.shares * shares.any(axis=1)
        unfed = int((shares.any(axis=1) & ~fed.any(axis=0)).sum())
        cost = slots.opening_cost + float(
            (np.where(fed > 0, lanes, 0.0) * fed).sum(axis=0) @ shares @ network.demand.mean
        )
        supply = np.zeros(network.inbound.cost.shape)
        supply[:, slots.site, slots.product, slots.period] = fed
        return (unfed, supplied.excess, cost), supply


def _genes(flags: Flags) -> Genes:
    return tuple(flags.astype(int).tolist())
