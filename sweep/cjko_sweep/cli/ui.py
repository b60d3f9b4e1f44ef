"""`cjko ui`: MLflow's own server, on this machine alone."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from contextlib import suppress
from pathlib import Path

import psutil

from cjko.errors import Error, InputError, gathering
from cjko_sweep.cli.terminal import note, say
from cjko_sweep.execution import interrupts, offline, processes
from cjko_sweep.settings.redaction import redact
from cjko_sweep.settings.request import compose
from cjko_sweep.store.folder import Store
from cjko_sweep.supported import check_installed
from cjko_sweep.tracking import databases
from cjko_sweep.tracking.target import IMPATIENT, checked_uri, explained, for_mlflow, is_server, link, sqlite_file

HOST = "127.0.0.1"


def run(arguments: Namespace) -> int:
    with gathering() as faults:
        overrides = [*arguments.overrides, *([f"ui.port={arguments.port}"] if arguments.port is not None else [])]
        settings = compose(overrides, arguments.config, faults).run
        uri = checked_uri(settings.tracking.uri)
        port = settings.ui.port
        sweep = _sweep_in(settings.out)
    if is_server(uri):
        say(f"The runs are on a server, which has its own UI: {link(uri, '')}")
        return 0
    if (database := sqlite_file(uri)) and not database.is_file():
        raise InputError(f"{database} does not exist. Run a sweep first, or name its store with tracking.uri=.")
    if _listening(port):
        raise InputError(f"Port {port} is in use. Give another, such as ui.port={port % 65_535 + 1}.")
    note("Starting the MLflow UI, which takes a few seconds.")
    with suppress(KeyboardInterrupt), interrupts.interruptible():
        _serve(uri, port, _prepared_view(uri, sweep, settings.tracking.experiment))
    return 0


def _sweep_in(folder: str | None) -> str | None:
    if folder is None:
        return None
    if not (store := Store(Path(folder).expanduser())).exists():
        raise InputError(f"{folder} is not a sweep's folder. Without out=, you see the latest sweep.")
    return store.id


def _prepared_view(uri: str, sweep: str | None, experiment: str | None) -> str:
    """Check the store before MLflow opens it, and find the page to open."""
    check_installed("MLflow")
    os.environ.update(IMPATIENT | dict(os.environ))
    from mlflow import MlflowClient
    from sqlalchemy.exc import SQLAlchemyError

    from cjko_sweep.tracking.view import latest_view

    try:
        databases.check_schema(uri)
    except (SQLAlchemyError, ModuleNotFoundError) as fault:
        raise InputError(f"Cannot open {redact(uri)}. {explained(fault, uri)}") from None
    if database := sqlite_file(uri):
        databases.follow_moves(database)
    return latest_view(MlflowClient(for_mlflow(uri)), sweep, experiment)


def _serve(uri: str, port: int, view: str) -> None:
    command = [sys.executable, "-P", "-m", "mlflow", "server", "--host", HOST, "--port", str(port), "--workers", "1"]
    environment = offline.server_environment() | {"MLFLOW_BACKEND_STORE_URI": for_mlflow(uri)}
    with tempfile.TemporaryFile("w+") as log:
        server = psutil.Popen(command, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        try:
            while server.poll() is None and not _listening(port):
                time.sleep(0.2)
            if server.poll() is None:
                say("MLflow is running, until Ctrl-C. Open", "", f"  http://{HOST}:{port}{view}")
            server.wait()
            log.seek(0)
            raise Error("The MLflow server stopped:\n" + redact("".join(log.readlines()[-5:]).rstrip(), uri))
        finally:
            processes.kill(processes.family([server]))


def _listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0
