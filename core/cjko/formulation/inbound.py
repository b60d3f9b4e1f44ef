"""The suppliers and their lanes, in a network's units."""

import numpy as np

from cjko.model.instance import Floats, Instance, Ints
from cjko.model.openings import FREE, MUST_CLOSE, MUST_OPEN
from cjko.model.plan import is_open
from cjko.model.supply import inbound_lanes, supplier_limit


class Inbound:
    """What K suppliers can send to J sites. A lane that cannot be used costs infinity.

    Attributes:
        cost: K×J×P×T, per unit.
        opening_cost: K×T. Less the closing cost that it saves.
        closing_cost: If every existing supplier closed.
        limit: K×T. Infinite where there is none.
        product_limit: K×P×T.
    """

    def __init__(self, instance: Instance, goods: float, money: float) -> None:
        assert instance.inbound_cost is not None
        assert instance.supplier_opening_cost is not None and instance.supplier_capacity is not None
        self.cost = np.where(inbound_lanes(instance), instance.inbound_cost * goods / money, np.inf)
        self.opening_cost = instance.supplier_opening_cost / money
        self.closing_cost = 0.0
        if instance.supplier_closing_cost is not None:
            self.opening_cost[:, 0] -= instance.supplier_closing_cost / money
            self.closing_cost = float(instance.supplier_closing_cost.sum()) / money
        self.limit = instance.supplier_capacity / goods
        self.product_limit = supplier_limit(instance) / goods
        fixed = {"open": MUST_OPEN, "closed": MUST_CLOSE}
        self.fixings = np.array([fixed.get(status, FREE) for status in instance.supplier_status])
        self.usable_genes = (self.fixings != MUST_CLOSE).astype(np.int64)

    def lanes(self, opens: Ints, site: Ints, product: Ints, period: Ints) -> Floats:
        """K×slots. The cost of each lane into these slots, if the suppliers open in these periods."""
        sending = is_open(opens, self.limit.shape[1])[:, period]
        return np.where(sending, self.cost[:, site, product, period], np.inf)

    def fixed_cost(self, opens: Ints) -> float:
        opened = np.flatnonzero(opens)
        return self.closing_cost + float(self.opening_cost[opened, opens[opened] - 1].sum())
