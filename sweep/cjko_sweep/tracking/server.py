"""What a tracking server needs beyond MLflow's client: patience when it is busy, and a quicker way to send files."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast
from urllib.parse import quote
from urllib.request import getproxies

import urllib3
from mlflow.environment_variables import MLFLOW_HTTP_REQUEST_TIMEOUT

from cjko_sweep.tracking.mlflow_private import login_for
from cjko_sweep.tracking.target import http_status

Caller = TypeVar("Caller")

_PROXIED = "mlflow-artifacts:/"  # How a run says that its files go through the server itself.
_ENDPOINT = "/api/2.0/mlflow-artifacts/artifacts/"
# The seconds to wait before each new try, by the HTTP status. A limit on requests often lasts a minute. The others come
# from a proxy, whose server may be down for good.
_BRIEF = (0.5, 1, 2)
_PAUSES: dict[int | None, Sequence[float]] = {429: (*_BRIEF, 4, 8, 16, 32), 502: _BRIEF, 503: _BRIEF, 504: _BRIEF}


def patient(caller: Caller) -> Caller:
    """A client or an artifact store of MLflow's, whose methods wait and try again while the server says it is busy.

    MLflow's own retries cannot be had for that alone. They would also wait for minutes on a server that is down.
    """
    return cast(Caller, _Patient(caller))


class _Patient:
    """Stands in for an object, and calls its methods through `_call_patiently`."""

    def __init__(self, caller: object) -> None:
        self._caller = caller

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._caller, name)
        return partial(_call_patiently, found) if callable(found) else found


def _call_patiently(method: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    refusals = 0
    while True:
        try:
            return method(*args, **kwargs)
        except Exception as fault:
            pauses = _PAUSES.get(http_status(fault), ())
            if refusals >= len(pauses):
                raise
        time.sleep(pauses[refusals])
        refusals += 1


class Uploads:
    """Sends a trial's small files to a server's artifact store, over connections that stay open.

    MLflow's client spends as long on preparing each such request as the server does on answering it. This is only a
    shortcut: whatever it cannot do, such as a way of logging in that it does not know, is left to that client.
    """

    def __init__(self, server: str, connections: int) -> None:
        username, password, token = login_for(server)
        address = urllib3.util.parse_url(server)
        headers = {}
        if username and password:
            headers = urllib3.make_headers(basic_auth=f"{username}:{password}")
        elif token:
            headers = {"Authorization": f"Bearer {token}"}
        elif address.auth:
            headers = urllib3.make_headers(basic_auth=address.auth)
        self._root = address._replace(auth=None, query=None).url.rstrip("/") + _ENDPOINT
        timeout = MLFLOW_HTTP_REQUEST_TIMEOUT.get()
        if_busy = urllib3.Retry(
            len(_BRIEF), connect=0, read=0, redirect=False, status_forcelist=[429], backoff_factor=1
        )
        self._pool = urllib3.PoolManager(headers=headers, maxsize=connections, timeout=timeout, retries=if_busy)
        self._works = address.scheme not in getproxies()

    def send(self, artifact_uri: str, files: Sequence[Path]) -> bool:
        """Whether all these files are now the run's. After one refusal, it tries no more."""
        path = artifact_uri.removeprefix(_PROXIED)
        if not self._works or path == artifact_uri or path.startswith("/"):
            return False
        try:
            for file in files:
                url = self._root + quote(f"{path}/{file.name}")
                if self._pool.request("PUT", url, body=file.read_bytes()).status != 200:
                    self._works = False
                    return False
        except urllib3.exceptions.HTTPError:
            self._works = False
            return False
        return True
