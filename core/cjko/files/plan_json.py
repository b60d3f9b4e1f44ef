"""plan.json, format 1. People edit these by hand, so the reader names whatever is wrong."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cjko.drift.trend import Trend
from cjko.errors import InputError
from cjko.files.cells.text import read_json
from cjko.files.plan_entries import DemandColumns, entries_of, plan_from
from cjko.model.certificate import Certificate
from cjko.model.dates import dates_of
from cjko.model.instance import Instance, as_array, decisions_of
from cjko.model.plan import Plan
from cjko.settings.declarations import DECISIONS, SERVICE, checked

FORMAT = 1


class SavedPlan(NamedTuple):
    """What a plan.json holds: the plan, the settings that it was made with, and the trend that it assumed."""

    plan: Plan
    settings: dict[str, Any]  # The radius and the service that it was judged by, as far as the file states them.
    trend: Trend | None


def plan_json(
    instance: Instance, plan: Plan, certificate: Certificate, proof: Mapping[str, float], trend: Trend | None = None
) -> bytes:
    """One site or share per line, for people who edit or compare plans. `proof` has the bound and the gap, if any."""
    judgement = asdict(certificate) | {key: getattr(instance, key) for key in SERVICE} | decisions_of(instance)

    def text(value: object) -> str:
        return json.dumps(value, ensure_ascii=False)

    def block(lines: list[str]) -> str:
        return "\n" + ",\n".join(f"    {line}" for line in lines) + "\n  "

    head = "".join(f"  {text(key)}: {text(value)},\n" for key, value in {"format": FORMAT, **proof}.items())
    products = f'  "products": {text(instance.products)},\n' if instance.products else ""
    assumed = f'  "trend": {trend_json(trend)},\n' if trend else ""
    lists = [f'  "{key}": [{block(list(map(text, entries)))}]' for key, entries in entries_of(instance, plan).items()]
    return (
        f"{{\n{head}"
        f'  "certificate": {{{block([f"{text(key)}: {text(value)}" for key, value in judgement.items()])}}},\n'
        f'  "customers": {text(instance.customers)},\n'
        f"{products}{assumed}" + ",\n".join(lists) + "\n}\n"
    ).encode()


def read_plan(path: str | PathLike[str], instance: Instance) -> Plan:
    """The plan in a plan.json, or in the folder that holds one, in the instance's order."""
    return read_saved_plan(Path(path), instance).plan


def read_saved_plan(path: Path, instance: Instance) -> SavedPlan:
    """Sites and customers are matched by name. A site that the file leaves out is closed."""
    path = path / "plan.json" if path.is_dir() else path
    document = read_json(path)
    try:
        if document.get("format", FORMAT) != FORMAT:
            raise InputError(f"its format is {document['format']}, and this cjko reads format {FORMAT}. Upgrade cjko.")
        plan = plan_from(document, instance)
        assumed = document.get("trend")
        trend = (
            None
            if assumed is None
            else read_trend(assumed, document.get("customers", []), document.get("products"), instance)
        )
        return SavedPlan(plan, _settings(document), trend)
    except InputError as fault:
        raise InputError(f"{path}: {fault}") from None


def _settings(document: dict[str, Any]) -> dict[str, Any]:
    judgement = document.get("certificate") or {}
    if not isinstance(judgement, dict):
        raise InputError('"certificate" must be an object.')
    stated = document | judgement
    return checked(**{key: stated[key] for key in ("radius", *SERVICE, *DECISIONS) if stated.get(key) is not None})


def trend_facts(trend: Trend) -> dict[str, Any]:
    return {"rate": trend.rate, "measured": trend.measured, "horizon": trend.horizon, "until": trend.until}


def trend_json(trend: Trend) -> str:
    """A line for each date from which the factors change. It has one factor, or one for each customer."""
    starts = [str(start).removesuffix("T00:00:00") for start in trend.starts]
    steps = ({"from": start, "by": by} for start, by in zip(starts, trend.factors.tolist(), strict=True))
    lines = ",\n".join(f"    {json.dumps(step)}" for step in steps)
    return f'{json.dumps(trend_facts(trend)).removesuffix("}")}, "factors": [\n{lines}\n  ]}}'


def read_trend(saved: Any, customers: Any, products: Any, instance: Instance) -> Trend:
    """`customers` and any `products` are those of the file, in the order of its factors."""
    try:
        starts = dates_of([step["from"] for step in saved["factors"]])
        factors = as_array("trend", [step["by"] for step in saved["factors"]], steps=None, customers=None)
        rate = float(saved["rate"])
        until = str(np.datetime64(saved["until"], "D"))
        measured = bool(saved["measured"])
        horizon = checked(horizon=saved["horizon"])["horizon"]
    except InputError:
        raise
    except (KeyError, TypeError, ValueError):
        raise InputError('"trend" is not as cjko wrote it. Restore it, or remove it.') from None
    if starts is None or (starts[1:] <= starts[:-1]).any():
        raise InputError('the factors of "trend" must each be "from" a later date than the one before.')
    if factors.shape[1] > 1:
        if not isinstance(customers, list) or len(customers) != factors.shape[1]:
            raise InputError('"trend" must have one factor for a date, or one for each of "customers".')
        if products is not None and (not isinstance(products, list) or len(products) != len(customers)):
            raise InputError('"products" must name one product for each of "customers".')
        known = DemandColumns(instance)
        in_order = np.ones((len(factors), len(instance.customers)))
        for at, customer in enumerate(customers):
            in_order[:, known.of(customer, products[at] if products else None)] = factors[:, [at]]
        factors = in_order
    return Trend(rate=rate, measured=measured, horizon=horizon, until=until, starts=starts, factors=factors)
