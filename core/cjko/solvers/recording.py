"""`record`: how a user's own solver tells of its better plans and of its metrics."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Real

import numpy as np

from cjko.compiled import working_time
from cjko.errors import InputError
from cjko.model.certificate import certify
from cjko.model.plan import Plan, check_fit
from cjko.solvers.contract import Task

MOST_WAITING_BYTES = 256 * 2**20
_BYTES_BESIDE_THE_ARRAYS = 1000  # What Python itself needs for one plan.
_LONGEST_NAME = 200
_METRIC_NAME = re.compile(r"[\w-]+([ ./][\w-]+)*")  # MLflow takes every such name.
_USUAL_CALL = "as in record(plan, iterations=120)"


class Recorder:
    """Keeps what one solver records. Plans wait, so that certifying them takes none of the solver's time.

    Attributes:
        metrics: The last finite value of each.
        paused_seconds: How long the certifying took.
    """

    def __init__(self, task: Task) -> None:
        self._task = task
        self.metrics: dict[str, float] = {}
        self.paused_seconds = 0.0
        self._waiting: list[tuple[Plan, float]] = []
        self._best: Plan | None = None
        self._best_cost = math.inf

    def record(self, plan: Plan | None = None, **metrics: float) -> None:
        """Note a plan, metrics, or both."""
        if plan is not None:
            self._keep_plan(plan)
        for name, value in metrics.items():
            self._keep_metric(name, value)

    def best_beside(self, returned: Plan | None) -> Plan | None:
        """The returned plan, unless a recorded one is certified while it is dearer, uncertified or absent."""
        with self._paused():
            self._certify_waiting()
            if self._best is None:
                return returned
            if returned is not None and self._certified_cost(returned) <= self._best_cost:
                return returned
            return self._best

    def _keep_plan(self, plan: Plan) -> None:
        seconds = self._task.clock.elapsed() - self.paused_seconds
        if not isinstance(plan, Plan):
            raise InputError(
                f"record got a value of the type {type(plan).__name__} for its plan. "
                f"Give a cjko.Plan, and metrics by name, {_USUAL_CALL}."
            )
        check_fit(self._task.instance, plan)
        self._waiting.append((plan, seconds))  # A plan cannot change, so it needs no copy.
        size = plan.shares.nbytes + plan.stock.nbytes + _BYTES_BESIDE_THE_ARRAYS
        if size * len(self._waiting) > MOST_WAITING_BYTES:
            with self._paused():
                self._certify_waiting()

    def _keep_metric(self, name: str, value: float) -> None:
        if name not in self.metrics and (len(name) > _LONGEST_NAME or not _METRIC_NAME.fullmatch(name)):
            raise InputError(
                f"record cannot name a metric {name!r}. Use up to {_LONGEST_NAME} letters, digits and underscores."
            )
        if not isinstance(value, Real | np.bool_):
            raise InputError(
                f"record got a value of the type {type(value).__name__} for {name}. Give a number, {_USUAL_CALL}."
            )
        if math.isfinite(value):
            self.metrics[name] = float(value)

    def _certify_waiting(self) -> None:
        waiting = self._waiting
        self._waiting = []
        for plan, seconds in waiting:
            if plan is self._best:
                continue
            cost = self._certified_cost(plan)
            if cost < self._best_cost:
                self._best = plan
                self._best_cost = cost
                self._task.trace.add_certified(cost, seconds)

    def _certified_cost(self, plan: Plan) -> float:
        certificate = certify(self._task.instance, plan, self._task.ball.radius)
        return certificate.objective if certificate.certified else math.inf

    @contextmanager
    def _paused(self) -> Iterator[None]:
        start = working_time()
        yield
        self.paused_seconds += working_time() - start
