"""A database that another version of MLflow made is left alone.

MLflow would migrate it unasked as it opened it, after which its owner's MLflow could open it no more.
"""

import os
import shlex

from mlflow.store.db.utils import _get_latest_schema_revision
from mlflow.version import VERSION
from sqlalchemy import Connection, NullPool, create_engine, inspect, text

from cjko.errors import InputError
from cjko_sweep.settings.redaction import redact
from cjko_sweep.tracking.sqlite import read_only
from cjko_sweep.tracking.uri import checked_uri, for_mlflow, sqlite_file


def check_schema(uri: str) -> None:
    """Raise unless the database is new, or has the schema of the MLflow that is installed. This only reads."""
    if database := sqlite_file(uri):
        if not database.exists():
            return
        engine = create_engine("sqlite://", creator=lambda: read_only(database), poolclass=NullPool)
    else:
        engine = create_engine(for_mlflow(uri), poolclass=NullPool)
    with engine.connect() as connection:
        found = _revision(connection)
    if found not in (None, wanted := _get_latest_schema_revision()):
        raise InputError(
            f"Another version of MLflow made this database, so it was left as it is: its schema is {found}, and "
            f"MLflow {VERSION} needs {wanted}. If that version is older, back the database up and run "
            f"`mlflow db upgrade {shlex.quote(redact(uri))}`, after which it can no longer open it. "
            "Otherwise, use another database."
        )


def _revision(connection: Connection) -> str | None:
    """None if it holds nothing of MLflow's yet."""
    tables = inspect(connection).get_table_names()
    if "alembic_version" in tables and (found := connection.scalar(text("SELECT version_num FROM alembic_version"))):
        return str(found)
    in_use = "experiments" in tables and connection.scalar(text("SELECT count(*) FROM experiments"))
    return "unversioned" if in_use else None


if __name__ == "__main__":  # For cluster/mlflow-server.sh.
    try:
        check_schema(checked_uri(os.environ["MLFLOW_BACKEND_STORE_URI"]))
    except InputError as refusal:
        raise SystemExit(f"Error: {redact(str(refusal))}") from None
