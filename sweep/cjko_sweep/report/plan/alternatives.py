"""What more or less reliability would cost: the plans of the other radii, beside the chosen one."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cjko import read_plan
from cjko.errors import amount
from cjko.model.usage import headroom
from cjko.wording import money, percent
from cjko_sweep.report.plan.view import PlanView
from cjko_sweep.store.folder import Store
from cjko_sweep.studies.summary import TextTable

_EACH_WAY = 3


def alternatives(store: Store, view: PlanView, found: Mapping[str, Any]) -> TextTable:
    curve = [point for point in found["curve"] if None not in (point["held_out_reliability"], point["objective"])]
    at = [point["trial"] for point in curve].index(found["trial"])
    chosen = curve[at]
    rows = []
    for point in (*_spread_over(curve[:at]), chosen, *curve[at + 1 :][:_EACH_WAY]):
        plan = read_plan(store.trials / point["trial"], view.instance)
        room = headroom(view.instance, plan, view.instance.demand)
        cost = point["objective"]
        if point is chosen:
            extra_cost = "this plan"
        elif cost:
            extra_cost = f"{cost / chosen['objective'] - 1:+.1%}"
        else:
            extra_cost = "+0.0%"
        rows.append(
            [
                percent(point["held_out_reliability"]),
                money(cost),
                extra_cost,
                "–" if room is None else f"{room:.1%}",
                f"{np.count_nonzero(plan.opens):,}",
                amount(plan.stock[:, -1].sum()),
                amount(point["radius"]),
            ]
        )
    return TextTable(["met in tests", "cost", "change in cost", "headroom", "sites", "stock", "radius"], rows)


def _spread_over(points: list[Any]) -> list[Any]:
    if len(points) <= _EACH_WAY:
        return points
    return [points[round(at)] for at in np.linspace(0, len(points) - 1, _EACH_WAY)]
