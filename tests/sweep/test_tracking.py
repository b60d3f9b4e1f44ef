"""The shortcut into a SQLite store, beside MLflow's own client."""

import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from cjko.errors import Error
from cjko_sweep.store import Store
from cjko_sweep.tracking.content import SUMMARY
from cjko_sweep.tracking.experiment import SweepExperiment
from running import client
from samples import ROOT


@pytest.fixture
def store():
    store = Store(shutil.copytree(ROOT / "tests/stored/format_1", Path("out")))
    (store.folder / "report.html").write_text("<p>")
    return store


def everything_in(folder, run_ids):
    """Every row of every table, and every artifact, without what is random or depends on the place and the time."""
    with closing(sqlite3.connect(folder / "mlflow.db")) as database:
        assert not database.execute("PRAGMA foreign_key_check").fetchall()
        lines = [line for line in database.iterdump() if not line.startswith('INSERT INTO "experiments"')]
    lines += [f"{path} {path.read_bytes()}" for path in (folder / "mlartifacts").rglob("*") if path.is_file()]
    names = {run_id: trial for trial, run_id in run_ids.items()} | {folder.name: "folder"}
    return sorted(re.sub("|".join(names), lambda found: names[found[0]], line) for line in lines)


def test_both_ways_leave_the_same_rows_and_files(store, empty_database):
    found = []
    for folder in (Path("in_bulk"), Path("by_client")):
        folder.mkdir()
        experiment = SweepExperiment(
            store, f"sqlite:///{Path(shutil.copy(empty_database, folder)).absolute()}", None, []
        )
        if folder.name == "by_client":
            experiment._bulk = None
        run_ids = experiment.mirror([*store.ids(), SUMMARY, "not stored"])
        assert len(run_ids) == 3
        found.append(everything_in(folder, run_ids))
    assert found[0] == found[1]
    assert sum(line.startswith('INSERT INTO "metrics"') and "convergence" in line for line in found[0]) == 18


def test_a_batch_that_fails_leaves_nothing_behind(store, uri):
    experiment = SweepExperiment(store, uri, None, [])
    with closing(sqlite3.connect("results/mlflow.db")) as database:
        database.execute("CREATE TRIGGER t BEFORE INSERT ON metrics BEGIN SELECT RAISE(FAIL, 'no room'); END")
        with pytest.raises(Exception, match="no room"):
            experiment.mirror(list(store.ids()))
        assert not database.execute("SELECT * FROM runs").fetchall() and not experiment.ledger
    assert not [path for path in Path("results/mlartifacts").rglob("*") if path.is_file()]


def test_an_experiment_that_is_deleted_during_a_sweep_gets_no_more_runs(store, uri):
    experiment = SweepExperiment(store, uri, None, [])
    client(uri).delete_experiment(client(uri).get_experiment_by_name("out").experiment_id)
    with pytest.raises(Error, match="was deleted"):
        experiment.mirror(list(store.ids()))
