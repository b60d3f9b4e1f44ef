"""The driver's side of the mirror. Nothing here raises, and only `wait` blocks."""

import json
import subprocess
import sys
import threading
import time
from contextlib import suppress

from cjko.errors import count
from cjko_sweep.execution import processes
from cjko_sweep.notices import log
from cjko_sweep.settings.redaction import redact
from cjko_sweep.supported import OLDEST_MLFLOW_SERVER, written
from cjko_sweep.tracking.process import SYNC
from cjko_sweep.tracking.target import Target, sqlite_file

_SILENCE = 300.0  # How long the writer may say nothing before it counts as stuck.
# A server is slow if it needs longer than this, and this much more for each run.
_GRACE = 15.0
_SLOWEST_RUN = 1.0


class Mirror:
    """The driver's handle on the process that writes to MLflow.

    Attributes:
        run_ids: By trial, for the runs that MLflow is known to hold.
        view: The path of those runs in MLflow's UI.
    """

    def __init__(self, target: Target) -> None:
        self.run_ids: dict[str, str] = {}
        self.view = ""
        self._warned_of_files = False
        self._warned_of_age = False
        self._uri = target.uri
        self._connected = False
        self._warned = False
        self._given_up = False
        self._backlog = 0
        self._heard = time.monotonic()
        self._loaded = float("inf")
        self._synced = threading.Event()
        self._complete = False
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "cjko_sweep.tracking.process"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            **processes.APART,  # Ctrl-C must not stop it in the middle of a run.
        )
        self.send(json.dumps(target))
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def send(self, line: str) -> None:
        self.run_ids.pop(line, None)
        with suppress(OSError, ValueError):
            assert self._process.stdin
            self._process.stdin.write(f"{line}\n".encode())

    def wait(self, patient: bool) -> None:
        """Wait until MLflow has all that is stored. Unless patient, give up on a slow one."""
        if self._given_up:
            return
        self._synced.clear()
        self.send(SYNC)
        start = told = self._heard = time.monotonic()
        before = len(self.run_ids)
        patient = patient or sqlite_file(self._uri) is not None
        while not self._synced.wait(0.1):
            now = time.monotonic()
            allowed = _GRACE + _SLOWEST_RUN * (len(self.run_ids) - before)
            if not self._listener.is_alive():
                self._give_up("The process that writes to it ended.")
                return
            if now - self._heard > _SILENCE or (not patient and now - max(start, self._loaded) > allowed):
                self._give_up("It is too slow to wait for.")
                return
            if now - told > 15 and self._backlog:
                told = now
                log.info(f"MLflow is catching up, with {count(self._backlog, 'run')} to go. Ctrl-C loses nothing.")
        self._given_up = not self._complete

    def close(self) -> None:
        with suppress(OSError):
            assert self._process.stdin
            self._process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(3 if self._connected else 0)
        self._process.kill()
        self._process.wait()
        self._listener.join()

    def _listen(self) -> None:
        assert self._process.stdout
        with (
            open(self._process.stdout.fileno(), encoding="utf-8", errors="replace", closefd=False) as lines,
            self._process.stdout,
        ):
            for line in lines:
                self._heard = time.monotonic()
                with suppress(ValueError, TypeError):  # A library may print something of its own.
                    self._take(*json.loads(line))

    def _take(self, kind: str, value: object) -> None:
        match kind, value:
            case "runs", [dict(run_ids), int(backlog)]:
                self.run_ids.update(run_ids)
                self._backlog = backlog
            case "loaded", _:
                self._loaded = min(self._loaded, time.monotonic())
            case "connected", str(view):
                self._connected = True
                self.view = view
            case "no files", str(reason) if not self._warned_of_files:
                self._warned_of_files = True
                log.warning(
                    f"The artifact store of MLflow at {redact(self._uri)} fails. {reason} The runs get their params "
                    "and metrics all the same. Once that is put right, running the command again adds their files."
                )
            case "too old", str(version) if not self._warned_of_age:
                self._warned_of_age = True
                log.warning(
                    f"The server at {redact(self._uri)} is MLflow {version}, and cjko works with "
                    f"{written(OLDEST_MLFLOW_SERVER)} or later. Runs may be missing there, and the link may not open. "
                    "Upgrade it, or give another tracking.uri."
                )
            case "down", str(reason):
                self._warn(reason)
            case "synced", bool(complete):
                self._complete = complete
                self._synced.set()

    def _give_up(self, reason: str) -> None:
        self._warn(reason)
        self._given_up = True

    def _warn(self, reason: str) -> None:
        if not self._warned:
            self._warned = True
            log.warning(
                f"Cannot log to MLflow at {redact(self._uri)}. {reason} "
                "Results are still stored. Once that is put right, running the command again catches MLflow up."
            )
