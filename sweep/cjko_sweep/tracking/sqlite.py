"""A SQLite store as a file: it survives being killed while it is made and being moved, and can be looked into."""

import os
import secrets
import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

import filelock

from cjko_sweep.tracking.uri import for_mlflow

ARTIFACTS = "mlartifacts"
_CENSUS = """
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


class Census(NamedTuple):
    experiment_id: str
    created: int
    runs: int


def create(path: Path) -> None:
    """MLflow makes its tables in many steps, and cannot open a file in which it was stopped halfway."""
    from mlflow.store.db.utils import _initialize_tables
    from sqlalchemy import create_engine, event

    path.parent.mkdir(parents=True, exist_ok=True)
    with filelock.FileLock(path.with_name(f".{path.name}.lock")):
        if path.exists() and path.stat().st_size:
            return
        for leftover in path.parent.glob(".mlflow.*.partial*"):
            leftover.unlink()
        partial = path.with_name(f".mlflow.{secrets.token_hex(4)}.partial")
        engine = create_engine(for_mlflow(f"sqlite:///{partial}"))
        # Waiting for the disk once, at the end, will do for a file that nobody sees until then.
        event.listen(engine, "connect", lambda connection, _: connection.execute("PRAGMA synchronous = OFF"))
        _initialize_tables(engine)
        engine.dispose()
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(path)


def census(path: Path, sweep: str, name: str | None) -> Census | None:
    """The sweep's experiment, with a count of its runs. None if it is missing or deleted, or cannot be read."""
    with suppress(sqlite3.Error), closing(read_only(path)) as database:
        if row := database.execute(_CENSUS, {"sweep": sweep, "name": name}).fetchone():
            return Census(*row)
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
