"""The Ray that trials run on: one that starts here, or a cluster that is joined."""

import logging
import secrets
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import psutil

from cjko.errors import Error, InputError
from cjko_sweep.execution import interrupts, offline, processes, ray_private
from cjko_sweep.execution.addresses import Address, LocalNode, checked_address, local_nodes
from cjko_sweep.execution.allocation import WORKER_THREADS, usable_cpus
from cjko_sweep.execution.cleanup import guarded_folder
from cjko_sweep.notices import log
from cjko_sweep.settings.running import Ray

TOKEN_PLACES = "in RAY_AUTH_TOKEN, in a file that RAY_AUTH_TOKEN_PATH names, or in ~/.ray/auth_token"


class Cluster(ExitStack):
    """The Ray that trials run on. It connects on first use, so a sweep with nothing to solve starts none."""

    def __init__(self, settings: Ray) -> None:
        super().__init__()
        self.address = settings.address or "local"
        self.wait = settings.wait
        self._asked_cpus = settings.cpus
        self._connected = False
        self.borrowed = False  # A Ray that the caller started is borrowed, and outlives the sweep.
        self._cpus = 0
        self._heard = time.monotonic()
        self._hosts: dict[str, str] = {}  # By node.

    def connect(self) -> None:
        if self._connected:
            return
        self.borrowed = "ray" in sys.modules and sys.modules["ray"].is_initialized()
        if not self.borrowed:
            self.enter_context(
                _embedded(self._asked_cpus) if self.address == "local" else _joined(self.address, self.wait)
            )
        self._connected = True
        leaving = threading.Event()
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
        alive = [node for node in ray_private.nodes() if node["Alive"]]
        hosts = {node["NodeID"]: node["NodeManagerAddress"] for node in alive}
        for gone in self._hosts.keys() - hosts.keys():
            log.warning(f"The node at {self._hosts[gone]} has left the cluster. Its trials will run elsewhere.")
        self._hosts = hosts
        self._cpus = sum(int(node["Resources"].get("CPU", 0)) for node in alive)
        self._heard = time.monotonic()


@contextmanager
def _embedded(cpus: int | None) -> Iterator[None]:
    with ExitStack() as stack:
        stack.enter_context(ray_private.quiet())
        stack.enter_context(offline.variables({"RAY_AUTH_TOKEN": secrets.token_hex(32)}))
        folder = stack.enter_context(guarded_folder())
        settings = {"num_cpus": cpus or usable_cpus(), "include_dashboard": False, "resources": offline.NO_TPU}
        stack.enter_context(ray_private.unobtrusive())
        try:
            with offline.variables(WORKER_THREADS):
                stack.enter_context(_session("local", **ray_private.in_folder(folder), **settings))
        except Exception as fault:  # On a busy machine, Ray gives up with a plain Exception.
            raise Error(f"Ray could not start: {fault}") from fault
        yield


@contextmanager
def _joined(address: str, wait: float) -> Iterator[None]:
    with ExitStack() as stack:
        head = checked_address(address)
        own_address = ray_private.at_address(_local_node(head, wait).host) if head else {}
        stack.enter_context(ray_private.quiet())
        stack.enter_context(offline.variables({"RAY_NUM_REDIS_GET_RETRIES": "2"}))
        stack.enter_context(ray_private.unobtrusive())
        import ray

        try:
            stack.enter_context(_session(address, **own_address))
        except ray.exceptions.AuthenticationError:
            raise InputError(f"The Ray cluster at {address} wants its token. Give it {TOKEN_PLACES}.") from None
        except (OSError, RuntimeError, ValueError, ray.exceptions.RayError) as fault:
            raise InputError(f"Cannot join the Ray cluster at {address}: {' '.join(str(fault).split())}") from None
        yield


def _local_node(head: Address, wait: float) -> LocalNode:
    """A driver works through a node on its own machine, which may still be starting."""
    try:
        own_host = head.knock()
    except OSError as fault:
        raise InputError(f"No Ray cluster answers at {head}: {fault.strerror or fault}.") from None
    deadline = time.monotonic() + wait
    while not (nodes := [node for node in local_nodes() if node.head.port == head.port]):
        if time.monotonic() > deadline:
            raise InputError(
                f"This machine is not a node of the Ray cluster at {head}. Run the command on one that is, "
                f"or first run this here: cjko cluster join {head} --num-cpus=0"
            )
        time.sleep(0.5)
    return min(nodes, key=lambda node: node.host != own_host)


@contextmanager
def _session(address: str, **settings: Any) -> Iterator[None]:
    import ray

    others = set(psutil.Process().children(recursive=True))
    hook = sys.excepthook
    ours: set[psutil.Process] = set()
    try:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Tip: In future versions of Ray")  # Ray 2.55 has one, about GPUs.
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
