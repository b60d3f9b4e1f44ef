"""The process that writes to MLflow.

It reads its target from the first line of standard input, which keeps a password off the command line. Each further
line names a stored trial, or is SYNC. It answers in lines of JSON, and ends when its input does.
"""

import gc
import json
import logging
import math
import os
import queue
import sys
import threading
import time
import warnings
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from cjko.locks import locked
from cjko_sweep.execution import offline
from cjko_sweep.store.folder import Store
from cjko_sweep.supported import OLDEST_MLFLOW_SERVER, check_installed, series_of
from cjko_sweep.tracking import databases
from cjko_sweep.tracking.ledger import Ledger
from cjko_sweep.tracking.target import IMPATIENT, Target, explained, is_server, sqlite_file

if TYPE_CHECKING:
    from cjko_sweep.tracking.experiment import SweepExperiment

SYNC = "sync"
_LAST_RUN_SECONDS = 2.0
_FILES_PAUSE_SECONDS = 30.0
_GATHER_SECONDS = 3.0  # Runs that are written together take less of the CPU from the solves.


class Writer:
    """The loop of the writing process: it mirrors the trials that the driver names, and retries on faults."""

    def __init__(self, target: Target) -> None:
        self._target = target
        self._store = Store(Path(target.folder))
        self._inbox: queue.Queue[str | None] = queue.Queue()
        self._pending: dict[str, None] = {}
        self._experiment: SweepExperiment | None = None
        self._syncs = 0
        self._leaving = threading.Event()
        self._files_tried = time.monotonic()
        self._synced_at = -math.inf

    def listen(self) -> None:
        for line in sys.stdin:
            self._inbox.put(line.strip())
        self._leaving.set()
        self._inbox.put(None)
        if experiment := self._experiment:
            experiment.stop()
        time.sleep(_LAST_RUN_SECONDS)
        os._exit(0)

    def serve(self) -> None:
        if database := sqlite_file(self._target.uri):
            self._serve_while_caught_up(database)
        pause = 0.5
        while not self._leaving.is_set():
            try:
                self._step()
            except Exception as fault:
                if self._leaving.is_set():
                    return
                _tell("down", explained(fault, self._target.uri))
                self._experiment = None
                pause = min(2 * pause, 30.0)
                self._answer_syncs(False)
                self._gather(math.inf, pause)

    def _serve_while_caught_up(self, database: Path) -> None:
        """Answer from the ledger until there is something to write, since importing MLflow takes seconds."""
        if (found := databases.count_runs(database, self._store.id, self._target.experiment)) is None:
            return
        ledger = Ledger(self._store, self._target.uri, found.experiment_id, found.created, self._target.files)
        if len(ledger) != found.runs or databases.moves(database):
            return
        self._pending.update(dict.fromkeys(self._store.ids()))
        while not self._leaving.is_set() and all(map(ledger.holds, self._pending)):
            _tell("runs", [{trial: ledger[trial].run_id for trial in self._pending}, 0])
            self._pending.clear()
            if self._syncs and ledger.lacking_gaps():
                return
            self._answer_syncs(True)
            self._collect(None)

    def _step(self) -> None:
        self._gather(self._experiment.at_once if self._experiment else 0, _GATHER_SECONDS)
        if self._experiment is None:
            self._connect()
        elif self._pending:
            trials = list(islice(reversed(self._pending), self._experiment.at_once))
            run_ids = self._experiment.mirror(trials, self._tell_of_run)
            for trial in trials:
                del self._pending[trial]
            _tell("runs", [run_ids, len(self._pending)])
            if fault := self._experiment.runs.files_fault:
                _tell("no files", explained(fault, self._target.uri))
        elif self._experiment.runs.files_fault and self._files_are_due():
            self._experiment.runs.files_fault = None
            self._files_tried = time.monotonic()
            ledger = self._experiment.ledger
            self._pending.update(dict.fromkeys(filter(ledger.lacks_files, ledger)))
        elif self._syncs:
            if not self._experiment.ledger_agrees():  # A request that timed out may have made a run after all.
                self._experiment.rebuild_ledger()
            self._experiment.mirror_gaps(lambda left: _tell("runs", [{}, left]))
            self._answer_syncs(True)

    def _tell_of_run(self, trial: str, run_id: str) -> None:
        _tell("runs", [{trial: run_id}, len(self._pending)])

    def _files_are_due(self) -> bool:
        """A failed artifact store is tried again now and then, and once more when the driver waits for the end."""
        return time.monotonic() - self._files_tried > _FILES_PAUSE_SECONDS or self._files_tried < self._synced_at

    def _connect(self) -> None:
        check_installed("MLflow")
        from cjko_sweep.tracking.experiment import SweepExperiment
        from cjko_sweep.tracking.mlflow_private import retry_by
        from cjko_sweep.tracking.server import WHILE_BUSY

        retry_by(WHILE_BUSY)
        _tell("loaded", None)
        if not is_server(self._target.uri):
            databases.check_schema(self._target.uri)
        if database := sqlite_file(self._target.uri):
            databases.create(database)
            databases.follow_moves(database)
        experiment = SweepExperiment(self._target)
        if experiment.server_version and series_of(experiment.server_version) < OLDEST_MLFLOW_SERVER:
            _tell("too old", experiment.server_version)
        if not experiment.ledger_agrees():
            experiment.rebuild_ledger()
        self._experiment = experiment
        self._pending.update(dict.fromkeys(sorted(self._store.ids())))
        _tell("connected", experiment.view)

    def _gather(self, enough: float, seconds: float) -> None:
        """Wait that long for enough trials, unless the driver is waiting or leaving."""
        deadline = time.monotonic() + seconds
        self._collect(0)
        while len(self._pending) < enough and not (self._syncs or self._leaving.is_set()):
            if (left := deadline - time.monotonic()) <= 0:
                return
            self._collect(left)

    def _collect(self, seconds: float | None) -> None:
        with suppress(queue.Empty):
            line = self._inbox.get(timeout=seconds)
            while line is not None:
                if line == SYNC:
                    self._syncs = self._syncs + 1
                    self._synced_at = time.monotonic()
                else:
                    self._pending[line] = None
                line = self._inbox.get_nowait()

    def _answer_syncs(self, complete: bool) -> None:
        for _ in range(self._syncs):
            _tell("synced", complete)
        self._syncs = 0


def _tell(kind: str, value: object) -> None:
    with suppress(BrokenPipeError):
        os.write(sys.stdout.fileno(), (json.dumps([kind, value]) + "\n").encode())


def _set_input_aside() -> None:
    """On Windows, loading a compiled library can hang while another thread waits on the process's standard input."""
    given = sys.stdin.fileno()
    sys.stdin = os.fdopen(os.dup(given), encoding="utf-8")
    with Path(os.devnull).open() as nothing:
        os.dup2(nothing.fileno(), given)


def main() -> None:
    _set_input_aside()
    offline.go_offline()
    gc.set_threshold(50_000)  # Looking for garbage would take a fifth of the time of MLflow's import.
    os.environ.update(IMPATIENT | dict(os.environ))
    os.environ["MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT"] = "true"  # For that line, it would fetch every run again.
    logging.disable(logging.CRITICAL)
    warnings.simplefilter("ignore")
    target = Target(*json.loads(sys.stdin.readline()))
    writer = Writer(target)
    threading.Thread(target=writer.listen, daemon=True).start()
    # A killed driver's writer may still be there.
    with locked(Path(target.folder, "tracking", ".lock")):
        writer.serve()
    os._exit(0)


if __name__ == "__main__":
    main()
