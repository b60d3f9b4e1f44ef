"""The head and the workers of a cluster. Each is Ray's own `ray start`, watched until it is stopped."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from typing import Any, NoReturn

import click
import psutil

from cjko.errors import Error, InputError
from cjko_sweep.execution import offline, processes, ray_private
from cjko_sweep.execution.addresses import LOOPBACK, Address, own_ip
from cjko_sweep.execution.allocation import WORKER_THREADS, usable_cpus
from cjko_sweep.execution.cleanup import guarded_folder, is_too_long, temporary_folder
from cjko_sweep.execution.cluster import TOKEN_PLACES
from cjko_sweep.notices import log

DEFAULT_PORT = 6379
# A cut link closes no connection, and with Ray's defaults it stalls a sweep for six minutes. With these, a node counts
# as dead after about 20 s of silence. The head hands them to every node and driver that joins.
_FAILURE_DETECTION = {
    "health_check_period_ms": 2_000,
    "health_check_timeout_ms": 4_000,
    "health_check_failure_threshold": 3,
    "grpc_client_keepalive_time_ms": 10_000,
    "grpc_client_keepalive_timeout_ms": 10_000,
}
_STARTED = "Ray runtime started"
_TICK = 0.25
_GRACE_SECONDS = 5
_MOST_LOG_LINES = 4


def run_head(host: str | None, options: Sequence[str], on_start: Callable[[Address], None]) -> NoReturn:
    """Until a signal. Without a host, only this machine can join. `options` are those of `ray start`."""
    given = _parsed(options)
    with_port = Address.parse(host or "")
    name = given["node_ip_address"] or (with_port.host if with_port else host) or LOOPBACK
    if (ip := own_ip(name)) is None:
        raise InputError(f"{name} is not an address of this machine. Give the one at which the workers reach it.")
    address = Address(ip, given["port"] or (with_port.port if with_port else _default_port()))
    with suppress(OSError):
        address.knock()
        raise InputError(f"{address} is in use. Give another port, as with --port={address.port + 1}.")
    _check_token()
    detection = {key: os.environ.get(f"RAY_{key}", value) for key, value in _FAILURE_DETECTION.items()}
    system_config = {key: int(value) for key, value in detection.items()} | (given["system_config"] or {})
    own = ["--head", f"--port={address.port}", f"--system-config={json.dumps(system_config)}"]
    with ExitStack() as stack:
        if not given["temp_dir"] and is_too_long(temporary_folder()):  # Otherwise Ray's own folder keeps the logs.
            own.append(f"--temp-dir={stack.enter_context(guarded_folder())}")
        _, ending = _run_node(ip, given, [*options, "--include-dashboard=false", *own], lambda: on_start(address))
    raise Error(f"The head stopped. {ending}")


def run_worker(head: Address, options: Sequence[str], wait: float, on_start: Callable[[], None]) -> NoReturn:
    """Until a signal, or until the head has been silent for `wait` seconds. A node that was dropped joins again."""
    given = _parsed(options)
    _check_token()
    while True:
        ip = _wait_for(head, wait)
        with guarded_folder() as folder:
            words = [f"--temp-dir={folder}", *options, f"--address={head}"]
            started, ending = _run_node(given["node_ip_address"] or ip, given, words, on_start)
        if not started:
            if "token" in ending.lower():
                raise InputError(f"The head at {head} has another token. Put that one {TOKEN_PLACES}.")
            raise Error(f"Cannot join the head at {head}. {ending}")
        log.warning("This node stopped, as it does when it loses touch with the head. It will join again.")


def _parsed(options: Sequence[str]) -> dict[str, Any]:
    try:
        with ray_private.quiet():
            given = ray_private.start_options(options)
        return given | {"resources": offline.NO_TPU | json.loads(given["resources"])}
    except click.ClickException as fault:
        raise InputError(f"{fault.format_message()} `ray start --help` lists the options.") from None
    except (ValueError, TypeError):
        raise InputError("""--resources must be a JSON object, such as '{"licences": 2}'.""") from None


def _default_port() -> int:
    text = os.environ.get("RAY_PORT") or str(DEFAULT_PORT)
    if Address.parse(f"{LOOPBACK}:{text}") is None:
        raise InputError(f'RAY_PORT is "{text}". Give a port from 1 to 65535.')
    return int(text)


def _check_token() -> None:
    path = os.environ.get("RAY_AUTH_TOKEN_PATH")
    # Ray aborts the process if that file cannot be read.
    if path and not os.environ.get("RAY_AUTH_TOKEN") and not os.access(path, os.R_OK):
        raise InputError(f"RAY_AUTH_TOKEN_PATH names {path}, which cannot be read.")
    if ray_private.lacks_token():
        raise InputError(
            "A cluster needs a token. Make one with `openssl rand -hex 32`, and put it on every machine: "
            f"{TOKEN_PLACES}."
        )


def _wait_for(head: Address, seconds: float) -> str:
    """This machine's address on the way to the head, once that answers."""
    deadline = time.monotonic() + seconds
    told = False
    while True:
        try:
            return head.knock()
        except OSError as fault:
            if time.monotonic() > deadline:
                raise Error(f"No head has answered at {head} for {seconds:g} s: {fault.strerror or fault}.") from None
        if not told:
            log.info(f"Waiting up to {seconds:g} s for the head at {head}.")
            told = True
        time.sleep(2 * _TICK)


def _run_node(ip: str, given: dict[str, Any], options: Sequence[str], on_start: Callable[[], None]) -> tuple[bool, str]:
    """Returns when the node has stopped by itself: whether it had started, and Ray's last words."""
    words = [f"--num-cpus={usable_cpus()}", *options, "--block", "--disable-usage-stats"]
    words += [f"--node-ip-address={ip}", f"--resources={json.dumps(given['resources'])}"]
    command = [sys.executable, "-P", "-u", "-m", "cjko_sweep.execution.ray_start", *words]
    started = False
    family = set[psutil.Process]()
    with tempfile.TemporaryFile() as output:

        def printed() -> str:
            return os.pread(output.fileno(), os.fstat(output.fileno()).st_size, 0).decode(errors="replace")

        # In a process group of its own, it is stopped once and in order, from here.
        node = psutil.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            env=os.environ | WORKER_THREADS,
            process_group=0,
        )
        try:
            while node.poll() is None and (not started or any(map(_is_live_raylet, family))):
                time.sleep(4 * _TICK if started else _TICK)
                just_started = not started and _STARTED in printed()
                family = set(filter(psutil.Process.is_running, family)) | processes.family([node])
                if just_started:
                    started = True
                    on_start()
        finally:
            family |= processes.family([node])
            with suppress(psutil.Error):
                node.terminate()  # The head then hears that the node is leaving, and need not wait to find out.
                node.wait(_GRACE_SECONDS)
            processes.kill(family)
        return started, "Ray says: " + " ".join(" ".join(printed().strip().splitlines()[-_MOST_LOG_LINES:]).split())


def _is_live_raylet(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return process.name() == "raylet" and process.status() != psutil.STATUS_ZOMBIE
    return False
