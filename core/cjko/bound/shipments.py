"""Who gets how much from each open site, and the cheapest way to move some of it to each other site."""

from typing import NamedTuple

import numpy as np

from cjko.compiled import kernel, kernel_in_place
from cjko.formulation.network import BARRED
from cjko.model.instance import Flags, Floats, Ints


class Shipments(NamedTuple):
    """A solution of a transportation problem, kept ready for moving customers."""

    cost: Floats  # I×K, per unit
    served: Ints  # K. How many customers each site has.
    customer: Ints  # K×I. Those customers.
    amount: Floats  # K×I. And what each gets.
    detour: Floats  # K×K. The least that it costs to move a unit from one site to another.
    mover: Ints  # K×K. The customer for whom it does.
    has_detours: Flags  # K. A site's detours are worked out when they are first needed, and then kept up.


@kernel
def ship(unit_cost: Floats, sites: Ints, stock_price: Floats, demand: Floats, choice: Ints) -> Shipments:
    """Serve each customer whole from the open site that is chosen for it."""
    count = len(sites)
    customers = len(demand)
    cost = np.empty((customers, count))
    served = np.zeros(count, np.int64)
    customer = np.empty((count, customers), np.int64)
    amount = np.empty((count, customers))
    for i in range(customers):
        for k in range(count):
            cost[i, k] = unit_cost[sites[k], i] + stock_price[sites[k]]
        k = choice[i]
        customer[k, served[k]] = i
        amount[k, served[k]] = demand[i]
        served[k] += demand[i] > 0
    detour = np.empty((count, count))
    mover = np.empty((count, count), np.int64)
    return Shipments(cost, served, customer, amount, detour, mover, np.zeros(count, np.bool_))


@kernel_in_place
def place_of(shipments: Shipments, site: int, customer: int) -> int:
    """Where the customer is in the site's list, or else the list's length."""
    place = 0
    while place < shipments.served[site] and shipments.customer[site, place] != customer:
        place += 1
    return place


@kernel_in_place
def move(shipments: Shipments, customer: int, source: int, target: int, amount: float) -> None:
    served = shipments.served
    customers = shipments.customer
    amounts = shipments.amount
    place = place_of(shipments, source, customer)
    amounts[source, place] -= amount
    if amounts[source, place] <= 0:
        served[source] -= 1
        last = served[source]
        customers[source, place] = customers[source, last]
        amounts[source, place] = amounts[source, last]
        _replace_mover(shipments, source, customer)

    place = place_of(shipments, target, customer)
    if place == served[target]:
        customers[target, place] = customer
        amounts[target, place] = 0.0
        served[target] += 1
        if shipments.has_detours[target]:
            _offer_mover(shipments, target, customer)
    amounts[target, place] += amount


@kernel_in_place
def update_detours(shipments: Shipments, site: int) -> None:
    for other in range(len(shipments.served)):
        shipments.detour[site, other] = BARRED
        shipments.mover[site, other] = -1
    for place in range(shipments.served[site]):
        _offer_mover(shipments, site, shipments.customer[site, place])
    shipments.has_detours[site] = True


@kernel_in_place
def _offer_mover(shipments: Shipments, site: int, customer: int) -> None:
    cost = shipments.cost
    detour = shipments.detour
    mover = shipments.mover
    here = cost[customer, site]
    for other in range(len(detour)):
        extra = cost[customer, other] - here
        better = extra < detour[site, other]
        mover[site, other] = customer if better else mover[site, other]
        detour[site, other] = extra if better else detour[site, other]


@kernel_in_place
def _replace_mover(shipments: Shipments, site: int, gone: int) -> None:
    cost = shipments.cost
    detour = shipments.detour
    mover = shipments.mover
    for other in range(len(detour)):
        if mover[site, other] == gone:
            least = BARRED
            best = -1
            for place in range(shipments.served[site]):
                i = shipments.customer[site, place]
                if cost[i, other] - cost[i, site] < least:
                    least = cost[i, other] - cost[i, site]
                    best = i
            detour[site, other] = least
            mover[site, other] = best
