"""A database that another version of MLflow made is never changed."""

import os
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest
from sqlalchemy import NullPool, create_engine, inspect, text

from running import free_port, rows
from servers import MLFLOW_SERVER

MLFLOW_3_1 = "bda7b8c39065"


def make_old(uri):
    """With MLflow's own migrations, up to where that release's ended."""
    from alembic import command
    from mlflow.store.db.utils import _get_alembic_config
    from mlflow.store.tracking.dbmodels.initial_models import Base

    Base.metadata.create_all(engine := create_engine(uri, poolclass=NullPool))
    config = _get_alembic_config(uri)
    with engine.begin() as config.attributes["connection"]:
        command.upgrade(config, MLFLOW_3_1)


def schema_of(uri):
    with create_engine(uri, poolclass=NullPool).connect() as connection:
        return inspect(connection).get_table_names(), connection.scalar(text("SELECT version_num FROM alembic_version"))


@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
def test_an_older_database_is_left_alone_and_the_results_are_still_stored(kind, request, sweep, cjko):
    uri = f"sqlite:///{Path.cwd()}/old.db" if kind == "sqlite" else request.getfixturevalue("postgres")
    make_old(uri)
    before = schema_of(uri), [path.read_bytes() for path in Path().glob("old.db")]
    swept, shown = (
        sweep("report=false", f"tracking.uri={uri}"),
        cjko("ui", f"tracking.uri={uri}", f"ui.port={free_port()}"),
    )
    assert (swept.status, shown.status) == (0, 2) and rows()[0]["status"] == "ok" and swept.err.count("Warning") == 1
    assert all("back the database up and run `mlflow db upgrade" in ended.err for ended in (swept, shown))
    assert (schema_of(uri), [path.read_bytes() for path in Path().glob("old.db")]) == before


def test_so_is_a_newer_one_and_the_server_script_refuses_it_too(uri, cjko, start):
    with closing(sqlite3.connect("results/mlflow.db")) as database, database:
        database.execute("UPDATE alembic_version SET version_num = 'later'")
    status, _, err = cjko("ui", f"ui.port={free_port()}")
    assert status == 2 and "its schema is later" in err
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    status, _, err = start(MLFLOW_SERVER, "artifacts", MLFLOW_BACKEND_STORE_URI=uri, PATH=path).end()
    assert status == 1 and "its schema is later" in err
