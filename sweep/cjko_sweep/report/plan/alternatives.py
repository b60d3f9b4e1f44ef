"""What more or less reliability would cost: the plans of the other radii, beside the chosen one."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cjko import read_plan
from cjko.errors import amount
from cjko.model.usage import headroom
from cjko.wording import change, money, percent, titled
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
        elif chosen["objective"]:
            extra_cost = change(cost / chosen["objective"] - 1)
        else:
            extra_cost = "–"
        rows.append(
            [
                percent(point["held_out_reliability"]),
                money(cost),
                extra_cost,
                "–" if room is None else f"{room:z.1%}",
                f"{np.count_nonzero(plan.opens):,}",
                amount(plan.stock[:, -1].sum()),
            ]
        )
    header = ["met in tests", titled("cost", view.instance), "change in cost", "demand can rise by", "sites", "stock"]
    return TextTable(header, rows)


def _spread_over(points: list[Any]) -> list[Any]:
    if len(points) <= _EACH_WAY:
        return points
    return [points[round(at)] for at in np.linspace(0, len(points) - 1, _EACH_WAY)]
