"""What a solve gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from cjko.drift.promise import trend_lines
from cjko.drift.trend import Trend
from cjko.errors import Error
from cjko.files.exports import EXPORTS, exports
from cjko.files.plan_json import plan_json
from cjko.files.results import CSV_FILES, as_arrow, as_csv, cloud_csv, plan_columns, write_files
from cjko.files.writing import csv_bytes
from cjko.flow.worst_cases import Flow
from cjko.model.certificate import Certificate
from cjko.model.instance import Instance
from cjko.model.plan import Plan
from cjko.model.replay import Replay
from cjko.plan_tables import open_sites, open_suppliers, product_stocks
from cjko.solvers.contract import Step
from cjko.today.comparison import Today, compare_with_today
from cjko.today.sentences import opening_lines
from cjko.wording import bound_lines, certificate_lines, distance_lines, money, penalty_lines, replay_lines

if TYPE_CHECKING:
    import pyarrow as pa

_MOST_VIOLATIONS = 5


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """A plan with its certificate, or the reason why there is none.

    Attributes:
        instance: The problem that was solved. With a `trend`, its demand is the history carried forward.
        history: The search's best cost after each step, which is an estimate, and last the certified objective.
        steps: Those costs and that of each better certified plan, as `cost`, `seconds` and `certified`.
        cost_flow, chance_flow: The cJKO flows that raise the plan's cost and its chance of a shortage.
        test: The replay on test demand, if there was any.
        bound: For `ga`, a proven cost that no certified plan goes below. For a MILP baseline, a lower bound on its own
            programme's objective alone.
        gap: (objective − bound)/objective, where the bound holds for every certified plan.
        metrics: The last value of each metric that your own solver gave to `record`.
        paused_seconds: The time spent on certifying the plans that it recorded, which `seconds` leaves out.
        trend: The yearly `rate` and the `factors` by which the history was carried forward, if it was.
        warnings: What deserves a look in the file of test demand.
    """

    instance: Instance
    solver: str
    epsilon: float
    radius: float
    seconds: float
    plan: Plan | None = None
    certificate: Certificate | None = None
    reason: str | None = None
    history: tuple[float, ...] = ()
    steps: tuple[Step, ...] = ()
    cost_flow: Flow | None = None
    chance_flow: Flow | None = None
    test: Replay | None = None
    bound: float | None = None
    gap: float | None = None
    metrics: Mapping[str, float] = field(default_factory=dict)
    paused_seconds: float = 0.0
    trend: Trend | None = None
    warnings: tuple[str, ...] = ()

    @cached_property
    def today(self) -> Today | None:
        """Today's network with its `plan`, its `certificate` and the `saving` on it, if the instance has `current`."""
        if self.plan is None or self.certificate is None:
            return None
        return compare_with_today(self.instance, self.plan, self.certificate)

    def save(self, folder: str | PathLike[str]) -> None:
        """Write plan.json, plan.xlsx, plan.geojson, the plan as CSV tables, the worst-case demand and the history.

        Today's network goes to current/plan.json.
        """
        instance = self.instance
        plan, certificate = _judged_plan(self)
        said = [*trend_lines(instance, self.trend), *penalty_lines(instance, plan, certificate)]
        files = exports(instance, plan, certificate, self.gap, self.trend, said, self.today)
        write_files(Path(folder), files | result_files(self), optional=(*EXPORTS, *CSV_FILES))

    def tables(self) -> dict[str, "pa.Table"]:
        """The plan as the Arrow tables "sites" and "shares", with the columns of its CSV files.

        Products add "product_stock", and suppliers add "suppliers" and "supply".
        """
        plan, _ = _judged_plan(self)
        return {name: as_arrow(columns) for name, columns in plan_columns(self.instance, plan).items()}

    def __repr__(self) -> str:
        about = f"Result of {self.solver} on {self.instance.name} at radius {self.radius:.4g}"
        if self.certificate is None:
            return f"<{about}: no plan. {self.reason}>"
        verdict = "certified" if self.certificate.certified else "not certified"
        gap = "" if self.gap is None else f", gap {self.gap:.2%}"
        return f"<{about}: {verdict}, cost {money(self.certificate.objective)}{gap}>"

    def _repr_html_(self) -> str:
        """How a notebook shows it."""
        headline, *details = map(escape, [*change_lines(self), *summary_lines(self)])
        text = "<p>" + "<br>".join([f"<b>{headline}</b>", *details]) + "</p>"
        if self.plan is None:
            return text
        tables = [open_sites(self.instance, self.plan)]
        if self.instance.products:
            tables.append(product_stocks(self.instance, self.plan))
        if self.instance.suppliers:
            tables.append(open_suppliers(self.instance, self.plan))
        for header, rows in tables:
            text += f"<table>{_html_row('th', header)}{''.join(_html_row('td', row) for row in rows)}</table>"
        return text


def change_lines(result: Result) -> list[str]:
    """What the plan saves and changes, if some sites are open today."""
    if result.plan is None or result.certificate is None:
        return []
    return opening_lines(result.instance, result.plan, result.certificate, result.today)


def summary_lines(result: Result) -> list[str]:
    """What the plan costs and guarantees, and how it fared on test demand."""
    assumed = trend_lines(result.instance, result.trend)
    if result.plan is None or result.certificate is None:
        return [f"No plan. {result.reason}", *assumed]
    lines = certificate_lines(result.instance, result.certificate) + bound_lines(
        result.bound, result.gap, result.instance
    )
    if result.bound is not None and result.gap is None:
        lines.append(f"The lower bound on {result.solver}'s own objective is {result.bound:,.6g}.")
    lines += assumed + penalty_lines(result.instance, result.plan, result.certificate)
    lines += distance_lines(result.instance, result.plan)
    violations = result.certificate.violations[:_MOST_VIOLATIONS]
    return [*lines, *violations, *replay_lines(result.instance, result.test), *result.warnings]


def result_files(result: Result) -> dict[str, bytes]:
    """What is stored of any trial, by name. plan.json comes last, so a folder that has it has the rest."""
    instance = result.instance
    plan, certificate = _judged_plan(result)
    flows = {"worst_cost_demand.csv": result.cost_flow, "worst_shortage_demand.csv": result.chance_flow}
    proof = {} if result.bound is None or result.gap is None else {"bound": result.bound, "gap": result.gap}
    return {
        **{f"plan_{name}.csv": as_csv(columns) for name, columns in plan_columns(instance, plan).items()},
        **{name: cloud_csv(instance, flow.last) for name, flow in flows.items() if flow is not None},
        "history.csv": _history_csv(result),
        "plan.json": plan_json(instance, plan, certificate, proof, result.trend),
    }


def _history_csv(result: Result) -> bytes:
    rows = []
    for number, step in enumerate(result.steps):
        rows.append([number, step.cost, f"{step.seconds:.6f}", str(step.certified).lower()])
    return csv_bytes(["step", "objective", "seconds", "certified"], rows)


def _judged_plan(result: Result) -> tuple[Plan, Certificate]:
    if result.plan is None or result.certificate is None:
        raise Error(f"There is no plan. {result.reason}")
    return result.plan, result.certificate


def _html_row(tag: str, cells: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
