"""The Ray that trials run on: one that starts here, or a cluster that is joined."""

import logging
import os
import secrets
import shutil
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from typing import Any
from urllib.parse import urlsplit

import psutil

from cjko.errors import Error, InputError
from cjko_sweep.execution import interrupts, offline, processes
from cjko_sweep.settings.running import Ray

_LONGEST_TEMP_PATH = 36  # Ray puts sockets below it, and a socket's path may have about 100 characters.


class Cluster(ExitStack):
    """Connects on first use, so that a sweep with nothing left to solve never starts Ray."""

    def __init__(self, settings: Ray) -> None:
        super().__init__()
        self.address, self.wait = settings.address or "local", settings.wait
        self._asked_cpus = settings.cpus
        self._connected = self.borrowed = False  # A Ray that the caller started is borrowed, and outlives the sweep.
        self._cpus, self._heard = 0, time.monotonic()

    def connect(self) -> None:
        if self._connected:
            return
        offline.go_offline()
        self.borrowed = "ray" in sys.modules and sys.modules["ray"].is_initialized()
        if not self.borrowed:
            self.enter_context(_embedded(self._asked_cpus) if self.address == "local" else _joined(self.address))
        self._connected, leaving = True, threading.Event()
        self._look()
        watcher = threading.Thread(target=self._watch, args=[leaving], daemon=True)
        watcher.start()
        self.callback(watcher.join, 2)  # Ray aborts the process if it shuts down in the middle of a question.
        self.callback(leaving.set)

    @property
    def cpus(self) -> int:
        """How many trials can run at once, now."""
        if time.monotonic() - self._heard > self.wait:
            raise Error(f"The Ray cluster has not answered for {self.wait:g} s. What finished is stored.")
        return min(self._cpus, self._asked_cpus or self._cpus)

    @property
    def limited(self) -> bool:
        """Whether the user asked for fewer CPUs than the cluster has."""
        return self.cpus < self._cpus

    def _watch(self, leaving: threading.Event) -> None:
        """In a thread, because a question to a dead cluster blocks for minutes."""
        while not leaving.wait(0.5):
            with suppress(Exception):
                self._look()

    def _look(self) -> None:
        from ray._private.state import state  # `ray.nodes()` would start a new Ray if this one had just shut down.

        self._cpus = sum(int(node["Resources"].get("CPU", 0)) for node in state.node_table() if node["Alive"])
        self._heard = time.monotonic()


@contextmanager
def _embedded(cpus: int | None) -> Iterator[None]:
    with ExitStack() as stack:
        stack.enter_context(_variables({offline.LOOPBACK_SWITCH: "0", "RAY_AUTH_TOKEN": secrets.token_hex(32)}))
        offline.keep_ray_local()
        temp = os.environ.get("RAY_TMPDIR", tempfile.gettempdir())
        logs = tempfile.mkdtemp(prefix="ray", dir=temp if len(temp) + 12 <= _LONGEST_TEMP_PATH else "/tmp")
        stack.callback(shutil.rmtree, logs, ignore_errors=True)
        settings = {"num_cpus": cpus, "include_dashboard": False, "resources": offline.NO_TPU, "_temp_dir": logs}
        try:
            stack.enter_context(_session("local", **settings))
        except (OSError, RuntimeError, ValueError) as fault:
            raise Error(f"Ray could not start: {fault}") from fault
        yield


@contextmanager
def _joined(address: str) -> Iterator[None]:
    with ExitStack() as stack:
        if address != "auto":
            host, port = _host_and_port(address)
            try:
                socket.create_connection((host, port), timeout=5).close()
            except OSError as fault:
                raise InputError(f"No Ray cluster answers at {address}: {fault.strerror or fault}.") from None
            if host in ("127.0.0.1", "localhost"):
                stack.enter_context(_variables({offline.LOOPBACK_SWITCH: "0"}))
                offline.keep_ray_local()
        stack.enter_context(_variables({"RAY_NUM_REDIS_GET_RETRIES": "2"}))
        import ray

        try:
            stack.enter_context(_session(address))
        except ray.exceptions.AuthenticationError:
            raise InputError(f"The Ray cluster at {address} wants its token. Put it in RAY_AUTH_TOKEN.") from None
        except (OSError, RuntimeError, ValueError, ray.exceptions.RayError) as fault:
            raise InputError(f"Cannot join the Ray cluster at {address}: {' '.join(str(fault).split())}") from None
        yield


@contextmanager
def _session(address: str, **settings: Any) -> Iterator[None]:
    import ray
    from ray._private import utils

    # Ray would store the command line, which may hold a password, and would take SIGTERM over.
    utils.get_entrypoint_name = lambda: "cjko"
    utils.set_sigterm_handler = lambda sigterm_handler: None
    ray._raylet.AuthenticationTokenLoader.instance().reset_cache()  # type: ignore[attr-defined]
    others, hook = set(psutil.Process().children(recursive=True)), sys.excepthook
    ours: set[psutil.Process] = set()
    try:
        try:
            ray.init(address, logging_level=logging.CRITICAL, log_to_driver=False, **settings)
        finally:
            ours = set(psutil.Process().children()) - others
            interrupts.reclaim()
        yield
    finally:
        # Ray's own shutdown misses processes if it was interrupted while starting, and leaves busy workers running.
        family = processes.family(ours)
        ray.shutdown()
        sys.excepthook = hook
        processes.kill(family)


@contextmanager
def _variables(defaults: Mapping[str, str]) -> Iterator[None]:
    """Set those that the user has not, and unset them afterwards."""
    added = {name: value for name, value in defaults.items() if name not in os.environ}
    os.environ.update(added)
    try:
        yield
    finally:
        for name in added:
            os.environ.pop(name, None)


def check_address(address: str | None) -> None:
    if address and address not in ("local", "auto"):
        _host_and_port(address)


def _host_and_port(address: str) -> tuple[str, int]:
    with suppress(ValueError):
        parts = urlsplit("//" + address)
        if parts.hostname and parts.port and "/" not in address:
            return parts.hostname, parts.port
    raise InputError(f'ray.address is "{address}". Give auto, or the host and port of the head, such as 10.0.0.5:6379.')
