"""plan.json, format 1. People edit these by hand, so the reader names whatever is wrong."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cjko.drift.trend import Trend
from cjko.errors import InputError, listing, raise_together
from cjko.files.cells.text import read_json
from cjko.files.names import Names
from cjko.model.certificate import Certificate
from cjko.model.dates import dates_of
from cjko.model.instance import Instance, as_array, decisions_of
from cjko.model.openings import rows_by_site
from cjko.model.plan import Plan
from cjko.settings.checks import number, whole
from cjko.settings.declarations import DECISIONS, SERVICE, checked

FORMAT = 1

_QUANTITY = number("a number", lambda value: abs(value) <= 1e30)


class SavedPlan(NamedTuple):
    """What a plan.json holds: the plan, the settings that it was made with, and the trend that it assumed."""

    plan: Plan
    settings: dict[str, Any]  # The radius and the service that it was judged by, as far as the file states them.
    trend: Trend | None


def plain_number(value: float) -> float:
    return int(value) if value % 1 == 0 else value


def plan_json(
    instance: Instance, plan: Plan, certificate: Certificate, proof: Mapping[str, float], trend: Trend | None = None
) -> bytes:
    """One site or share per line, for people who edit or compare plans. `proof` has the bound and the gap, if any."""
    sizes = [{"size": size} for size in instance.sizes] or [{}] * len(instance.sites)
    sites = [
        {"name": name, **size, "opens": opens or None, "stock": list(map(plain_number, stock))}
        for name, size, opens, stock in zip(
            instance.sites, sizes, plan.opens.tolist(), plan.stock.tolist(), strict=True
        )
    ]
    shares = []
    for j, i, t in np.argwhere(plan.shares).tolist():
        lane = {"site": instance.sites[j], **sizes[j], "customer": instance.customers[i]}
        shares.append(lane | {"period": t + 1, "share": plan.shares[j, i, t]})
    judgement = asdict(certificate) | {key: getattr(instance, key) for key in SERVICE} | decisions_of(instance)

    def text(value: object) -> str:
        return json.dumps(value, ensure_ascii=False)

    def block(lines: list[str]) -> str:
        return "\n" + ",\n".join(f"    {line}" for line in lines) + "\n  "

    head = "".join(f"  {text(key)}: {text(value)},\n" for key, value in {"format": FORMAT, **proof}.items())
    assumed = f'  "trend": {trend_json(trend)},\n' if trend else ""
    return (
        f"{{\n{head}"
        f'  "certificate": {{{block([f"{text(key)}: {text(value)}" for key, value in judgement.items()])}}},\n'
        f'  "customers": {text(instance.customers)},\n'
        f"{assumed}"
        f'  "sites": [{block(list(map(text, sites)))}],\n'
        f'  "shares": [{block(list(map(text, shares)))}]\n}}\n'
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
        plan = _plan(document, instance)
        assumed = document.get("trend")
        trend = None if assumed is None else read_trend(assumed, document.get("customers", []), instance)
        return SavedPlan(plan, _settings(document), trend)
    except InputError as fault:
        raise InputError(f"{path}: {fault}") from None


def _settings(document: dict[str, Any]) -> dict[str, Any]:
    judgement = document.get("certificate") or {}
    if not isinstance(judgement, dict):
        raise InputError('"certificate" must be an object.')
    stated = document | judgement
    return checked(**{key: stated[key] for key in ("radius", *SERVICE, *DECISIONS) if stated.get(key) is not None})


def _plan(document: dict[str, Any], instance: Instance) -> Plan:
    sites, customers, periods = instance.transport_cost.shape
    opens = np.zeros(sites, np.int64)
    stock = np.zeros((sites, periods))
    shares = np.zeros((sites, customers, periods))
    rows = rows_by_site(instance)
    site_index = Names("site", rows, "the data")
    customer_index = Names("customer", instance.customers, "the data")
    period_rule = whole(1, periods)
    seen = set[tuple[int, ...]]()
    faults = []

    def once(*key: int) -> None:
        if key in seen:
            raise InputError("it repeats an earlier entry.")
        seen.add(key)

    def row_of(name: Any, size: Any) -> int:
        """A share need not give the size, if one is open."""
        site = site_index.names[site_index[name]]
        if size and not instance.sizes:
            raise InputError(f'it has the size "{size}", and the data gives no sizes.')
        if len(rows[site]) == 1:
            return rows[site][0]
        sizes = [instance.sizes[row] for row in rows[site]]
        opened = [row for row in rows[site] if opens[row]]
        if size is None and len(opened) != 1:
            raise InputError(f'site "{site}" has the sizes {listing(sizes)}. Say which, with the key "size".')
        if size is None:
            return opened[0]
        return rows[site][Names("size", sizes, f'site "{site}"')[size]]

    def read_site(name: Any, opening: Any, levels: Any, size: Any) -> None:
        once(j := row_of(name, size))
        opens[j] = 0 if opening is None else period_rule.apply("opens", opening)
        if not isinstance(levels, list) or len(levels) != periods:
            raise InputError(f"stock must be a list with one number per period, and the data has {periods}.")
        stock[j] = [_QUANTITY.apply("stock", level) for level in levels]

    def read_share(site: Any, customer: Any, period: Any, share: Any, size: Any) -> None:
        once(*(at := (row_of(site, size), customer_index[customer], period_rule.apply("period", period) - 1)))
        shares[at] = _QUANTITY.apply("share", share)

    readers: list[tuple[str, tuple[str, ...], Any]] = [
        ("sites", ("name", "opens", "stock"), read_site),
        ("shares", ("site", "customer", "period", "share"), read_share),
    ]
    for section, keys, read in readers:
        if not isinstance(document.get(section), list):
            raise InputError(f'it has no list "{section}", so it is not a plan.')
        for position, entry in enumerate(document[section], start=1):
            try:
                if not isinstance(entry, dict) or not entry.keys() >= set(keys):
                    raise InputError(f"it must have the keys {listing(keys)}.")
                read(*(entry[key] for key in keys), entry.get("size"))
            except InputError as fault:
                faults.append(f'entry {position} of "{section}": {fault}')
    raise_together(faults)
    return Plan(opens, stock, shares)


def trend_facts(trend: Trend) -> dict[str, Any]:
    return {"rate": trend.rate, "measured": trend.measured, "horizon": trend.horizon, "until": trend.until}


def trend_json(trend: Trend) -> str:
    """A line for each date from which the factors change. It has one factor, or one for each customer."""
    starts = [str(start).removesuffix("T00:00:00") for start in trend.starts]
    steps = ({"from": start, "by": by} for start, by in zip(starts, trend.factors.tolist(), strict=True))
    lines = ",\n".join(f"    {json.dumps(step)}" for step in steps)
    return f'{json.dumps(trend_facts(trend)).removesuffix("}")}, "factors": [\n{lines}\n  ]}}'


def read_trend(saved: Any, customers: Sequence[str], instance: Instance) -> Trend:
    """`customers` are those of the file, in the order of its factors."""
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
        known = Names("customer", instance.customers, "the data")
        in_order = np.ones((len(factors), len(instance.customers)))
        in_order[:, [known[name] for name in customers]] = factors
        factors = in_order
    return Trend(rate=rate, measured=measured, horizon=horizon, until=until, starts=starts, factors=factors)
