"""A network with its demand history and the service that a plan must give."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cjko.errors import InputError
from cjko.model.dates import PER_YEAR, Dates, dates_of
from cjko.model.labels import Aligner, name_order
from cjko.settings.checks import TEXT, choice, optional
from cjko.settings.declarations import DECISIONS, SERVICE, check_fields

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

MOST_CELLS = 50_000_000
MOST_PRODUCTS = 50
LARGEST_NUMBER = 1e30
# What runs along each dimension. The first array with labels names an axis that has no names.
_AXES = {
    "demand": ("scenarios", "customers"),
    "products": ("customers",),
    "opening_cost": ("sites", "periods"),
    "storage_cost": ("sites", "periods"),
    "capacity": ("sites", "periods"),
    "transport_cost": ("sites", "customers", "periods"),
    "shortage_penalty": ("customers",),
    "forecast": ("customers", "periods"),
    "closing_cost": ("sites",),
    "distances": ("sites", "customers"),
    "current": ("sites", "customers"),
    "status": ("sites",),
    "sizes": ("sites",),
    "site_coordinates": ("sites", "coordinates"),
    "customer_coordinates": ("customers", "coordinates"),
    "product_space": ("products",),
    "product_capacity": ("sites", "products"),
    "inbound_cost": ("suppliers", "sites", "products", "periods"),
    "supplier_opening_cost": ("suppliers", "periods"),
    "supplier_closing_cost": ("suppliers",),
    "supplier_capacity": ("suppliers", "periods"),
    "supplier_product_capacity": ("suppliers", "products"),
    "supplier_status": ("suppliers",),
    "supplier_coordinates": ("suppliers", "coordinates"),
}
PRODUCT_FIELDS = ("products", "product_space", "product_capacity", "supplier_product_capacity")
SUPPLIER_FIELDS = ("suppliers", "inbound_cost", *(name for name in _AXES if name.startswith("supplier_")))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Instance:
    """J sites, I customers, T periods and N observed demand scenarios. Vary one with `dataclasses.replace`.

    An array with labels, such as a pandas frame, is matched to the sites and customers by them. Others go by position.

    Attributes:
        opening_cost: J×T. Paid once, in the period in which the site opens.
        storage_cost: J×T. Paid per unit added to the stock.
        capacity: J×T. The most stock that a site can hold.
        transport_cost: J×I×T, or J×I if it is the same in every period. Per unit; `inf` bars a lane.
        shortage_penalty: I. Per unit by which one customer's allocation alone exceeds a site's stock.
        demand: N×I. The history.
        coverage: The least share of each customer's demand that must be allocated.
        coverage_per: "horizon" sums the shares over all periods, "period" asks for the coverage in each.
        reliability: The least probability that no site runs short in any period.
        integer_stock: Whether stock comes in whole units.
        min_sites, max_sites: How many sites may open.
        single_source: Whether each coverage constraint of a customer must be met by one slot.
        service_km, service_share: In each coverage group, that share of the mean demand is served within that distance.
        closing_cost: J. What an existing site costs unless it stays open, from the first period on.
        distances: J×I. The length of each lane in km, NaN where unknown.
        current: J×I. Today's network: the share of each customer that each site serves.
        scenario_length: The time that one scenario covers, and so every cost and capacity, such as "week".
        currency: What money is counted in, such as "€". Like `scenario_length`, it only labels the results.
        forecast: I×T, or T if it is the same for all. Demand in each period, as a multiple of the history.
        sites, customers, scenarios: Names. They default to "1", "2", ….
        sizes: J. A site with several sizes has a row, and its name in `sites`, for each. At most one of them opens.
        status: Per site, "open" (it must open in the first period), "closed" (it may not open), "existing" (it is
            open today, and may close) or "".
        site_coordinates, customer_coordinates: Latitude and longitude, NaN where unknown.
        products: I. With products, the customers' axis has a column for each pair of customer and product, and this
            names the product of each. Goods are then counted in units of space. The P products come in the order of
            their first columns. Without products, P is 1.
        product_space: P. The space that one unit of each took in the tables, so that later demand is read alike.
        product_capacity: J×P. The most of each product that a site can hold: `inf` for no limit, 0 to bar it.
        suppliers: The names of the K suppliers.
        inbound_cost: K×J×P×T, or K×J×P, or K×J. What a unit from each supplier costs at each site, with the
            supplier's own unit cost. `inf` bars a lane. A network has suppliers if this is given.
        supplier_opening_cost: K×T, or K. As for sites, and 0 by default.
        supplier_capacity: K×T, or K. The most that each can send in one scenario. The default is `inf`.
        supplier_product_capacity: K×P. The same for each product, with 0 to bar it.
        supplier_status, supplier_closing_cost, supplier_coordinates: As for sites.
        generator_seed: Set on generated instances, whose plans are replayed on fresh demand. It lapses when
            `replace` puts other demand in the place of what was drawn.
        notes, warnings: What the reader found, for people.
    """

    opening_cost: Floats
    storage_cost: Floats
    capacity: Floats
    transport_cost: Floats
    shortage_penalty: Floats
    demand: Floats
    coverage: float = 1.0
    coverage_per: str = "horizon"
    reliability: float = 0.9
    integer_stock: bool = True
    min_sites: int | None = None
    max_sites: int | None = None
    single_source: bool = False
    service_km: float | None = None
    service_share: float | None = None
    closing_cost: Floats | None = None
    distances: Floats | None = None
    current: Floats | None = None
    scenario_length: str | None = None
    currency: str | None = None
    forecast: Floats | None = None
    name: str = "instance"
    sites: tuple[str, ...] = ()
    sizes: tuple[str, ...] = ()
    customers: tuple[str, ...] = ()
    scenarios: tuple[str, ...] = ()
    status: tuple[str, ...] = ()
    site_coordinates: Floats | None = None
    customer_coordinates: Floats | None = None
    products: tuple[str, ...] = ()
    product_space: Floats | None = None
    product_capacity: Floats | None = None
    suppliers: tuple[str, ...] = ()
    inbound_cost: Floats | None = None
    supplier_opening_cost: Floats | None = None
    supplier_closing_cost: Floats | None = None
    supplier_capacity: Floats | None = None
    supplier_product_capacity: Floats | None = None
    supplier_status: tuple[str, ...] = ()
    supplier_coordinates: Floats | None = None
    generator_seed: int | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_fields(self, *SERVICE)
        _match_labels(self)
        opening_cost = as_array("opening_cost", self.opening_cost, sites=None, periods=None)
        demand = as_array("demand", self.demand, scenarios=None, customers=None)
        sites, periods = opening_cost.shape
        scenarios, customers = demand.shape
        check_size(sites, customers, periods, scenarios)
        products = _products(self.products, self.customers, customers)
        kinds = len(set(products)) or 1
        fields = {
            "opening_cost": opening_cost,
            "demand": demand,
            "storage_cost": as_array("storage_cost", self.storage_cost, sites=sites, periods=periods),
            "capacity": as_array("capacity", self.capacity, sites=sites, periods=periods),
            "transport_cost": _transport_cost(self.transport_cost, sites, customers, periods),
            "shortage_penalty": as_array("shortage_penalty", self.shortage_penalty, customers=customers),
            "forecast": _forecast(self.forecast, self.coverage_per, customers, periods),
            "sites": _names("sites", self.sites, sites, distinct=not any(_texts("sizes", self.sizes, sites))),
            "sizes": _sizes(self.sizes, self.sites, sites),
            "customers": _names("customers", self.customers, customers, distinct=not products),
            "products": products,
            "product_space": _product_space(self.product_space, kinds),
            "product_capacity": _limits("product_capacity", self.product_capacity, sites=sites, products=kinds),
            "scenarios": _names("scenarios", self.scenarios, scenarios, distinct=False),
            "status": _status(self.status, sites),
            "closing_cost": _closing_cost(self.closing_cost, _status(self.status, sites)),
            "distances": _distances(self.distances, sites, customers, is_needed=self.service_km is not None),
            "current": _current(self.current, sites, customers),
            "scenario_length": optional(choice(*PER_YEAR)).apply("scenario_length", self.scenario_length),
            "currency": optional(TEXT).apply("currency", self.currency),
            "site_coordinates": _coordinates("site_coordinates", self.site_coordinates, sites),
            "customer_coordinates": _coordinates("customer_coordinates", self.customer_coordinates, customers),
            "generator_seed": _seed_of(self.generator_seed, demand),
        }
        fields |= {name: key.check.apply(name, getattr(self, name)) for name, key in DECISIONS.items()}
        fields |= _supplier_fields(self, sites, kinds, periods)
        for name, value in fields.items():
            object.__setattr__(self, name, value)
        _check_product_fields(self)
        _check_service(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, generator_seed=_seed_of(state["generator_seed"], state["demand"]))

    def __repr__(self) -> str:
        return (
            f"<Instance {self.name}: {len(set(self.sites))} sites, {len(set(self.customers))} customers, "
            f"{self.periods} periods, {len(self.demand)} scenarios>"
        )

    @property
    def periods(self) -> int:
        return int(self.opening_cost.shape[1])

    @cached_property
    def dates(self) -> Dates | None:
        """When each scenario happened, or None if the history is not dated. They follow `scenarios` in a `replace`."""
        return dates_of(self.scenarios)

    def save(self, path: str | PathLike[str]) -> None:
        """Write a JSON file, from which `cjko.read` gives this instance back whole."""
        from cjko.files.arrays import write_json_instance

        write_json_instance(self, path)


def decisions_of(instance: Instance) -> dict[str, Any]:
    """Those of its fields that ask for a rule beyond the paper's model, and are set."""
    return {name: getattr(instance, name) for name, key in DECISIONS.items() if getattr(instance, name) != key.default}


def product_names(instance: Instance) -> tuple[str, ...]:
    """Each product once, in the order of the arrays. It is empty without products."""
    return tuple(dict.fromkeys(instance.products))


def product_count(instance: Instance) -> int:
    """P, which is 1 without products."""
    return len(set(instance.products)) or 1


def product_numbers(instance: Instance) -> Ints:
    """I. For each column of demand, the number of its product."""
    if not instance.products:
        return np.zeros(len(instance.customers), np.int64)
    numbers = {product: number for number, product in enumerate(product_names(instance))}
    return np.array([numbers[product] for product in instance.products])


def column_names(instance: Instance) -> tuple[str, ...]:
    """For people, the name of each column of demand: "Pécs", or with products "Pécs (chilled)"."""
    return _paired(instance.customers, instance.products)


def allowance(instance: Instance) -> float:
    """ηN, how many scenarios may fall short. It is rounded, because (1 − 0.8)·50 floors to 9."""
    return round((1 - instance.reliability) * len(instance.demand), 9)


def stock_limit(instance: Instance) -> Floats:
    """The most that each slot can hold. Stock never falls, so later capacities bind too."""
    limit = np.minimum.accumulate(instance.capacity[:, ::-1], axis=1)[:, ::-1]
    return np.floor(limit) if instance.integer_stock else limit


def stock_price(instance: Instance) -> Floats:
    """The storage cost per unit of each slot's stock level, a_t − a_(t+1). It is negative where buying early pays."""
    return -np.diff(instance.storage_cost, axis=1, append=0.0)


def coverage_groups(instance: Instance) -> Ints:
    """For each period, which of a customer's coverage constraints its shares count towards."""
    if instance.coverage_per == "period":
        return np.arange(instance.periods)
    return np.zeros(instance.periods, np.int64)


def forecast_factors(instance: Instance) -> Floats:
    """I×T. g: each customer's demand in each period, as a multiple of its history."""
    if instance.forecast is None:
        return np.ones(instance.transport_cost.shape[1:])
    return instance.forecast


def check_size(sites: int, customers: int, periods: int, scenarios: int) -> None:
    """Refuse a network that is too large, before its arrays are made."""
    for what, cells in [
        (f"{sites:,} sites × {customers:,} customers × {periods:,} periods", sites * customers * periods),
        (f"{scenarios:,} scenarios × {customers:,} customers", scenarios * customers),
    ]:
        if cells > MOST_CELLS:
            raise InputError(f"{what} make {cells:,} numbers, and the limit is {MOST_CELLS:,}.")


def check_product_count(products: int, opening_words: str) -> None:
    if products > MOST_PRODUCTS:
        raise InputError(
            f"{opening_words} {products:,} products, and the limit is {MOST_PRODUCTS}. Group them into families "
            "that are stored and carried alike, such as chilled, frozen and dry."
        )


def as_array(name: str, values: Any, /, **axes: int | None) -> Floats:
    """A read-only copy of finite numbers, none negative, with the named axes. None stands for any length."""
    array = _shaped(name, _numbers(name, values), axes)
    _refuse_cells(name, array, ~((array >= 0) & (array <= LARGEST_NUMBER)), list(axes))
    return array


def demand_for(instance: Instance, name: str, values: Any, columns: Any = None) -> Floats:
    """Other scenarios for the instance's customers. `columns` names those of a plain array, if they have names."""
    names = column_names(instance)
    aligned = Aligner({"customers": names}).aligned(name, values, *_AXES["demand"])
    demand = as_array(name, aligned, scenarios=None, customers=len(instance.customers))
    if not columns:
        return demand
    labels = list(_texts("customers", columns, len(instance.customers)))
    return np.ascontiguousarray(demand[:, name_order(name, "customers", labels, names)])


def _match_labels(instance: Instance) -> None:
    """Turn the arrays with labels into plain ones, and take from them the names that were not given."""
    aligner = Aligner({axis: _texts(axis, getattr(instance, axis)) for axis in ("sites", "customers", "suppliers")})
    for name, axes in _AXES.items():
        values = getattr(instance, name)
        if name == "demand" and _texts("products", instance.products):
            values = _by_customer_and_product(instance, aligner)
        if "products" in axes and len(instance.products):
            aligner.names["products"] = tuple(dict.fromkeys(_texts("products", instance.products)))
        object.__setattr__(instance, name, aligner.aligned(name, values, *axes))
    aligner.names.pop("products", None)
    for axis, names in aligner.names.items():
        given = getattr(instance, axis)
        if not _texts(axis, given) or (axis == "scenarios" and isinstance(given, _Inherited)):
            object.__setattr__(instance, axis, names)


def _by_customer_and_product(instance: Instance, aligner: Aligner) -> Any:
    """The demand without labels. A customer's name alone does not say which of its columns is meant."""
    columns = _paired(_texts("customers", instance.customers), _texts("products", instance.products))
    by_pair = Aligner({"customers": columns})
    demand = by_pair.aligned("demand", instance.demand, *_AXES["demand"])
    aligner.names = by_pair.names | aligner.names
    return demand


def _paired(customers: tuple[str, ...], products: tuple[str, ...]) -> tuple[str, ...]:
    if not products:
        return customers
    return tuple(f"{customer} ({product})" for customer, product in zip(customers, products, strict=False))


class _DrawnWith(int):
    """A generator's seed that remembers the scenarios that it stands for."""

    demand: Floats

    def __reduce__(self) -> tuple[type[int], tuple[int]]:
        return int, (int(self),)  # A pickle holds the plain number, and its instance ties it to the demand again.


def _seed_of(seed: int | None, demand: Floats) -> int | None:
    """The seed for as long as every scenario is one that was drawn, since only then are fresh draws a fair test."""
    if seed is None:
        return None
    if not isinstance(seed, _DrawnWith):
        seed = _DrawnWith(seed)
        seed.demand = demand
    if np.array_equal(demand, seed.demand):
        return seed
    drawn = {scenario.tobytes() for scenario in seed.demand}
    if all(scenario.tobytes() in drawn for scenario in demand):
        return seed
    return None


def _numbers(name: str, values: Any) -> Floats:
    try:
        return np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must hold only numbers, in rows of equal length.") from None


def _shaped(name: str, array: Floats, axes: dict[str, int | None]) -> Floats:
    fits = array.ndim == len(axes) and all(n in (None, m) for n, m in zip(axes.values(), array.shape, strict=True))
    if not fits or array.size == 0:
        wanted = " × ".join(axis if length is None else f"{length} {axis}" for axis, length in axes.items())
        found = " × ".join(map(str, array.shape)) or "a single number"
        raise InputError(f"{name} has the shape {found}. It must be {wanted}.")
    array.flags.writeable = False
    return array


def _refuse_cells(name: str, array: Floats, bad: Flags, axes: list[str]) -> None:
    if bad.any():
        index = np.unravel_index(bad.argmax(), bad.shape)
        place = ", ".join(f"{axis[:-1]} {position + 1}" for axis, position in zip(axes, index, strict=True))
        value = array[index]
        shown = "NaN" if np.isnan(value) else f"negative ({value:g})" if value < 0 else f"too large ({value:g})"
        raise InputError(f"{name} of {place} is {shown}. Give a finite number of 0 or more.")


def _transport_cost(values: Any, sites: int, customers: int, periods: int) -> Floats:
    array = _numbers("transport_cost", values)
    if array.shape == (sites, customers):
        array = np.repeat(array[:, :, None], periods, axis=2)
    axes: dict[str, int | None] = {"sites": sites, "customers": customers, "periods": periods}
    return _finite_or_infinite("transport_cost", array, axes)


def _finite_or_infinite(name: str, array: Floats, axes: dict[str, int | None]) -> Floats:
    array = _shaped(name, array, axes)
    usable = (array >= 0) & (array <= LARGEST_NUMBER)
    _refuse_cells(name, array, ~(usable | (array == np.inf)), list(axes))
    return array


def _limits(name: str, values: Any, **axes: int | None) -> Floats | None:
    if values is None:
        return None
    return _finite_or_infinite(name, _numbers(name, values), axes)


def _products(values: Any, customers: Any, length: int) -> tuple[str, ...]:
    products = _texts("products", values, length)
    check_product_count(len(set(products)), "There are")
    for (customer, product), times in Counter(zip(_texts("customers", customers), products, strict=False)).items():
        if times > 1:
            raise InputError(f'products lists "{product}" more than once for the customer "{customer}".')
    return products


def _product_space(values: Any, products: int) -> Floats | None:
    if values is None:
        return None
    space = as_array("product_space", values, products=products)
    if not space.all():
        raise InputError(f"product_space of product {space.argmin() + 1} is 0. Give a number above 0.")
    return space


def _check_product_fields(instance: Instance) -> None:
    for name in PRODUCT_FIELDS[1:]:
        if getattr(instance, name) is not None and not instance.products:
            raise InputError(f"{name} needs products, which names the product of each column of demand.")


def _supplier_fields(instance: Instance, sites: int, products: int, periods: int) -> dict[str, Any]:
    """With suppliers, their opening costs, capacities and statuses are always filled in."""
    if instance.inbound_cost is None:
        for name in SUPPLIER_FIELDS:
            if getattr(instance, name) is not None and np.size(getattr(instance, name)):
                raise InputError(f"{name} needs inbound_cost, the cost of the lanes from suppliers to sites.")
        return {"suppliers": (), "supplier_status": ()}
    lanes = _numbers("inbound_cost", instance.inbound_cost)
    count = len(lanes) if lanes.ndim else 1
    if count * sites * products * periods > MOST_CELLS:
        raise InputError(f"Suppliers × sites × products × periods make more numbers than the limit of {MOST_CELLS:,}.")
    lanes = _repeated(_repeated(lanes, 2, products), 3, periods)
    opening_cost = _by_period("supplier_opening_cost", instance.supplier_opening_cost, np.zeros(count), periods)
    capacity = _by_period("supplier_capacity", instance.supplier_capacity, np.full(count, np.inf), periods)
    status = _status(instance.supplier_status, count, "supplier_status")
    return {
        "suppliers": _names("suppliers", instance.suppliers, count),
        "inbound_cost": _limits("inbound_cost", lanes, suppliers=None, sites=sites, products=products, periods=periods),
        "supplier_opening_cost": as_array("supplier_opening_cost", opening_cost, suppliers=count, periods=periods),
        "supplier_closing_cost": _closing_cost(instance.supplier_closing_cost, status, "supplier"),
        "supplier_capacity": _limits("supplier_capacity", capacity, suppliers=count, periods=periods),
        "supplier_product_capacity": _limits(
            "supplier_product_capacity", instance.supplier_product_capacity, suppliers=count, products=products
        ),
        "supplier_status": status,
        "supplier_coordinates": _coordinates("supplier_coordinates", instance.supplier_coordinates, count),
    }


def _by_period(name: str, values: Any, default: Floats, periods: int) -> Floats:
    return _repeated(default if values is None else _numbers(name, values), 1, periods)


def _repeated(array: Floats, dimensions: int, times: int) -> Floats:
    """With one more axis, along which nothing changes, if it has only so many."""
    if array.ndim != dimensions:
        return array
    return np.repeat(array[..., None], times, axis=-1)


def _check_service(instance: Instance) -> None:
    if (instance.service_km is None) != (instance.service_share is None):
        raise InputError("service_km and service_share go together, as in service_km=300 service_share=0.9.")
    if instance.service_km is None:
        return
    if instance.distances is None:
        raise InputError("service_km needs the length of each lane. Give the lanes a distance, or give coordinates.")
    for site, customer in np.argwhere(np.isnan(instance.distances) & np.isfinite(instance.transport_cost).any(axis=2)):
        raise InputError(
            f'service_km needs the length of each lane, and that from "{instance.sites[site]}" to '
            f'"{instance.customers[customer]}" is not known. Give it a distance, or give both places coordinates.'
        )


def _texts(name: str, values: Any, length: int | None = None) -> tuple[str, ...]:
    if hasattr(values, "__array__") and np.ndim(values) == 1:  # Such as a frame's index or columns.
        values = list(np.asarray(values))
    if not isinstance(values, list | tuple) or (length is not None and len(values) not in (0, length)):
        raise InputError(f"{name} must be a list" + ("." if length is None else f" with {length} entries."))
    return tuple("" if value is None else str(value) for value in values)


class _Inherited(tuple[str, ...]):
    """Names that an instance holds, and `replace` hands on. New demand with labels of its own does not take them."""


class _Numbers(_Inherited):
    """Names that nobody gave. They are made anew each time, so that `replace` can change the number of scenarios."""


def _names(name: str, values: Any, length: int, distinct: bool = True) -> tuple[str, ...]:
    given = () if isinstance(values, _Numbers) else _texts(name, values, length)
    names = _Inherited(given) or _Numbers(str(number + 1) for number in range(length))
    if distinct and len(set(names)) < length:
        raise InputError(f'{name} lists "{Counter(names).most_common(1)[0][0]}" more than once.')
    return names


def _sizes(values: Any, sites: Any, length: int) -> tuple[str, ...]:
    sizes = _texts("sizes", values, length)
    if not any(sizes):
        return ()
    for (site, size), times in Counter(zip(_texts("sites", sites, length), sizes, strict=False)).items():
        if times > 1:
            raise InputError(f'sizes lists "{size}" more than once for the site "{site}".')
    return sizes


def _forecast(values: Any, coverage_per: str, customers: int, periods: int) -> Floats | None:
    if values is None:
        return None
    if coverage_per != "period" and periods > 1:
        raise InputError("A forecast needs coverage_per=period, or a plan would serve only the slackest period.")
    factors = _numbers("forecast", values)
    if factors.shape == (periods,):
        factors = np.tile(factors, (customers, 1))
    return as_array("forecast", factors, customers=customers, periods=periods)


def _status(values: Any, places: int, name: str = "status") -> tuple[str, ...]:
    status = _texts(name, values, places) or ("",) * places
    if unknown := sorted(set(status) - {"", "open", "closed", "existing"}):
        raise InputError(f'{name} is "{unknown[0]}". Give "open", "closed", "existing" or "".')
    return status


def _closing_cost(values: Any, status: tuple[str, ...], kind: str = "site") -> Floats | None:
    if values is None:
        return None
    costs = as_array("closing_cost", values, **{f"{kind}s": len(status)})
    for place in np.flatnonzero(costs):
        if not status[place]:
            raise InputError(f'{kind.capitalize()} {place + 1} has a closing_cost, so give it the status "existing".')
    return costs


def _distances(values: Any, sites: int, customers: int, is_needed: bool) -> Floats | None:
    """A program that knows nothing of distances may `replace` the sites or customers. The old ones are then dropped."""
    if values is None:
        return None
    is_inherited = isinstance(values, np.ndarray) and not values.flags.writeable
    if is_inherited and values.shape != (sites, customers) and not is_needed:
        return None
    array = _shaped("distances", _numbers("distances", values), {"sites": sites, "customers": customers})
    _refuse_cells("distances", array, (array < 0) | (array > LARGEST_NUMBER), ["sites", "customers"])
    return array


def _current(values: Any, sites: int, customers: int) -> Floats | None:
    if values is None:
        return None
    shares = as_array("current", values, sites=sites, customers=customers)
    for customer in np.flatnonzero(shares.sum(axis=0) > 1 + 1e-9):
        raise InputError(f"The current shares of customer {customer + 1} add up to more than 1.")
    return shares


def _coordinates(name: str, values: Any, length: int) -> Floats | None:
    if values is None:
        return None
    array = _shaped(name, _numbers(name, values), {"places": length, "coordinates": 2})
    if (np.abs(array) > [90, 360]).any():
        raise InputError(f"{name} must hold latitudes from -90 to 90, then longitudes, in degrees.")
    return array
