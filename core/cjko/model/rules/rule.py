"""What a rule of the model says about itself, and what it is given to say it with."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from cjko.model.instance import Flags, Floats, Instance, Ints
from cjko.model.plan import Plan

# One part of a block of rows: the rows within the block, the variables and their coefficients, broadcast together.
Term = tuple[ArrayLike, ArrayLike, ArrayLike]
NO_LANE = -1


class Rows(Protocol):
    """A programme, as far as a rule adds to it. Each call adds a block of rows, one for each target or limit."""

    def variables(
        self, cost: ArrayLike, lower: ArrayLike = 0.0, upper: ArrayLike = np.inf, integer: bool = False
    ) -> Ints:
        """Add a variable for each cost, and return their numbers."""

    def equal(self, targets: ArrayLike, *terms: Term) -> None:
        """In each row, the terms add up to its target."""

    def at_most(self, limits: ArrayLike, *terms: Term) -> None:
        """In each row, the terms add up to no more than its limit."""


class Choices(NamedTuple):
    """The variables, 0 or 1, of a programme that also chooses the openings.

    Attributes:
        opens: Whether a site opens in a period.
        site, period: Which those are, for each of these variables.
        is_open: For each slot, whether its site has opened by its period.
    """

    opens: Ints
    site: Ints
    period: Ints
    is_open: Ints


class Supply(NamedTuple):
    """The flows from the suppliers, in the programme's units of goods. They are those of one typical demand.

    Attributes:
        flow: suppliers×slots. The variable of each inbound lane, or NO_LANE.
        volume: I. That typical demand.
        room: suppliers×T. The most that may flow from each.
        product_room: suppliers×P×T. And of each product.
        opens: suppliers×T. The variables that say in which period each opens, or None where that is given.
    """

    flow: Ints
    volume: Floats
    room: Floats
    product_room: Floats
    opens: Ints | None = None


class Variables(NamedTuple):
    """A plan as the variables of a programme. Its K slots come by site, then by product, then by period.

    Attributes:
        site, product, period: K. Where each slot is in the instance's arrays.
        group: K. The coverage constraint that the slot's shares count towards.
        share: K×I. The variable of each lane, or NO_LANE. Its value is the plan's share times the forecast.
        wanted: groups×I. What those values add up to for each customer.
        stock: K. The variable of each slot's stock.
        units_per_stock: How many of the instance's units a stock variable of 1 stands for.
        most_stock: K. The most that each slot can hold, in the programme's own units of goods.
        stock_unit: How many of those a stock variable of 1 stands for.
        choices: None where the openings are given, as in the adjusting step. The programme then has no integers.
        supply: Set if the instance has suppliers.
        headroom: The share by which a row should stay inside its limit, where the solver is not exact.
    """

    site: Ints
    product: Ints
    period: Ints
    group: Ints
    share: Ints
    wanted: Floats
    stock: Ints
    units_per_stock: float
    most_stock: Floats
    stock_unit: float = 1.0
    choices: Choices | None = None
    supply: Supply | None = None
    headroom: float = 0.0

    def lanes(self) -> tuple[Ints, Ints, Ints]:
        """The slot, the customer and the variable of each lane."""
        slot, customer = np.nonzero(self.share != NO_LANE)
        return slot, customer, self.share[slot, customer]


class Needs(NamedTuple):
    """The least stock that a solver's goal takes, in the instance's units.

    Attributes:
        pooled: What one site would need to serve everyone. With coverage in each period, it has an entry for each.
            Otherwise it has one, for the slots of all periods together.
        alone: Works out, for each customer, that of its whole demand if it were alone.
        goal: What it is for, ending in its verb, as in "reliability 0.9 at radius 2 needs".
        of_columns: Works out `pooled` for some columns of demand alone, such as those of one product.
    """

    pooled: Floats
    alone: Callable[[], Floats]
    goal: str
    of_columns: Callable[[Flags], Floats]


class Rule(ABC):
    """A constraint or decision of the model. It must say how a plan breaks it, and which rows keep it."""

    def applies(self, instance: Instance) -> bool:
        """Whether the instance has this rule. The other methods are called only if it has."""
        return True

    @abstractmethod
    def violations(self, instance: Instance, plan: Plan) -> Iterator[str]:
        """A sentence for each way in which the plan breaks it."""

    @abstractmethod
    def add_rows(self, instance: Instance, programme: Rows, plan: Variables) -> None:
        """Add the rows that hold exactly when there is no violation."""

    def conflict(self, instance: Instance) -> str | None:
        """Why no plan can keep it, whatever the demand and the radius, if that can be seen without a search."""
        return None

    def shortage(self, instance: Instance, needs: Needs) -> str | None:
        """Why no plan that keeps it can hold this much stock, if that can be seen without a search."""
        return None

    def asked(self, instance: Instance) -> list[str]:
        """How the user asked for it, such as "max_sites=3". The rules of the paper's model need no asking."""
        return []

    def lifted(self, instance: Instance) -> Instance:
        """The instance without what was asked."""
        return instance

    def described(self, instance: Instance) -> list[str]:
        """Sentences for the description of the instance."""
        return []
