"""Whether `cjko calibrate` keeps its promise on the year that follows, on real histories."""

import argparse
import csv
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import NamedTuple

import numpy as np

import cjko
import cjko_sweep
from benchmarks.harness import Finding, timed_command
from benchmarks.runs import needs
from cjko.files.reading import read_test_demand
from cjko.model.replay import replay
from cjko_sweep.cli.terminal import note
from cjko_sweep.execution.cluster import Cluster
from cjko_sweep.settings.running import Ray

QUIET = ("tracking.enabled=false", "report=false")
LATER_WEEKS = ("avocado", "chickenpox")


class Backtest(NamedTuple):
    history: str
    met: float  # 0 without a plan.
    cost: float | None  # As a multiple of hindsight's.


def _calibrated(instance: cjko.Instance) -> tuple[dict, cjko.Plan | None]:
    with tempfile.TemporaryDirectory() as folder:
        return cjko_sweep.calibrate([*QUIET, f"out={folder}"], instance=instance)


def _backtest(whole: cjko.Instance, origin: dict[str, str]) -> Backtest:
    labels = np.array(whole.scenarios)
    known = (labels >= origin["first"]) & (labels < origin["origin"])
    later = (labels >= origin["origin"]) & (labels < origin["end"])
    _, plan = _calibrated(replace(whole, demand=whole.demand[known], scenarios=tuple(labels[known])))
    if plan is None:
        return Backtest(origin["history"], 0.0, None)
    year = replay(replace(whole, shortage_penalty=0 * whole.shortage_penalty), plan, whole.demand[later])
    return Backtest(origin["history"], year.reliability, year.cost / float(origin["hindsight_cost"]))


def _findings(tests: list[Backtest]) -> dict[str, str]:
    names = dict.fromkeys(test.history for test in tests)
    means = {name: fmean(test.met for test in tests if test.history == name) for name in names}
    return {
        **{f"`{name}`, the mean share of the next year met": f"{mean:.1%}" for name, mean in means.items()},
        "The mean of those": f"{fmean(means.values()):.1%}",
        f"The worst of the {len(tests)} origins": f"{min(test.met for test in tests):.1%}",
        "Cost beside hindsight, geometric mean": f"{geometric_mean(test.cost for test in tests if test.cost):.3f}",
    }


@needs("histories")
def backtests(arguments: argparse.Namespace) -> Iterator[Finding]:
    folder = arguments.data / "histories"
    ours = []
    with (folder / "origins.csv").open() as file, Cluster(Ray()) as cluster:
        cluster.connect()  # One Ray serves them all.
        for origin in csv.DictReader(file):
            ours.append(_backtest(cjko.read(folder / origin["history"]), origin))
            note(f"  {origin['origin']}: {ours[-1]}")
    for measure, figure in _findings(ours).items():
        yield Finding(measure, figure)


@needs(*LATER_WEEKS)
def later_weeks(arguments: argparse.Namespace) -> Iterator[Finding]:
    for name in LATER_WEEKS:
        instance = cjko.read(arguments.data / name)
        later, _ = read_test_demand(arguments.data / f"{name}_later.csv", instance)
        found, plan = _calibrated(instance)
        measured = "no plan"
        if plan is not None:
            cost = next(point["objective"] for point in found["curve"] if point["trial"] == found["trial"])
            measured = f"{replay(instance, plan, later.values).reliability:.1%} met, at a cost of {cost:,.0f}"
        yield Finding(f"`{name}` on its {len(later.values)} later weeks", measured)


@needs("chickenpox")
def calibration_time(arguments: argparse.Namespace) -> Iterator[Finding]:
    """A whole process with its report. A solve comes first, so that it does not compile while it is timed."""
    data = f"data={(arguments.data / 'chickenpox').absolute()}"
    with tempfile.TemporaryDirectory() as folder:
        timed_command("solve", data, "radius=1", folder=Path(folder))
        seconds = timed_command("calibrate", data, "tracking.enabled=false", folder=Path(folder))
    yield Finding("A calibration of `chickenpox`", f"{seconds:.0f} s")


ROWS = (backtests, later_weeks, calibration_time)
