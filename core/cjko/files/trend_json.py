"""The factors that a plan assumed, as the part "trend" of plan.json."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from cjko.drift.trend import Trend
from cjko.errors import InputError
from cjko.files.names import Names
from cjko.model.dates import dates_of
from cjko.model.instance import Instance, as_array
from cjko.settings.declarations import checked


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
