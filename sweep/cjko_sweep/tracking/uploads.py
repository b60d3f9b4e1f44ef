"""A trial's small files, sent to a server's artifact store over connections that stay open.

MLflow's client spends as long on preparing each such request as the server does on answering it. This is only a
shortcut: whatever it cannot do, such as a way of logging in that it does not know, is left to that client.
"""

from pathlib import Path
from urllib.parse import quote
from urllib.request import getproxies

import urllib3
from mlflow.environment_variables import MLFLOW_HTTP_REQUEST_TIMEOUT
from mlflow.utils.credentials import get_default_host_creds

_PROXIED = "mlflow-artifacts:/"  # How a run says that its files go through the server itself.
_ENDPOINT = "/api/2.0/mlflow-artifacts/artifacts/"


class Uploads:
    def __init__(self, server: str, connections: int) -> None:
        credentials = get_default_host_creds(server)
        address = urllib3.util.parse_url(server)
        headers = {}
        if credentials.username and credentials.password:
            headers = urllib3.make_headers(basic_auth=f"{credentials.username}:{credentials.password}")
        elif credentials.token:
            headers = {"Authorization": f"Bearer {credentials.token}"}
        elif address.auth:
            headers = urllib3.make_headers(basic_auth=address.auth)
        self._root = address._replace(auth=None, query=None).url.rstrip("/") + _ENDPOINT
        timeout = MLFLOW_HTTP_REQUEST_TIMEOUT.get()
        self._pool = urllib3.PoolManager(headers=headers, maxsize=connections, timeout=timeout, retries=False)
        self._works = address.scheme not in getproxies()

    def send(self, artifact_uri: str, folder: Path) -> bool:
        """Whether all the files of the folder are now the run's. After one refusal, it tries no more."""
        path = artifact_uri.removeprefix(_PROXIED)
        if not self._works or path == artifact_uri or path.startswith("/"):
            return False
        try:
            for file in folder.iterdir():
                url = self._root + quote(f"{path}/{file.name}")
                if self._pool.request("PUT", url, body=file.read_bytes()).status != 200:
                    self._works = False
                    return False
        except urllib3.exceptions.HTTPError:
            self._works = False
            return False
        return True
