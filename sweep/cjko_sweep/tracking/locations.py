"""Where the artifacts lie when no server keeps them. PostgreSQL holds only 200 characters of a run's path to them."""

from pathlib import Path
from urllib.parse import quote

from mlflow.entities import Experiment
from sqlalchemy import NullPool, create_engine, text

from cjko_sweep.store.folder import Store
from cjko_sweep.tracking.databases import ARTIFACTS
from cjko_sweep.tracking.target import is_server, sqlite_file

_RUN_PART = f"/{'0' * 32}/artifacts"  # What MLflow adds for each run.
_LONGEST = 200 - len(_RUN_PART)


def artifact_location(uri: str, store: Store) -> str | None:
    """For a new experiment of this sweep, as a URI. None leaves it to the server."""
    if is_server(uri):
        return None
    if database := sqlite_file(uri):
        return (database.parent / ARTIFACTS / store.id).as_uri()
    location = _short_uri(store.folder.absolute() / ARTIFACTS / store.id)
    if len(location) > _LONGEST:
        return _short_uri(Path.home() / ".cjko" / ARTIFACTS / store.id)
    return location


def shorten_location(uri: str, experiment: Experiment, location: str) -> None:
    """Earlier releases made experiments whose location is too long to take any run. The client cannot change one."""
    old = experiment.artifact_location
    if len(old) > _LONGEST and Path(old).parent.name == ARTIFACTS:
        change = text("UPDATE experiments SET artifact_location = :location WHERE experiment_id = :id")
        with create_engine(uri, poolclass=NullPool).begin() as connection:
            connection.execute(change, {"location": location, "id": int(experiment.experiment_id)})


def _short_uri(folder: Path) -> str:
    """As `as_uri`, but letters beyond ASCII stay as they are. Escaped, a Cyrillic one takes six characters."""
    uri = folder.as_uri()
    for letter in set(str(folder)):
        if letter.isalpha():
            uri = uri.replace(quote(letter), letter)
    return uri
