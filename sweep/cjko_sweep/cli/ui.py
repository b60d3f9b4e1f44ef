"""`cjko ui`: MLflow's own server, on this machine alone."""

import socket
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from contextlib import suppress

import psutil

from cjko.errors import Error, InputError, gathering
from cjko_sweep.cli.terminal import note, say
from cjko_sweep.execution import interrupts, offline, processes
from cjko_sweep.settings.redaction import redact
from cjko_sweep.settings.request import compose
from cjko_sweep.tracking import sqlite
from cjko_sweep.tracking.uri import checked_uri, for_mlflow, is_server, sqlite_file

HOST = "127.0.0.1"


def run(arguments: Namespace) -> int:
    with gathering() as faults:
        overrides = [*arguments.overrides, *([f"ui.port={arguments.port}"] if arguments.port is not None else [])]
        settings = compose(overrides, arguments.config, faults).run
        uri, port = checked_uri(settings.tracking.uri), settings.ui.port
    if is_server(uri):
        say(f"The runs are on a server, which has its own UI: {redact(uri)}")
        return 0
    if database := sqlite_file(uri):
        if not database.is_file():
            raise InputError(f"{database} does not exist. Run a sweep first, or name its store with tracking.uri=.")
        sqlite.follow_move(database)
    if _listening(port):
        raise InputError(f"Port {port} is in use. Give another, such as ui.port={port % 65_535 + 1}.")
    with suppress(KeyboardInterrupt), interrupts.interruptible():
        _serve(uri, port)
    return 0


def _serve(uri: str, port: int) -> None:
    command = [sys.executable, "-P", "-m", "mlflow", "server", "--host", HOST, "--port", str(port), "--workers", "1"]
    environment = offline.server_environment() | {"MLFLOW_BACKEND_STORE_URI": for_mlflow(uri)}
    note("Starting the MLflow UI, which takes a few seconds.")
    with tempfile.TemporaryFile("w+") as log:
        server = psutil.Popen(command, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        try:
            while server.poll() is None and not _listening(port):
                time.sleep(0.2)
            if server.poll() is None:
                say(f"MLflow is at http://{HOST}:{port}. Ctrl-C stops it.")
            server.wait()
            log.seek(0)
            raise Error("The MLflow server stopped:\n" + redact("".join(log.readlines()[-5:]).rstrip(), uri))
        finally:
            processes.kill(processes.family([server]))


def _listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0
