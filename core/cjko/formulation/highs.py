"""Running HiGHS. This file imports nothing of cjko's, so that it starts quickly as a process of its own.

On a large mixed-integer programme, HiGHS can go for many seconds without a look at the clock. Such a programme is
solved in a child process, which reports each solution and bound as it comes, and can be ended at any moment.
"""

import math
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import highspy
import numpy as np

LARGE = 100_000  # In coefficients.
POLL_SECONDS = 0.02
# For `Popen`. A child that is started so is spared the terminal's Ctrl-C, which is for the parent to handle.
APART: dict[str, Any] = {"start_new_session": True, "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)}


class Model(NamedTuple):
    """A programme by columns."""

    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray
    starts: np.ndarray
    rows: np.ndarray
    values: np.ndarray


Start = tuple[np.ndarray, np.ndarray]  # Some variables, and their values in a known solution.


@dataclass
class Found:
    """What HiGHS has found of a mixed-integer programme. `on_objective` is told the cost of each better solution."""

    on_objective: Callable[[float], None]
    values: np.ndarray | None = None
    bound: float = -math.inf
    infeasible: bool = False

    def note(self, kind: str, value: Any) -> None:
        if kind == "objective":
            self.on_objective(value)
        elif kind != "bound" or self.bound < value < math.inf:
            setattr(self, kind, value)


def solve_linear(model: Model, seconds: float) -> np.ndarray | None:
    """A simplex vertex is exact, which matters when whole demands meet whole stocks with nothing to spare."""
    highs = _loaded(model, seconds, {"presolve": "off", "primal_feasibility_tolerance": 1e-10})
    _run(highs)
    solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return np.array(highs.getSolution().col_value) if solved else None


def solve_mixed(
    model: Model,
    start: Start | None,
    gap: float,
    seconds: float,
    stop: Callable[[], bool],
    on_objective: Callable[[float], None] = lambda objective: None,
    nodes: int = highspy.kHighsIInf,
) -> Found:
    """Until the relative gap is closed, the time is up, or so many nodes have been searched."""
    found = Found(on_objective)
    options = {"mip_rel_gap": gap, "mip_abs_gap": 0.0, "mip_max_nodes": nodes}
    if len(model.values) < LARGE or seconds == math.inf:
        _branch(model, start, options, seconds, found.note, stop)
    else:
        _branch_in_child((tuple(model), start, options, seconds), time.monotonic() + seconds, found.note, stop)
    return found


def _branch(
    model: Model,
    start: Start | None,
    options: dict[str, Any],
    seconds: float,
    note: Callable[[str, Any], None],
    stop: Callable[[], bool],
) -> None:
    highs = _loaded(model, seconds, options)
    if start is not None:
        highs.setSolution(len(start[0]), start[0].astype(np.int32), start[1].astype(float))

    def on_solution(event: Any) -> None:
        note("values", np.array(event.data_out.mip_solution))
        note("objective", event.data_out.objective_function_value)

    def on_pause(event: Any) -> None:
        note("bound", event.data_out.mip_dual_bound)
        event.interrupt(stop())

    highs.cbMipImprovingSolution.subscribe(on_solution)
    highs.cbMipInterrupt.subscribe(on_pause)
    _run(highs)
    note("bound", highs.getInfo().mip_dual_bound)
    note("infeasible", highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible)
    if highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible:
        note("values", np.array(highs.getSolution().col_value))


def _branch_in_child(job: object, deadline: float, note: Callable[[str, Any], None], stop: Callable[[], bool]) -> None:
    child = subprocess.Popen([sys.executable, "-P", __file__], stdin=subprocess.PIPE, stdout=subprocess.PIPE, **APART)
    messages: queue.SimpleQueue[tuple[str, Any] | None] = queue.SimpleQueue()

    def converse() -> None:
        assert child.stdin is not None and child.stdout is not None
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            pickle.dump(job, child.stdin)
            child.stdin.flush()
            while True:
                messages.put(pickle.load(child.stdout))
        messages.put(None)

    listener = threading.Thread(target=converse, daemon=True)
    listener.start()
    try:
        while time.monotonic() < deadline and not stop():
            with suppress(queue.Empty):
                message = messages.get(timeout=POLL_SECONDS)
                if message is None:
                    if child.wait() != 0:
                        raise RuntimeError(f"HiGHS ended with the code {child.returncode}. It may have lacked memory.")
                    break
                note(*message)
    finally:
        child.kill()
        listener.join()
        child.communicate()


def _serve_parent() -> None:
    columns, start, options, seconds = pickle.load(sys.stdin.buffer)

    def end_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(1)

    def send(kind: str, value: Any) -> None:
        pickle.dump((kind, value), sys.stdout.buffer)
        sys.stdout.buffer.flush()

    threading.Thread(target=end_with_parent, daemon=True).start()
    _branch(Model(*columns), start, options, seconds, send, lambda: False)


def _loaded(model: Model, seconds: float, options: dict[str, Any]) -> highspy.Highs:
    problem = highspy.HighsLp()
    problem.num_row_ = len(model.row_upper)
    problem.num_col_ = len(model.cost)
    problem.col_cost_ = model.cost
    problem.col_lower_ = model.lower
    problem.col_upper_ = model.upper
    problem.row_lower_ = model.row_lower
    problem.row_upper_ = model.row_upper
    columns = problem.a_matrix_
    columns.start_ = model.starts
    columns.index_ = model.rows
    columns.value_ = model.values
    if model.integer.any():
        problem.integrality_ = [highspy.HighsVarType(int(whole)) for whole in model.integer]
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "parallel": "off", "time_limit": float(seconds), **options}.items():
        highs.setOptionValue(name, value)
    highs.passModel(problem)
    return highs


def _run(highs: highspy.Highs) -> None:
    """With as many threads as OMP_NUM_THREADS names, which a sweep sets to the task's CPUs."""
    threads = os.environ.get("OMP_NUM_THREADS", "")
    highs.setOptionValue("threads", int(threads) if threads.isdecimal() else 0)
    if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == highspy.HighsModelStatus.kNotset:
        # A process has one pool of threads, and HiGHS refuses to run if other code has made it with another size.
        highs.setOptionValue("threads", 0)
        highs.run()


if __name__ == "__main__":
    _serve_parent()
