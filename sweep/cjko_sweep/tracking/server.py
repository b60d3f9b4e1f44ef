"""What a tracking server needs beyond MLflow's client: patience when it is busy, and a quicker way to send files."""

from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote
from urllib.request import getproxies

import urllib3
from mlflow.environment_variables import MLFLOW_HTTP_REQUEST_TIMEOUT

from cjko_sweep.tracking.mlflow_private import login_for

_PROXIED = "mlflow-artifacts:/"  # How a run says that its files go through the server itself.
_ENDPOINT = "/api/2.0/mlflow-artifacts/artifacts/"
# How often to try again, by the HTTP status. A limit on requests often lasts a minute. The others come from a proxy,
# whose server may be down for good.
_RETRIES = {429: 7, 502: 3, 503: 3, 504: 3}
_LONGEST_PAUSE_SECONDS = 60.0


class _WhileBusy(urllib3.Retry):
    """Sends a request again if the server says that it is busy, after as long as it asks, or 0, 1, 2, 4… seconds.

    MLflow's own retries cannot be had for that alone. They would also wait for minutes on a server that is down.
    """

    def is_retry(self, method: str, status_code: int, has_retry_after: bool = False) -> bool:
        return len(self.history) < _RETRIES.get(status_code, 0)

    def parse_retry_after(self, retry_after: str) -> float:
        try:
            return min(super().parse_retry_after(retry_after), _LONGEST_PAUSE_SECONDS)
        except urllib3.exceptions.InvalidHeader:
            return 0.0


WHILE_BUSY = _WhileBusy(total=None, connect=0, read=0, other=0, redirect=False, backoff_factor=0.5)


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
        self._pool = urllib3.PoolManager(headers=headers, maxsize=connections, timeout=timeout, retries=WHILE_BUSY)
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
