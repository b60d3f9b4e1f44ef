"""A site gets all of each product that it serves from open suppliers, over lanes that can be used.

What a supplier can send is part of the chance constraint: see `guarded_slots`.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cjko.errors import amount, count, listing
from cjko.model.instance import SUPPLIER_FIELDS, Instance, column_names, product_names, product_numbers
from cjko.model.openings import row_name, usable_rows
from cjko.model.plan import CLOSED, Plan, by_coverage_constraint, by_product, is_open
from cjko.model.rules.products import in_period
from cjko.model.rules.rule import NO_LANE, Needs, Rows, Rule, Supply, Variables
from cjko.model.supply import inbound_lanes, supplier_limit, usable_lanes
from cjko.model.worst_reliability import TOLERANCE


class Suppliers(Rule):
    """Σ_k Z_kjpt = 1 wherever site j serves product p, and Z_kjpt = 0 unless supplier k is open and may send it."""

    def applies(self, instance: Instance) -> bool:
        return bool(instance.suppliers)

    def violations(self, instance: Instance, plan: Plan) -> Iterator[str]:
        if plan.supply is None or plan.supplier_opens is None:
            yield "The plan does not say which suppliers feed its sites. Give it supplier_opens and supply."
            return
        for name, status, opens in zip(instance.suppliers, instance.supplier_status, plan.supplier_opens, strict=True):
            if status == "open" and opens != 1:
                yield f'Supplier "{name}" has the status open, so it must open in period 1.'
            if status == "closed" and opens != CLOSED:
                yield f'Supplier "{name}" has the status closed, but opens in period {opens}.'
        assert instance.inbound_cost is not None
        sent = plan.supply > 0
        for broken, fault in [
            (plan.supply < 0, "with a negative share"),
            (sent & np.isinf(instance.inbound_cost), "on a lane that cannot be used"),
            (sent & (supplier_limit(instance) == 0)[:, None], "though it has no capacity for that"),
            (sent & ~is_open(plan.supplier_opens, instance.periods)[:, None, None], "when it is not open"),
        ]:
            for k, j, p, t in np.argwhere(broken):
                yield (
                    f'Supplier "{instance.suppliers[k]}" sends {_goods(instance, p)} to "{row_name(instance, j)}" '
                    f"in period {t + 1} {fault}."
                )
        supplied = plan.supply.sum(axis=0)
        for j, p, t in np.argwhere(by_product(instance, plan.shares > 0) & (np.abs(supplied - 1) > TOLERANCE)):
            yield (
                f'The suppliers\' shares of the {_goods(instance, p)} at "{row_name(instance, j)}" in period {t + 1} '
                f"add up to {supplied[j, p, t]:.10g}, not 1."
            )

    def add_rows(self, instance: Instance, programme: Rows, plan: Variables) -> None:
        """For one demand, the rule and the suppliers' capacities are linear in the flows."""
        supply = plan.supply
        assert supply is not None
        slot, customer, lanes = plan.lanes()
        supplier, fed = np.nonzero(supply.flow != NO_LANE)
        flows = supply.flow[supplier, fed]
        programme.equal(np.zeros(len(plan.site)), (slot, lanes, supply.volume[customer]), (fed, flows, -1.0))

        everything = float((plan.wanted @ supply.volume).max())
        period = plan.period[fed]
        _limit_flows(programme, supply, flows, (supplier, period), np.minimum(supply.room, 2 * everything))
        if instance.supplier_product_capacity is not None:
            product_room = np.minimum(supply.product_room, 2 * everything)
            _limit_flows(programme, supply, flows, (supplier, plan.product[fed], period), product_room)
        if supply.opens is not None:
            most = np.minimum(plan.most_stock[fed], supply.product_room[supplier, plan.product[fed], period])
            rows = np.arange(len(flows))
            by_then = most[:, None] * (np.arange(instance.periods) <= period[:, None])
            programme.at_most(
                np.zeros(len(rows)), (rows, flows, 1.0), (rows[:, None], supply.opens[supplier], -by_then)
            )
            suppliers = np.arange(len(supply.opens))
            programme.at_most(np.ones(len(suppliers)), (suppliers[:, None], supply.opens, 1.0))
            forced = supply.opens[np.array(instance.supplier_status) == "open", 0]
            programme.at_most([-len(forced)], (0, forced, -1.0))
            programme.at_most([0.0], (0, supply.opens[np.array(instance.supplier_status) == "closed"], 1.0))

    def conflict(self, instance: Instance) -> str | None:
        may_open = np.array(instance.supplier_status) != "closed"
        for product in np.flatnonzero(~supplier_limit(instance)[may_open].any(axis=(0, 2))):
            return (
                f"No supplier {'makes ' + _goods(instance, product) if instance.products else 'has any capacity'}. "
                "Give one a capacity for it above 0, or allow a closed supplier."
            )
        usable = usable_rows(instance)
        reached = np.asarray(inbound_lanes(instance).any(axis=0))
        for product in np.flatnonzero(~reached[usable].any(axis=(0, 2))):
            return f"No supplier sends {_goods(instance, product)} to any usable site. Add an inbound lane for that."
        unreached = ~reached.any(axis=(1, 2)) & usable
        lanes = usable_lanes(instance) & usable[:, None, None]
        cut_off = np.flatnonzero((by_coverage_constraint(instance, lanes) == 0).any(axis=1))
        if not cut_off.size:
            return None
        columns = column_names(instance)
        has_lane = np.isfinite(instance.transport_cost[:, cut_off]).any(axis=2) & usable[:, None]
        lacking = (has_lane & ~np.asarray(reached.all(axis=2))[:, product_numbers(instance)[cut_off]]).any(axis=1)
        sites = listing([f'"{row_name(instance, int(row))}"' for row in np.flatnonzero(lacking)])
        with_what = "" if unreached[lacking].all() else " with the product or in every period"
        customers = listing([f'"{columns[column]}"' for column in cut_off])
        return f"No supplier reaches {sites}{with_what}, and no other site can serve {customers}. Add an inbound lane."

    def shortage(self, instance: Instance, needs: Needs) -> str | None:
        assert instance.supplier_capacity is not None
        may_open = np.array(instance.supplier_status) != "closed"
        columns = product_numbers(instance)
        limits = supplier_limit(instance)[may_open].sum(axis=0)
        cases = [(f" of {_goods(instance, p)}", limits[p], needs.of_columns(columns == p)) for p in range(len(limits))]
        together = ("", instance.supplier_capacity[may_open].sum(axis=0), needs.pooled)
        for goods, limit, need in [*cases, together] if instance.products else [together]:
            room = limit if instance.coverage_per == "period" else limit.sum(keepdims=True)
            for group in np.flatnonzero(room < need * (1 - TOLERANCE)):
                return (
                    f"The suppliers are {amount(need[group] - room[group])} units{goods} short: together they can send "
                    f"{amount(room[group])}{in_period(len(room), group)}, and {needs.goal} at least "
                    f"{amount(need[group])}."
                )
        return None

    def asked(self, instance: Instance) -> list[str]:
        return ["goods from suppliers"]

    def lifted(self, instance: Instance) -> Instance:
        return replace(instance, **{name: getattr(Instance, name) for name in SUPPLIER_FIELDS})

    def described(self, instance: Instance) -> list[str]:
        lanes = inbound_lanes(instance).any(axis=(2, 3))
        return [f"{count(len(instance.suppliers), 'supplier')}, with {count(int(lanes.sum()), 'inbound lane')}."]


def _limit_flows(
    programme: Rows, supply: Supply, flows: np.ndarray, places: tuple[np.ndarray, ...], room: np.ndarray
) -> None:
    """A row for each entry of `room`, whose first axis has the suppliers and whose last has the periods."""
    rows = np.arange(room.size).reshape(room.shape)
    sent = (rows[places], flows, 1.0)
    if supply.opens is None:
        programme.at_most(room, sent)
        return
    opened = []
    for period in range(room.shape[-1]):
        opens = supply.opens[:, period].reshape(-1, *[1] * (room.ndim - 1))
        opened.append((rows[..., period:], opens, -room[..., period:]))
    programme.at_most(np.zeros(room.size), sent, *opened)


def _goods(instance: Instance, product: int | np.integer) -> str:
    return f'"{product_names(instance)[product]}"' if instance.products else "goods"
