"""A real PostgreSQL and a real MLflow server, for the tests and the benchmarks."""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import psutil

from cjko_sweep.execution import processes

PASSWORD = "correct-horse-battery"
INITDB = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
MLFLOW_SERVER = Path(__file__).parents[1] / "cluster/mlflow-server.sh"
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
_MOST_SECONDS = 180


@contextmanager
def postgres(port, on=()):
    """Gives its URI. `on` is a command that runs another on a test host."""
    programs = Path(INITDB).resolve().parent
    as_user = ["setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups"] if os.getuid() == 0 else []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        Path(folder, "password").write_text(PASSWORD)
        if as_user:
            shutil.chown(folder, "nobody")
        options = ["--username=lab", f"--pwfile={folder}/password", "--auth=scram-sha-256", "--no-sync", "-E", "UTF8"]
        subprocess.run([*as_user, programs / "initdb", f"{folder}/data", *options], cwd="/", check=True, **QUIET)
        command = [*on, *as_user, programs / "postgres", "-D", f"{folder}/data", "-p", str(port), "-k", folder]
        with _serving(command, [programs / "pg_isready", "-h", folder, "-p", str(port)], cwd="/"):
            yield f"postgresql://lab:{PASSWORD}@127.0.0.1:{port}/postgres"


@contextmanager
def mlflow_server(database, artifacts, host, port, on=(), workers=2):
    """Gives its URI."""
    uri, path = f"http://{host}:{port}", f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    variables = os.environ | {"MLFLOW_BACKEND_STORE_URI": database, "MLFLOW_WORKERS": str(workers), "PATH": path}
    ready = [*on, sys.executable, "-c", f"import urllib.request; urllib.request.urlopen('{uri}/health')"]
    with _serving([*on, MLFLOW_SERVER, artifacts, host, str(port)], ready, env=variables):
        yield uri


@contextmanager
def busy_proxy(port, status_of):
    """Gives a URI in front of a local port. `status_of(method, path)` is a status to refuse with, or None."""

    class Handler(BaseHTTPRequestHandler):
        def answer(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            status, content = status_of(self.command, self.path), b'{"message": "Not now"}'
            if status is None:
                with closing(HTTPConnection("127.0.0.1", port)) as server:
                    kind = {"Content-Type": self.headers.get("Content-Type", "application/octet-stream")}
                    server.request(self.command, self.path, body, kind)
                    response = server.getresponse()
                    status, content = response.status, response.read()
            self.send_response_only(status)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

        do_GET = do_POST = do_PUT = do_DELETE = answer

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as proxy:
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{proxy.server_port}"
        finally:
            proxy.shutdown()


@contextmanager
def _serving(command, ready, **how):
    server, deadline = psutil.Popen(command, **QUIET, **how), time.monotonic() + _MOST_SECONDS
    try:
        while subprocess.run(ready, **QUIET).returncode:
            if server.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"{command} did not start.")
            time.sleep(0.5)
        yield
    finally:
        family = processes.family([server])
        server.terminate()
        psutil.wait_procs([server], timeout=3)
        processes.kill(family)
