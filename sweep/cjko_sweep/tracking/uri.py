"""Where MLflow keeps its runs."""

from pathlib import Path

from cjko.errors import InputError

_SQLITE = "sqlite:///"
_SERVERS = ("http", "https")
_DATABASES = ("postgresql", "mysql", "mssql")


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
    raise InputError(
        f'tracking.uri is "{uri}". Give a SQLite file such as sqlite:///results/mlflow.db, '
        "a server such as http://127.0.0.1:5000, or a database such as postgresql://user@host/mlflow."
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
