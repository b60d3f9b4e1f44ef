"""Every setting that decides a result, declared once. The Python API and the command line both check by these.

Hydra's schema, the help, a trial's id and the table in docs/settings.md follow from the declarations.
"""

import re
from dataclasses import dataclass
from typing import Any

from cjko.errors import InputError, raise_together
from cjko.settings.checks import (
    FLAG,
    MAPPING,
    MOST_PERIODS,
    NOT_NEGATIVE,
    POSITIVE,
    PROBABILITY,
    SCALAR,
    SHARE,
    TEXT,
    Check,
    choice,
    number,
    optional,
    whole,
)
from cjko.settings.keys import Kind, keys_of, section, setting

SOLVERS = ("ga", "paper", "saa", "robust", "oa")
GENETIC_SOLVERS = ("ga", "paper")

_FUNCTION = re.compile(r"[^\W\d]\w*(\.[^\W\d]\w*)*:[^\W\d]\w*(\.[^\W\d]\w*)*")
_SOLVER = Check(
    f"one of {', '.join(SOLVERS)}, or your own as module:function",
    lambda value: isinstance(value, str) and (value in SOLVERS or _FUNCTION.fullmatch(value) is not None),
    str,
    SOLVERS,
)

_RATE = number("a yearly rate", lambda value: -1 < value <= 1)
_TREND = Check(
    "none, auto, or a yearly rate above -1 and at most 1, such as 0.05 for 5%",
    lambda value: value in ("none", "auto") if isinstance(value, str) else _RATE.accepts(value),
    lambda value: value if isinstance(value, str) else _RATE.convert(value),
    ("none", "auto"),
)


def _file(meaning: str) -> Any:
    return setting(None, optional(TEXT), meaning, kind=Kind.PATH, in_id=False)


def _genetic(default: Any, check: Check, meaning: str) -> Any:
    return setting(default, check, meaning, solvers=GENETIC_SOLVERS)


@dataclass(frozen=True, kw_only=True)
class Generated:
    """The arguments of `cjko.generate`."""

    customers: int = setting(15, whole(1, 100_000), "Another number of customers", otherwise="from the name")
    sites: int = setting(15, whole(1, 100_000), "Another number of sites", otherwise="from the name")
    periods: int = setting(3, whole(1, MOST_PERIODS), "Another number of periods", otherwise="from the name")
    scenarios: int = setting(50, whole(1, 1_000_000), "The length of the generated history")
    seed: int = setting(1, whole(0), "The generator's seed")
    history_seed: int | None = setting(None, optional(whole(0)), "Draws another history for the same network")


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """The network and its test."""

    instance: Generated = section(Generated)
    data: str | None = _file("Your own network: a folder of tables, a workbook, JSON or an OR-Library file")
    test_demand: str | None = _file("Later demand to replay the plan on. Generated networks draw their own")


@dataclass(frozen=True, kw_only=True)
class NetworkReading:
    """The arguments of `cjko.read` that shape the network."""

    cost_per_km: float | None = setting(None, optional(NOT_NEGATIVE), "Prices each lane by its length")
    inbound_cost_per_km: float | None = setting(
        None, optional(NOT_NEGATIVE), "Prices each lane from a supplier to a site by its length"
    )
    max_km: float | None = setting(None, optional(NOT_NEGATIVE), "Bars longer lanes")
    periods: int | None = setting(None, optional(whole(1, MOST_PERIODS)), "Repeats a table of sites over periods")
    scenario_length: str | None = setting(
        None,
        optional(choice("day", "week", "month", "quarter", "year")),
        "The time that one scenario covers: `day`, `week`, `month`, `quarter` or `year`",
        otherwise="from the dates or the header",
    )
    lifetime: float | None = setting(
        None,
        optional(number("a number of years from 0.01 to 1,000", lambda value: 0.01 <= value <= 1000)),
        "The years over which investments and closing costs are spread",
    )
    interest: float | None = setting(
        None,
        optional(number("a yearly rate from 0 to 1, such as 0.08 for 8%", lambda value: 0 <= value <= 1)),
        "The yearly rate at which they are spread, such as 0.08",
        otherwise="0",
    )


@dataclass(frozen=True, kw_only=True)
class DemandReading:
    """The arguments of `cjko.read` that apply to test demand too."""

    tables: dict[str, Any] | None = setting(
        None,
        optional(MAPPING),
        'Where each table is, and which column has which role, as in `tables.demand.customer="Ship-to ID"`',
        otherwise="guessed",
        kind=Kind.MAPPING,
        in_id=False,  # What is read is in the id, however it was found.
    )
    demand_every: str | None = setting(
        None, optional(choice("day", "week", "month")), "Sums dated demand by `day`, `week` or `month`"
    )
    encoding: str | None = setting(None, optional(TEXT), "Of text files, such as `cp1250`", otherwise="detected")
    decimal: str | None = setting(
        None, optional(choice("point", "comma")), "The decimal mark: `point` or `comma`", otherwise="detected"
    )
    date_order: str | None = setting(
        None,
        optional(choice("day_first", "month_first", "year_first")),
        "`day_first`, `month_first` or `year_first`",
        otherwise="detected",
    )


@dataclass(frozen=True, kw_only=True)
class Service:
    """The fields of `Instance` that say what a plan must give. None keeps the network's own."""

    coverage: float | None = setting(
        None,
        SHARE,
        "The least share of each customer's demand to serve. Tables have 1, and generated networks 0.8",
        otherwise="the network's",
    )
    coverage_per: str | None = setting(
        None,
        choice("horizon", "period"),
        "Whether that share is owed in each `period`, as for tables, or once over the `horizon`, as in the paper",
        otherwise="the network's",
    )
    reliability: float | None = setting(
        None,
        SHARE,
        "The least probability that no site runs short. Tables have 0.9, and generated networks 0.8",
        otherwise="the network's",
    )
    integer_stock: bool | None = setting(
        None, FLAG, "Whether stock comes in whole units, as it does unless a file says not", otherwise="the network's"
    )


@dataclass(frozen=True, kw_only=True)
class Decisions:
    """The fields of `Instance` that restrict a plan beyond the paper's model."""

    min_sites: int | None = setting(None, optional(whole(0)), "The fewest sites that may open")
    max_sites: int | None = setting(None, optional(whole(1)), "The most sites that may open. Forced ones count")
    single_source: bool = setting(False, FLAG, "Whether each customer must be served from one site")
    service_km: float | None = setting(
        None, optional(NOT_NEGATIVE), "The distance within which `service_share` is served"
    )
    service_share: float | None = setting(
        None, optional(SHARE), "The least share of the mean demand to serve within `service_km`"
    )


@dataclass(frozen=True, kw_only=True)
class Drift:
    """How the level of demand will move."""

    trend: str | float = setting(
        "none", _TREND, "Carries dated demand forward: by a yearly rate such as 0.05, or `auto`, as `calibrate` does"
    )
    horizon: float = setting(
        1.0,
        number("a number of years above 0 and at most 30", lambda value: 0 < value <= 30),
        "The years for which the plan must hold",
    )


@dataclass(frozen=True, kw_only=True)
class FlowSettings:
    """The steps of cJKO."""

    steps: int = setting(10, whole(1, 10_000), "How many steps a cJKO flow takes")
    method: str = setting(
        "closed_form",
        choice("closed_form", "cobyla"),
        "`cobyla` takes the cost flow's steps as published, for up to 200 scenarios × customers",
    )


@dataclass(frozen=True, kw_only=True)
class Robustness:
    """How far the future may differ from the history. The radius stands for epsilon in a trial's id."""

    epsilon: float | None = setting(
        0.05,
        optional(NOT_NEGATIVE),
        "How far the future may differ from the history: the radius is `cjko.steps` × √epsilon",
        in_id=False,
    )
    radius: float | None = setting(None, optional(NOT_NEGATIVE), "Or the radius itself, in units of demand")
    cjko: FlowSettings = section(FlowSettings)


@dataclass(frozen=True, kw_only=True)
class Genetic:
    """The six factors that the paper tunes, and a stall limit."""

    generations: int = _genetic(200, whole(1), "The most generations to run. For `paper`, 300")
    population: int = _genetic(40, whole(2, 100_000), "How many chromosomes survive each. For `paper`, 120")
    crossover_rate: float = _genetic(0.6, PROBABILITY, "The chance that two parents are crossed. For `paper`, 0.9")
    mutation_rate: float = _genetic(0.25, PROBABILITY, "The chance that a child is mutated")
    crossover: str = _genetic("uniform", choice("one_point", "two_point", "uniform"), "Or `one_point`, `two_point`")
    mutation: str = _genetic("swap", choice("pairwise", "swap", "inversion"), "Or `pairwise`, `inversion`")
    stall: int | None = _genetic(
        15, optional(whole(0)), "Stop after this many generations without progress. `null`, as for `paper`, never does"
    )


@dataclass(frozen=True, kw_only=True)
class Method:
    """How a problem is solved."""

    solver: str = setting(
        "ga", _SOLVER, "Or a baseline (`paper`, `saa`, `robust`, `oa`), or your own `module:function`"
    )
    options: dict[str, Any] = setting(
        None, SCALAR, "Passed to your own solver as the keyword NAME", kind=Kind.FAMILY, solvers=()
    )
    effort: float = setting(
        1.0,
        number("a number from 0.01 to 1,000", lambda value: 0.01 <= value <= 1000),
        "Multiplies the work of `ga`. Unlike a time limit, it gives the same plan on every run",
        solvers=("ga",),
    )
    start: str | None = _file("A saved plan to start from. If it is certified, the result is never dearer")
    time_limit: float | None = setting(
        None, optional(POSITIVE), "Seconds after which the best plan so far is returned. For the baselines, 60"
    )
    ga: Genetic = section(Genetic)


# A dataclass takes the fields of its last base first, so the keys are listed from Inputs to Method.
@dataclass(frozen=True, kw_only=True)
class TrialSettings(Method, Robustness, Drift, Decisions, Service, DemandReading, NetworkReading, Inputs):
    """Everything that decides one solve."""

    seed: int = setting(0, whole(0, 2**63 - 1), "The solver's seed. It never changes the network")


KEYS = keys_of(TrialSettings)
SERVICE = tuple(keys_of(Service))
DECISIONS = keys_of(Decisions)


def checked(prefix: str = "", /, **values: Any) -> dict[str, Any]:
    """The values in canonical form, or one error that names every value that fails its key's check."""
    canonical = {}
    faults = []
    for name, value in values.items():
        try:
            canonical[name] = KEYS[prefix + name].check.apply(prefix + name, value)
        except InputError as fault:
            faults.append(str(fault))
    raise_together(faults)
    return canonical


def check_fields(frozen: Any, *names: str, prefix: str = "") -> None:
    """Check the named fields of a frozen dataclass, and leave them in canonical form."""
    for name, value in checked(prefix, **{name: getattr(frozen, name) for name in names}).items():
        object.__setattr__(frozen, name, value)
