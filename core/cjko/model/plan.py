"""A decision: where to open, how much to stock, and whom to serve from where."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cjko.errors import InputError
from cjko.model.instance import Flags, Floats, Instance, Ints
from cjko.model.labels import has_labels

CLOSED = 0


@dataclass(frozen=True, eq=False)
class Plan:
    """Arrays in the instance's order. A plan may break constraints: `certify` says which.

    Attributes:
        opens: J. The period in which each site opens, counted from 1, or 0 if it stays closed.
        stock: J×T. The standing stock of each slot, that is, of each site in each period.
        shares: J×I×T. The share of customer i's demand that site j serves in period t.
    """

    opens: Ints
    stock: Floats
    shares: Floats

    def __post_init__(self) -> None:
        for name in ("opens", "stock", "shares"):
            if has_labels(getattr(self, name)):
                raise InputError(
                    f"The plan's {name} has labels, and a plan knows no names. Put it in the instance's order and "
                    "give a plain array, as with .loc[list(instance.sites)].to_numpy()."
                )
            try:
                array = np.array(getattr(self, name), dtype=np.float64, order="C") + 0.0
            except (TypeError, ValueError):
                raise InputError(f"The plan's {name} must hold only numbers, in rows of equal length.") from None
            if not np.isfinite(array).all() or (name == "opens" and (array % 1).any()):
                raise InputError(f"The plan's {name} must hold {'whole' if name == 'opens' else 'finite'} numbers.")
            kept = np.array(array, dtype=np.int64 if name == "opens" else np.float64)
            kept.flags.writeable = False
            object.__setattr__(self, name, kept)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plan) and all(
            np.array_equal(getattr(self, name), getattr(other, name)) for name in ("opens", "stock", "shares")
        )

    def __repr__(self) -> str:
        return f"<Plan: {np.count_nonzero(self.opens)} of {len(self.opens)} sites open>"


class UsedSlots(NamedTuple):
    """The K slots that serve anyone, as rows."""

    site: Ints
    period: Ints
    stock: Floats
    shares: Floats  # K×I, times the forecast


def served_shares(instance: Instance, plan: Plan) -> Floats:
    """J×I×T. g∘Y: the multiple of each customer's history that each slot must hold."""
    if instance.forecast is None:
        return plan.shares
    return plan.shares * instance.forecast


def used_slots(instance: Instance, plan: Plan) -> UsedSlots:
    shares = served_shares(instance, plan)
    site, period = np.nonzero((shares > 0).any(axis=1))
    return UsedSlots(site, period, plan.stock[site, period], np.maximum(shares[site, :, period], 0.0))


def is_open(opens: Ints, periods: int) -> Flags:
    """J×T. Whether each site has opened by each period."""
    return (opens[:, None] != CLOSED) & (opens[:, None] <= np.arange(1, periods + 1))


def by_coverage_constraint(instance: Instance, lanes: np.ndarray) -> np.ndarray:
    """I×groups. The sum of a J×I×T array over the slots of each coverage constraint."""
    if instance.coverage_per == "period":
        return np.asarray(lanes.sum(axis=0))
    return np.asarray(lanes.sum(axis=(0, 2))[:, None])


def check_fit(instance: Instance, plan: Plan) -> None:
    sites, customers, periods = instance.transport_cost.shape
    wanted = ((sites,), (sites, periods), (sites, customers, periods))
    found = (plan.opens.shape, plan.stock.shape, plan.shares.shape)
    if found != wanted:
        raise InputError(f"The plan's opens, stock and shares have the shapes {found}. The instance needs {wanted}.")
    if ((plan.opens < 0) | (plan.opens > periods)).any():
        raise InputError(f"The plan's opens must be periods from 1 to {periods}, or 0 for a closed site.")


def opening_cost(instance: Instance, opens: Ints) -> float:
    sites = np.flatnonzero(opens)
    return float(instance.opening_cost[sites, opens[sites] - 1].sum())


def first_stage_cost(instance: Instance, plan: Plan) -> float:
    added = np.diff(plan.stock, axis=1, prepend=0.0)
    return opening_cost(instance, plan.opens) + float((instance.storage_cost * added).sum())


def transport_rates(instance: Instance, slots: UsedSlots) -> Floats:
    """w: what one unit of each customer's demand costs to carry. A barred lane is a violation, not a cost."""
    cost = instance.transport_cost[slots.site, :, slots.period]
    return (np.where(np.isfinite(cost), cost, 0.0) * slots.shares).sum(axis=0)
