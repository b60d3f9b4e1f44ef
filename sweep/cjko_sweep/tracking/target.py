"""Where to mirror to: the target, its URI, and in a sentence why it cannot be reached."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from cjko.errors import Error, InputError
from cjko_sweep.settings.redaction import redact

_SQLITE = "sqlite:///"
_SERVERS = ("http", "https")
_DATABASES = ("postgresql", "mysql", "mssql")

# MLflow would retry for minutes in silence.
IMPATIENT = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0", "MLFLOW_HTTP_REQUEST_TIMEOUT": "15", "PGCONNECT_TIMEOUT": "10"}
_PASSING_STATUS = re.compile(r"(?:too many|error code) (429|5\d\d)\b|\b(429|5\d\d) (?:Client|Server) Error")
_LONGEST = 300


class Target(NamedTuple):
    """Which sweep to mirror, and to which MLflow. It travels to the writing process as JSON.

    Attributes:
        folder: The sweep's.
        experiment: Its name in MLflow, or None for that of the folder.
        swept, ball: The keys that vary and the one of epsilon and radius in use, which get columns in the UI.
        files: The value of `tracking.files`.
    """

    folder: str
    uri: str
    experiment: str | None = None
    swept: Sequence[str] = ()
    ball: str = "epsilon"
    files: str = "all"


def checked_uri(uri: str) -> str:
    """The URI, with a SQLite file's path made absolute."""
    scheme, found, rest = uri.partition("://")
    if uri.startswith(_SQLITE) and rest[1:] and ":memory:" not in rest:
        path = Path(rest[1:]).expanduser().absolute()
        if path.is_dir():
            raise InputError(f"tracking.uri names the folder {path}. Give a file, such as sqlite:///results/mlflow.db.")
        return f"{_SQLITE}{path}"
    if found and rest and scheme.split("+")[0] in (*_SERVERS, *_DATABASES):
        return uri
    source = "tracking.uri"
    override = ""
    if uri == os.environ.get("MLFLOW_TRACKING_URI"):
        source = "MLFLOW_TRACKING_URI"
        override = " Unset the variable, or override it with tracking.uri=."
    reason = ", but MLflow no longer keeps runs in a plain folder" if uri.startswith(("file:", ".", "/")) else ""
    raise InputError(
        f'{source} is "{uri}"{reason}. Give a SQLite file such as sqlite:///results/mlflow.db, '
        f"a server such as http://127.0.0.1:5000, or a database such as postgresql://user@host/mlflow.{override}"
    )


def sqlite_file(uri: str) -> Path | None:
    if uri.startswith(_SQLITE):
        return Path(uri.removeprefix(_SQLITE))
    return None


def is_server(uri: str) -> bool:
    return uri.partition("://")[0] in _SERVERS


def for_mlflow(uri: str) -> str:
    """SQLAlchemy reads % and ? in a file's path as URL syntax."""
    if sqlite_file(uri):
        return uri.replace("%", "%25").replace("?", "%3F")
    return uri


def link(server: str, path: str) -> str:
    """To a page of a server's UI, without the name and password that its URI may hold."""
    scheme, _, rest = server.partition("://")
    return f"{scheme}://{rest.rpartition('@')[2].partition('?')[0].rstrip('/')}{path}"


def explained(fault: Exception, uri: str) -> str:
    text = " ".join(redact(str(fault), uri).split())
    if isinstance(fault, Error):
        return text
    if isinstance(fault, ModuleNotFoundError) and "psycopg" in text:
        return 'PostgreSQL needs its driver: pip install "psycopg[binary]" psycopg2-binary'
    if "Connection refused" in text or "timed out" in text:
        return "It does not answer."
    if status := _PASSING_STATUS.search(text):
        return f"It answers with HTTP error {status[1] or status[2]}, and the server's log says why."
    return f"{text[:_LONGEST] or type(fault).__name__}".rstrip(".") + "."
