"""All that cjko uses of Ray outside its public interface, each with its reason.

Ray's versions are pinned for this, and tests/sweep/test_libraries.py fails if one of these changes.
Whatever is patched is put back on leaving, since the process may be a caller's.
Ray is slow to import, so each function imports what it needs.
"""

import os
import re
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from types import SimpleNamespace
from typing import Any

from cjko_sweep.execution import offline
from cjko_sweep.execution.addresses import unused_port
from cjko_sweep.execution.short_paths import readable_by_ray
from cjko_sweep.supported import check_installed

_UV_SWITCH = "RAY_ENABLE_UV_RUN_RUNTIME_ENV"
_DASHBOARD_AGENT_PORTS = ("metrics_agent_port", "metrics_export_port", "dashboard_agent_listen_port")
_SET_BY_INIT = ("PYTHONBREAKPOINT", "RAY_AUTH_MODE")  # `ray.shutdown` does not take these back.


@contextmanager
def quiet() -> Iterator[None]:
    """Look up no route to learn this machine's address, and start no API server. A node is told its address instead.

    That server asks cloud metadata addresses who hosts it, even with statistics off. Ray has no public switch for it.
    """
    check_installed("Ray")  # Another version may not obey these switches.
    # Ray reads two of the switches when it is imported. That comes first, so that the values put back are its own.
    from ray._private import node, ray_constants, services

    with ExitStack() as stack:
        stack.enter_context(offline.variables(offline.SWITCHES | {offline.LOOPBACK_SWITCH: "0"}))
        for constant, switch in (("ENABLE_RAY_CLUSTER", offline.LOOPBACK_SWITCH), (_UV_SWITCH, _UV_SWITCH)):
            stack.enter_context(_patched(ray_constants, constant, ray_constants.env_bool(switch, False)))
        stack.enter_context(_patched(node.Node, "start_api_server", _nothing))
        start_service = partial(_start_service, services.start_ray_process)
        stack.enter_context(_patched(services, "start_ray_process", start_service))
        if sys.platform == "win32":  # Ray ends its services with Ctrl-Break, which raises where there is no console.
            stack.enter_context(_patched(services.ConsolePopen, "terminate", subprocess.Popen.terminate))
        yield


def _start_service(start: Callable[..., Any], command: list[str], *arguments: Any, **keywords: Any) -> Any:
    """Start one of Ray's processes, with paths that it can open and without a deadline for its agents."""
    from ray._private import services

    if command[0] == services.RAYLET_EXECUTABLE:
        command = _with_agent_ports(command)
    for path in (sys.executable, services.RAY_PATH):
        short = readable_by_ray(path, r"Install cjko in a folder such as C:\cjko. Your data may stay where it is.")
        command = [word.replace(path, short) for word in command]
    return start(command, *arguments, **keywords)


def _with_agent_ports(command: list[str]) -> list[str]:
    """A node aborts if its two agents take 15 s to report their ports, as on a busy machine or at a first start.

    It does not wait for a port that it is told. Without `ray[default]`, the dashboard's agent is minimal and has none.
    """
    port = unused_port()
    command = [re.sub(r"(--runtime.env.agent.port)=0\b", rf"\1={port}", word) for word in command]
    if any(word.startswith("--dashboard_agent_command=") and " --minimal" in word for word in command):
        command += [f"--{name}=-1" for name in _DASHBOARD_AGENT_PORTS]
    return command


@contextmanager
def unobtrusive() -> Iterator[None]:
    """Keep a driver from storing its command line with any password in it, taking SIGTERM over, and printing."""
    from ray._private import utils, worker

    with ExitStack() as stack:
        stack.enter_context(_patched(utils, "get_entrypoint_name", lambda: "cjko"))
        stack.enter_context(_patched(utils, "set_sigterm_handler", _nothing))
        stack.enter_context(_patched(worker, "print_to_stdstream", _nothing))
        for name in _SET_BY_INIT:
            stack.callback(_restore_variable, name, os.environ.get(name))
        _forget_token()
        stack.callback(_forget_token)
        yield


def in_folder(folder: str) -> dict[str, Any]:
    """The argument of `ray.init` for exactly this temporary folder. The clean-up finds Ray's processes by it."""
    return {"_temp_dir": folder}


def at_address(host: str) -> dict[str, Any]:
    """The argument of `ray.init` that tells a driver its own address, which it would otherwise look up."""
    return {"_node_ip_address": host}


def nodes() -> list[dict[str, Any]]:
    """As `ray.nodes()`, which would start a new Ray if this one had just shut down."""
    from ray._private.state import state

    return list(state.node_table())


def machine_cpus() -> int:
    """The CPUs that Ray would take, within a container's limit. In public, only a Ray that has started tells."""
    from ray._private.utils import get_num_cpus

    return int(get_num_cpus(override_docker_cpu_warning=True))


def lacks_token() -> bool:
    """Whether a node would exit for want of a token. Ray would say so only in its logs."""
    core = _core()
    if core.get_authentication_mode() != core.AuthenticationMode.TOKEN:
        return False
    return not core.AuthenticationTokenLoader.instance().has_token(ignore_auth_mode=True)


def start_options(words: Sequence[str]) -> dict[str, Any]:
    """The options of `ray start` by name, as its own parser reads them. Raises a ClickException for a bad one."""
    from ray.scripts.scripts import start

    return dict(start.make_context("ray start", list(words)).params)


def run_start(words: Sequence[str]) -> None:
    """Run `ray start` in this process, since in a new one it would not be kept quiet.

    The switch that stops the route look-up also makes this command refuse to join a cluster. It need not: every node is
    told its address. So the command, and nothing else in Ray, is shown the switch the other way.
    """
    with quiet():
        from ray._private import ray_constants
        from ray.scripts import scripts

        shown = SimpleNamespace(**vars(ray_constants) | {"ENABLE_RAY_CLUSTER": True})
        with _patched(scripts, "ray_constants", shown):
            scripts.start.main(list(words), prog_name="ray start")


def _forget_token() -> None:
    """Ray reads its token once in a process, and each Ray that we start or join may have another."""
    _core().AuthenticationTokenLoader.instance().reset_cache()


def _core() -> Any:
    from ray import _raylet

    return _raylet


@contextmanager
def _patched(owner: object, name: str, value: object) -> Iterator[None]:
    original = getattr(owner, name)  # If Ray has dropped the name, this fails before anything is started.
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, original)


def _restore_variable(name: str, value: str | None) -> None:
    if value is None:
        os.environ.pop(name, None)
    else:
        os.environ[name] = value


def _nothing(*args: object, **kwargs: object) -> None:
    pass
