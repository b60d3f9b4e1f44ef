"""MLflow's database: checking its schema, and making, moving and looking into a SQLite file.

MLflow and SQLAlchemy take seconds to import, so only the functions that need them do.
"""

import os
import secrets
import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from cjko.errors import InputError, shell_word
from cjko.files.writing import rename
from cjko.locks import locked
from cjko_sweep.settings.redaction import redact
from cjko_sweep.tracking.target import checked_uri, for_mlflow, sqlite_file

if TYPE_CHECKING:
    from sqlalchemy import Connection

ARTIFACTS = "mlartifacts"
_COUNT_RUNS = """
SELECT CAST(experiment_id AS TEXT), creation_time, (
    SELECT count(*) FROM runs r JOIN tags t USING (run_uuid)
    WHERE r.experiment_id = e.experiment_id AND r.lifecycle_stage = 'active' AND t.key = 'sweep' AND t.value = :sweep
)
FROM experiments e
WHERE lifecycle_stage = 'active' AND CASE WHEN :name <> '' THEN name = :name ELSE experiment_id IN (
    SELECT experiment_id FROM experiment_tags WHERE key = 'sweep' AND value = :sweep
) END
ORDER BY creation_time DESC
"""


class RunCount(NamedTuple):
    """A sweep's experiment as a SQLite store has it, with the number of its runs."""

    experiment_id: str
    created: int
    runs: int


def create(path: Path) -> None:
    """MLflow makes its tables in many steps, and cannot open a file in which it was stopped halfway."""
    from sqlalchemy import create_engine, event

    from cjko_sweep.tracking.mlflow_private import create_tables

    path.parent.mkdir(parents=True, exist_ok=True)
    with locked(path.with_name(f".{path.name}.lock")):
        if path.exists() and path.stat().st_size:
            return
        for leftover in path.parent.glob(".mlflow.*.partial*"):
            leftover.unlink()
        partial = path.with_name(f".mlflow.{secrets.token_hex(4)}.partial")
        engine = create_engine(for_mlflow(f"sqlite:///{partial}"))
        # Waiting for the disk once, at the end, will do for a file that nobody sees until then.
        event.listen(engine, "connect", lambda connection, _: connection.execute("PRAGMA synchronous = OFF"))
        create_tables(engine)
        engine.dispose()
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        rename(partial, path)


def count_runs(path: Path, sweep: str, name: str | None) -> RunCount | None:
    """The sweep's experiment, with a count of its runs. None if it is missing or deleted, or cannot be read."""
    with suppress(sqlite3.Error), closing(read_only(path)) as database:
        if row := database.execute(_COUNT_RUNS, {"sweep": sweep, "name": name}).fetchone():
            return RunCount(*row)
    return None


def moves(path: Path) -> list[dict[str, object]]:
    """MLflow stores the artifacts' absolute paths. These are ours that have since moved along with the database."""
    found: list[dict[str, object]] = []
    with suppress(sqlite3.Error), closing(read_only(path)) as database:
        for experiment, old in database.execute("SELECT experiment_id, artifact_location FROM experiments"):
            new = path.parent / ARTIFACTS / Path(old).name
            if Path(old).parent.name == ARTIFACTS and old != new.as_uri() and new.is_dir():
                found.append({"new": new.as_uri(), "rest": len(old) + 1, "id": experiment})
    return found


def follow_moves(path: Path) -> None:
    """Point them to where they are now. Check the schema first."""
    with suppress(sqlite3.Error), closing(sqlite3.connect(path, timeout=20)) as database, database:
        for move in moves(path):
            database.execute("UPDATE experiments SET artifact_location = :new WHERE experiment_id = :id", move)
            database.execute(
                "UPDATE runs SET artifact_uri = :new || substr(artifact_uri, :rest) WHERE experiment_id = :id", move
            )


def read_only(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(f"{path.as_uri()}?mode=ro", timeout=20, uri=True)


def check_schema(uri: str) -> None:
    """Raise unless the database is new, or has the schema of the MLflow that is installed. This only reads.

    MLflow would migrate it unasked as it opened it, after which its owner's MLflow could open it no more.
    """
    import mlflow
    from sqlalchemy import NullPool, create_engine

    from cjko_sweep.tracking.mlflow_private import schema_revision

    if database := sqlite_file(uri):
        if not database.exists():
            return
        engine = create_engine("sqlite://", creator=lambda: read_only(database), poolclass=NullPool)
    else:
        engine = create_engine(for_mlflow(uri), poolclass=NullPool)
    with engine.connect() as connection:
        found = _revision(connection)
    if found not in (None, wanted := schema_revision()):
        raise InputError(
            f"Another version of MLflow made this database, so it was left as it is: its schema is {found}, and "
            f"MLflow {mlflow.__version__} needs {wanted}. If that version is older, back the database up and run "
            f"`mlflow db upgrade {shell_word(redact(uri))}`, after which it can no longer open it. "
            "Otherwise, use another database."
        )


def _revision(connection: "Connection") -> str | None:
    """None if it holds nothing of MLflow's yet."""
    from sqlalchemy import inspect, text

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
