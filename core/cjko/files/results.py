"""The files of a result: plan.json for programs, and CSV tables for people."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from cjko.errors import Error
from cjko.files.plan_json import plain_number, plan_json
from cjko.files.writing import csv_bytes, write_atomically
from cjko.model.instance import Floats, Instance
from cjko.model.plan import Plan

if TYPE_CHECKING:
    from cjko.result import Result


def result_files(result: "Result") -> dict[str, bytes]:
    instance, plan, certificate = result.instance, result.plan, result.certificate
    if plan is None or certificate is None:
        raise Error(f"There is no plan to save. {result.reason}")
    periods = [f"stock_{period + 1}" for period in range(instance.periods)]
    flows = {"worst_cost_demand.csv": result.cost_flow, "worst_shortage_demand.csv": result.chance_flow}
    return {
        "plan_sites.csv": csv_bytes(["site", "opens", *periods], _site_rows(instance, plan)),
        "plan_shares.csv": csv_bytes(
            ["site", "customer", "period", "share", "mean_units"], _share_rows(instance, plan)
        ),
        **{name: _cloud(instance, flow.last) for name, flow in flows.items() if flow is not None},
        "history.csv": csv_bytes(["step", "objective"], enumerate(result.history)),
        "plan.json": plan_json(instance, plan, certificate),
    }


def write_files(folder: Path, files: dict[str, bytes]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            write_atomically(folder / name, content)
    except OSError as fault:
        raise Error(f"Cannot write to {folder}: {fault.strerror}.") from fault


def _site_rows(instance: Instance, plan: Plan) -> Iterator[list[object]]:
    for site, opens, stock in zip(instance.sites, plan.opens.tolist(), plan.stock.tolist(), strict=True):
        yield [site, opens or "", *map(plain_number, stock)]


def _share_rows(instance: Instance, plan: Plan) -> Iterator[list[object]]:
    mean = instance.demand.mean(axis=0)
    for j, i, t in np.argwhere(plan.shares).tolist():
        share = float(plan.shares[j, i, t])
        yield [instance.sites[j], instance.customers[i], t + 1, share, float(f"{share * mean[i]:.8g}")]


def _cloud(instance: Instance, cloud: Floats) -> bytes:
    rows = ([label, *point] for label, point in zip(instance.scenarios, cloud.tolist(), strict=True))
    return csv_bytes(["scenario", *instance.customers], rows)
