"""Runs trials as Ray tasks, a window at a time, and sees that each one comes back with an outcome."""

import secrets
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field
from typing import Any

import ray
from ray import exceptions

from cjko.errors import Error, count
from cjko_sweep.execution.allocation import TASK_CPUS
from cjko_sweep.execution.cluster import Cluster
from cjko_sweep.execution.output import OUTPUT, take_output
from cjko_sweep.execution.task import Stage, Work, ray_task
from cjko_sweep.grid.sources import Sources
from cjko_sweep.grid.trial import Trial
from cjko_sweep.grid.versions import versions
from cjko_sweep.notices import log
from cjko_sweep.settings.running import Trials
from cjko_sweep.store.outcome import Delivery, Outcome

_TICK = 0.25
_SAME_EVERYWHERE = "Install the same cjko from the same lock file on every node, and start Ray from that environment."


@dataclass
class _Submitted:
    """A trial that has been handed to Ray and has not come back yet."""

    trial: Trial
    losses: int = 0
    hosted: bool = False
    began: float | None = None
    spool: str = field(default_factory=lambda: secrets.token_hex(8))


class Scheduler:
    """Runs trials as Ray tasks, a window at a time, and retries those whose worker was lost."""

    def __init__(self, cluster: Cluster, sources: Sources, work: Work, settings: Trials) -> None:
        self._cluster = cluster
        self._sources = sources
        self._work = work
        self._timeout = settings.timeout
        self._retries = settings.retries
        # Ray would retry a task that ran out of memory for ever, so the retries are counted here.
        self._task: Any = ray.remote(num_cpus=TASK_CPUS, max_retries=0, num_returns="streaming")(ray_task)
        self._submitted: dict[Any, _Submitted] = {}
        self._lost: deque[_Submitted] = deque()
        self._shared: dict[int, Any] = {}
        self._had_cpus = self._stirred = time.monotonic()
        self.cpus = 1
        self._warned = False
        self._told_of_output = False
        self._told_of_mlflow = False

    def run(self, propose: Callable[[], Trial | None]) -> Generator[tuple[Trial, Delivery] | None, None, None]:
        """Each trial with its delivery, as they finish. None is yielded now and then while nothing does.

        `propose` gives the next trial, or None if it has none for now. It is asked until nothing is under way.
        """
        try:
            while self._fill(propose):
                ready, _ = ray.wait(list(self._submitted), timeout=_TICK)
                for task in ready:
                    trial = self._submitted[task].trial
                    if delivery := self._advance(task):
                        self._tell_of(trial, delivery)
                        yield trial, delivery
                for trial, delivery in self._overdue():
                    self._tell_of(trial, delivery)
                    yield trial, delivery
                if not ready:
                    self._warn_if_crowded_out()
                    yield None
        finally:
            if self._cluster.borrowed:  # Leaving any other Ray ends our tasks.
                for task in self._submitted:
                    ray.cancel(task, force=True)
            for submitted in self._submitted.values():
                take_output(submitted.spool)

    def _tell_of(self, trial: Trial, delivery: Delivery) -> None:
        if OUTPUT in delivery.files and not self._told_of_output:
            self._told_of_output = True
            log.info(f"What a solver prints or logs is kept with its trial, as in trials/{trial.id}/{OUTPUT}.")
        if delivery.logged_to_mlflow and not self._told_of_mlflow:
            self._told_of_mlflow = True
            log.warning(
                f"The solver {trial['solver']} logs to MLflow by itself, which makes runs outside the sweep. Its "
                "metrics are copied to its trials as metrics.NAME. Give it the keyword record, and call "
                "record(NAME=value) instead."
            )

    def _fill(self, propose: Callable[[], Trial | None]) -> bool:
        """Keep a second task queued for each CPU, so that none waits for the driver. False when all is done."""
        cpus = self._cluster.cpus
        if cpus:
            self._had_cpus = time.monotonic()
            self.cpus = cpus
        elif time.monotonic() - self._had_cpus > self._cluster.wait:
            raise Error(
                f"No node of the Ray cluster has had a CPU for a trial in {self._cluster.wait:g} s. "
                "Start a worker, or raise ray.wait if nodes are on their way."
            )
        while len(self._submitted) < (cpus if self._cluster.limited else 2 * cpus + 2):
            if self._lost:
                submitted = self._lost.popleft()
            elif trial := propose():
                submitted = _Submitted(trial)
            else:
                break
            needed = self._sources.inputs(submitted.trial)._asdict()
            inputs = {name: self._in_object_store(value) for name, value in needed.items() if value is not None}
            has_timeout = self._timeout is not None
            task = self._task.remote(self._work, submitted.trial, versions(), submitted.spool, has_timeout, **inputs)
            self._submitted[task] = submitted
        return bool(self._submitted)

    def _warn_if_crowded_out(self) -> None:
        """Other work may end, so this is no reason to stop."""
        if self._warned or not self._cluster.cpus or any(submitted.hosted for submitted in self._submitted.values()):
            self._stirred = time.monotonic()
        elif time.monotonic() - self._stirred > self._cluster.wait:
            self._warned = True
            log.warning(
                f"No trial has got a CPU for {self._cluster.wait:g} s. Other work may hold all {self.cpus:,} of the "
                "Ray cluster's. The sweep waits for one, and Ctrl-C loses nothing."
            )

    def _in_object_store(self, value: object) -> Any:
        if id(value) not in self._shared:
            self._shared[id(value)] = ray.put(value)
        return self._shared[id(value)]

    def _advance(self, task: Any) -> Delivery | None:
        submitted = self._submitted[task]
        self._stirred = time.monotonic()
        try:
            news: Stage | Delivery = ray.get(next(task), timeout=max(60.0, self._cluster.wait))
        except exceptions.RayTaskError as fault:
            # A system error is what a node raises that cannot import what it is sent.
            lost = isinstance(fault.cause, exceptions.RayError | MemoryError)
            if not lost or isinstance(fault.cause, exceptions.RaySystemError):
                raise Error(f"A node cannot run trials. {_cause(fault)} {_SAME_EVERYWHERE}") from None
            return self._lose(task, fault)
        except (exceptions.RayError, StopIteration) as fault:
            return self._lose(task, fault)
        if isinstance(news, Delivery):
            del self._submitted[task]
            return news
        submitted.hosted = True
        submitted.began = time.monotonic() if news == "begun" else None
        return None

    def _lose(self, task: Any, fault: Exception) -> Delivery | None:
        submitted = self._submitted.pop(task)
        output = take_output(submitted.spool)
        if submitted.losses < self._retries:
            self._lost.append(_Submitted(submitted.trial, submitted.losses + 1))
            return None
        cause = "It ran out of memory" if isinstance(fault, exceptions.OutOfMemoryError) else "Its worker or node died"
        error = f"{cause}, in {count(submitted.losses + 1, 'attempt')}."
        traceback = f"{type(fault).__name__}: {fault}\n".encode()
        return Delivery(Outcome("failed", error), {"traceback.txt": traceback, **output})

    def _overdue(self) -> Iterator[tuple[Trial, Delivery]]:
        if self._timeout is None:
            return
        now = time.monotonic()
        for task in [task for task, f in self._submitted.items() if f.began and now - f.began > self._timeout]:
            if not ray.wait([task], timeout=0)[0]:  # It may have finished while the driver was busy.
                ray.cancel(task, force=True)  # Nothing less stops compiled code.
                error = f"Stopped after trial.timeout={self._timeout:g} s."
                submitted = self._submitted.pop(task)
                yield submitted.trial, Delivery(Outcome.of("timeout", error, {}), take_output(submitted.spool))


def _cause(fault: exceptions.RayTaskError) -> str:
    if isinstance(fault.cause, Error):
        return str(fault.cause)
    return f"It says: {str(fault.cause).strip().splitlines()[-1]}."
