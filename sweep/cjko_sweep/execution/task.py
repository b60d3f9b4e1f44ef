"""What happens inside one trial. It writes nothing, so a worker needs no shared disk."""

import hashlib
import json
import math
import platform
import time
import traceback
from collections.abc import Callable, Iterator
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Literal

import cjko
from cjko.files.results import result_files
from cjko.model.instance import Floats, Instance
from cjko.solving import warm_up
from cjko_sweep.grid.sources import instance_of
from cjko_sweep.grid.trial import Trial
from cjko_sweep.store.outcome import Delivery, Outcome

Work = Callable[[Trial, Instance | None, Floats | None], Delivery]
Stage = Literal["warming up", "begun"]  # The driver's timeout runs from "begun".

_warm_solvers: set[str] = set()
_WORKER_MODULES = ("execution/task.py", "grid/sources.py", "grid/trial.py", "store/outcome.py", "settings/keys.py")
_SOLVER_LIBRARIES = ("cjko", "clarabel", "deap", "highspy", "numba", "numpy", "scipy")


def solve_trial(trial: Trial, network: Instance | None, test: Floats | None) -> cjko.Result:
    return cjko.solve(
        instance_of(trial, network),
        **{trial["ball"]: trial[trial["ball"]]},
        seed=trial["seed"],
        solver=trial["solver"],
        time_limit=trial["time_limit"],
        steps=trial["cjko.steps"],
        method=trial["cjko.method"],
        ga={key.removeprefix("ga."): value for key, value in trial.config().items() if key.startswith("ga.")},
        test_demand=test,
    )


def full_solve(trial: Trial, network: Instance | None, test: Floats | None) -> Delivery:
    start = time.perf_counter()
    result = solve_trial(trial, network, test)
    files = {} if result.plan is None else result_files(result)
    metrics = metrics_of(result) | {"solve_seconds": time.perf_counter() - start}
    return Delivery(Outcome.of("no_plan" if result.plan is None else "ok", result.reason, metrics), files)


def metrics_of(result: cjko.Result) -> dict[str, float]:
    metrics = {"bound": result.bound}
    if certificate := result.certificate:
        names = ("objective", "first_stage_cost", "second_stage_cost", "worst_case_reliability", "certified")
        metrics |= {name: getattr(certificate, name) for name in names}
    if result.cost_flow:
        metrics["wasserstein_distance"] = result.cost_flow.distance
    if test := result.test:
        metrics |= {f"test_{name}": getattr(test, name) for name in ("reliability", "cost", "shortfall", "fill_rate")}
    return {name: float(value) for name, value in metrics.items() if value is not None and math.isfinite(value)}


def ray_task(
    work: Work, trial: Trial, network: Instance | None, test: Floats | None, expected: dict[str, str]
) -> Iterator[Stage | Delivery]:
    """Yields each stage that it reaches, and then the delivery.

    A trial's own exception is delivered. So whatever this raises is a fault of the node.
    """
    if different := [name for name in expected if expected[name] != versions().get(name)]:
        sides = (f"{name} {versions().get(name)} there and {expected[name]} here" for name in different)
        raise cjko.Error(f"{platform.node()} has other versions than this machine: {'; '.join(sides)}.")
    if trial["solver"] not in _warm_solvers:
        yield "warming up"
        warm_up(trial["solver"])
        _warm_solvers.add(trial["solver"])
    yield "begun"
    start = time.perf_counter()
    try:
        delivery = work(trial, network, test)
    except Exception as error:
        summary = traceback.format_exception_only(error)[-1].strip()
        outcome = Outcome.of("failed", summary, {"solve_seconds": time.perf_counter() - start})
        delivery = Delivery(outcome, {"traceback.txt": traceback.format_exc().encode(errors="replace")})
    yield delivery


@cache
def versions() -> dict[str, str]:
    """Everything that could make one machine's plan differ from another's."""
    source, core = hashlib.sha256(), sorted(Path(cjko.__file__).parent.rglob("*.py"))
    for path in (*core, *(Path(__file__).parents[1] / module for module in _WORKER_MODULES)):
        source.update(path.read_text("utf-8").encode())
    libraries = {name: metadata.version(name) for name in _SOLVER_LIBRARIES}
    return {"python": platform.python_version(), **libraries, "cjko source": source.hexdigest()[:12]}


@cache
def versions_json() -> bytes:
    tools = {name: metadata.version(name) for name in ("hydra-core", "mlflow", "ray")}
    return json.dumps(versions() | tools, indent=2).encode()
